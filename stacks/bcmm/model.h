// bcmm: a byte code after the Byte Code Memory Model. All operators ("native tokens") share one
// handler, which looks up what to pop and push. Other instructions ("helper tokens") have a handler
// each. See docs/bcmm.md.
#ifndef STACKS_BCMM_MODEL_H
#define STACKS_BCMM_MODEL_H

#define OPCODE_LIST "stacks/bcmm/opcodes.def"
#define FORMAT_LIST "stacks/bcmm/formats.def"
#define MODEL_OPCODE_BITS 8
#define MODEL_UNIT_BITS 8
#define MODEL_HAS_SUBOPCODES
#define MODEL_CLAIMS VMLAB_SHARED_EXECUTE_PATH

// `offset` is zero, except between an offset helper and the load or store that follows it.
#define MODEL_REGISTERS(X) \
  X(vmlab_value *, top)    \
  X(uint64_t, offset)

#endif

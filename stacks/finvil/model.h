// finvil: 16-bit instructions on four groups of eight registers, after Finvil. See docs/finvil.md.
//
// The scalar registers are a window on a stack of their own. A call slides it down, so that the
// caller's x0..x2 are the callee's x5..x7. The predicates are the bits of one machine register.
// The vector registers are in the execution, and the pointer registers in the frame:
//
//   -2 return address   0..7 p0..p7      9.. parameters and results   spills   the callee's
//   -1 caller's frame   8 the function       past the first three              link and frame
#ifndef STACKS_FINVIL_MODEL_H
#define STACKS_FINVIL_MODEL_H

#define OPCODE_LIST "stacks/finvil/opcodes.def"
#define FORMAT_LIST "stacks/finvil/formats.def"
#define MODEL_OPCODE_BITS 7
#define MODEL_UNIT_BITS 16
#define MODEL_REGISTERS(X) \
  X(vmlab_value *, window) \
  X(uint64_t, predicates)
#define MODEL_IN_SECOND_TABLE(vm) (((vm)->predicates & VECTOR_MODE) != 0)

enum {
  GROUP_SIZE = 8,
  SHARED_REGISTERS = 3,                        // of two windows; they pass arguments and results
  FIRST_INPUT = GROUP_SIZE - SHARED_REGISTERS, // and so how far a call slides the window
  FRAME_FUNCTION = GROUP_SIZE,                 // the slot with the running function's address
  OFFSET_STEP = 8,                             // the bytes in which p_offset counts
  VECTOR_MODE = 1 << GROUP_SIZE,               // the bit after the predicates
};

#endif

// cascade: Cascade's own instruction set. Its stacks are those of avx, and hold 32-bit floats.
#ifndef STACKS_CASCADE_MODEL_H
#define STACKS_CASCADE_MODEL_H

#include "stacks/shared/simd/stacks.h"

#define OPCODE_LIST "stacks/cascade/opcodes.def"
#define FORMAT_LIST "stacks/cascade/formats.def"
#define MODEL_OPCODE_BITS 8
#define MODEL_UNIT_BITS 8
#define MODEL_CLAIMS (VMLAB_VECTOR_STACKS | VMLAB_YMM_STACKS)

// The innermost loop goes on while `counter` is below `limit`.
#define MODEL_REGISTERS(X) \
  X(simd_stack, a)         \
  X(simd_stack, b) X(simd_stack, c) X(simd_shadows, shadows) X(i32, counter) X(i32, limit)

#endif

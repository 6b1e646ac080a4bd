// avx: sse, and the shadow stacks `s0` and `s1` in the halves of one YMM register. They take spills
// before the frame does: eight lanes of numbers, or two vectors. A call may change both.
#ifndef STACKS_AVX_MODEL_H
#define STACKS_AVX_MODEL_H

#include "stacks/shared/simd/stacks.h"

#include "stacks/shared/one_address/sources.h"

#define OPCODE_LIST "stacks/avx/opcodes.def"
#define FORMAT_LIST "stacks/shared/simd/formats.def"
#define MODEL_OPCODE_BITS 8
#define MODEL_UNIT_BITS 8
#define MODEL_CLAIMS (VMLAB_VECTOR_STACKS | VMLAB_YMM_STACKS)
#define MODEL_REGISTERS(X) \
  X(simd_stack, a) X(simd_stack, b) X(simd_stack, c) X(simd_shadows, shadows)

// As in stacks/shared/simd/parkings.h. Their first operand is the lane that `top` goes to.
#define SHADOW_PARKINGS(X) NUMBER_LEAVES(X, shadow32, lane_) NUMBER_LEAVES(X, shadow64, lane_)

#endif

// sse: three stacks of four 32-bit lanes, each an XMM register, after Cascade. Results are made on
// `a`, left operands wait on `b`, and store addresses on `c`. When `b` is full, `c` and the depth
// of `a` take the overflow before the frame does. A vector fills a whole stack.
#ifndef STACKS_SSE_MODEL_H
#define STACKS_SSE_MODEL_H

#include "stacks/shared/simd/stacks.h"

#include "stacks/shared/one_address/sources.h"

#define OPCODE_LIST "stacks/sse/opcodes.def"
#define FORMAT_LIST "stacks/shared/simd/formats.def"
#define MODEL_OPCODE_BITS 8
#define MODEL_UNIT_BITS 8
#define MODEL_CLAIMS VMLAB_VECTOR_STACKS
#define MODEL_REGISTERS(X) X(simd_stack, a) X(simd_stack, b) X(simd_stack, c)

#endif

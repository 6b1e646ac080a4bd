// Stacks that live in vector registers. A stack is four 32-bit lanes with its top in lane 0, and a
// 64-bit value takes two. A push drops what was at the bottom, and a pop brings in zero.
//
// Where a pop is followed by a push, the compiler makes one blend of the two shuffles.
#ifndef STACKS_SHARED_SIMD_STACKS_H
#define STACKS_SHARED_SIMD_STACKS_H

#include "vm/handlers/numerics.h"

typedef i32_lanes simd_stack;
enum { STACK_LANES = 4 };

// The shadow stack s0 is the low half, and s1 the high.
typedef i32 simd_shadows __attribute__((vector_size(32)));

// A value comes and goes in the low lanes of a vector.
INLINE void simd_push32(simd_stack *stack, simd_stack value) {
  *stack = __builtin_shufflevector(value, *stack, 0, 4, 5, 6);
}

INLINE void simd_push64(simd_stack *stack, simd_stack value) {
  *stack = __builtin_shufflevector(value, *stack, 0, 1, 4, 5);
}

// gcc 12 crashes where it takes apart a vector that lives across a computed goto, but not a copy.
INLINE simd_stack copy_of(simd_stack stack) {
#ifndef __clang__
  __asm__("" : "+x"(stack));
#endif
  return stack;
}

INLINE simd_stack simd_pop32(simd_stack *stack) {
  simd_stack value = *stack;
  *stack = __builtin_shufflevector(value, (simd_stack){0}, 1, 2, 3, 4);
  return copy_of(value);
}

INLINE simd_stack simd_pop64(simd_stack *stack) {
  simd_stack value = *stack;
  *stack = __builtin_shufflevector(value, (simd_stack){0}, 2, 3, 4, 5);
  return copy_of(value);
}

#endif

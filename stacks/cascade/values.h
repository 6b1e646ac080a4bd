// Floats on the stack primitives, and the shape of a handler that only computes.
#ifndef STACKS_CASCADE_VALUES_H
#define STACKS_CASCADE_VALUES_H

#include "stacks/cascade/layout.h"
#include "stacks/shared/simd/shadows.h"
#include "vm/handlers/handler.h"

// A handler that has one effect and goes on.
#define EFFECT(name, ...) \
  HANDLER(name) {         \
    __VA_ARGS__;          \
    return STEP_NEXT;     \
  }

INLINE f32_lanes floats(simd_stack stack) {
  return (f32_lanes)stack;
}

INLINE f32 top(simd_stack stack) {
  return floats(stack)[0];
}

INLINE void set_top(simd_stack *stack, f32 value) {
  f32_lanes lanes = floats(*stack);
  lanes[0] = value;
  *stack = (simd_stack)lanes;
}

// Takes the top of `source`, with no trip through a scalar register.
INLINE void set_top_from(simd_stack *stack, simd_stack source) {
  *stack = __builtin_shufflevector(source, *stack, 0, 5, 6, 7);
}

INLINE void push(simd_stack *stack, f32 value) {
  simd_push32(stack, (simd_stack)f32_in_lane(value));
}

INLINE f32 pop(simd_stack *stack) {
  return top(simd_pop32(stack));
}

// Takes the bottom item. The others sink, and zero comes in at the top.
INLINE simd_stack pull(simd_stack *stack) {
  simd_stack bottom = __builtin_shufflevector(*stack, *stack, 3, 3, 3, 3);
  simd_push32(stack, (simd_stack){0});
  return bottom;
}

// Each lane's field of `selector`, which has one of `width` bits for each, in the lane's low bits.
INLINE s32_lanes lane_choices(uint64_t selector, int width) {
  return (s32_lanes)(((simd_stack){0} + (i32)selector) >> (simd_stack){0, 1, 2, 3} * (i32)width);
}

INLINE simd_stack shuffled(simd_stack stack, uint64_t selector) {
  return (simd_stack)__builtin_ia32_vpermilvarps(floats(stack), lane_choices(selector, 2));
}

INLINE f32 counter_value(const struct vm *vm) {
  return wasm_f32_convert_i32_u(vm->counter);
}

// Rounds towards zero. What is negative then, too large or no number gives 2^63 or more.
INLINE uint64_t as_index(f32 value) {
  return (uint64_t)__builtin_ia32_cvttss2si64(f32_in_lane(value));
}

#endif

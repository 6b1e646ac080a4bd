// Where sse and avx keep their values, and the moves between their stacks.
#ifndef STACKS_SHARED_SIMD_HANDLERS_H
#define STACKS_SHARED_SIMD_HANDLERS_H

#include "stacks/shared/simd/stacks.h"
#include "vm/handlers/handler.h"

INLINE void model_enter(struct vm *vm __attribute__((unused))) {}

#define ON_VALUES(function) PASTE(function, lanes)

#define OPERAND_ACCESS(type, bits)                                   \
  typedef type##_lanes type##_value;                                 \
  INLINE type##_value type##_as_value(type scalar) {                 \
    return type##_in_lane(scalar);                                   \
  }                                                                  \
  INLINE type type##_as_scalar(type##_value value) {                 \
    return value[0];                                                 \
  }                                                                  \
  INLINE void start_##type(struct vm *vm, type##_value value) {      \
    vm->a = (simd_stack)value;                                       \
  }                                                                  \
  INLINE void give_##type(struct vm *vm, type##_value value) {       \
    simd_push##bits(&vm->a, (simd_stack)value);                      \
  }                                                                  \
  INLINE void give_whole_##type(struct vm *vm, type##_value value) { \
    vm->a = (simd_stack)value;                                       \
  }                                                                  \
  INLINE type##_value peek_##type(const struct vm *vm) {             \
    return (type##_value)vm->a;                                      \
  }                                                                  \
  INLINE type##_value take_##type(struct vm *vm) {                   \
    return (type##_value)simd_pop##bits(&vm->a);                     \
  }                                                                  \
  INLINE type##_value take_left_##type(struct vm *vm) {              \
    return (type##_value)simd_pop##bits(&vm->b);                     \
  }
OPERAND_ACCESS(i32, 32)
OPERAND_ACCESS(i64, 64)
OPERAND_ACCESS(f32, 32)
OPERAND_ACCESS(f64, 64)

INLINE i32 take_address(struct vm *vm) {
  return simd_pop32(&vm->c)[0];
}

#include "stacks/shared/one_address/handlers.h"

#define STACK_MOVES(bits, type)                      \
  HANDLER(start_b##bits) {                           \
    vm->b = simd_pop##bits(&vm->a);                  \
    return STEP_NEXT;                                \
  }                                                  \
  HANDLER(push_b##bits) {                            \
    simd_push##bits(&vm->b, simd_pop##bits(&vm->a)); \
    return STEP_NEXT;                                \
  }                                                  \
  HANDLER(push_c##bits) {                            \
    simd_push##bits(&vm->c, simd_pop##bits(&vm->a)); \
    return STEP_NEXT;                                \
  }                                                  \
  HANDLER(c_to_b##bits) {                            \
    vm->b = simd_pop##bits(&vm->c);                  \
    return STEP_NEXT;                                \
  }                                                  \
  HANDLER(push_local##bits) {                        \
    give_##type(vm, local_##type(vm, op.slot));      \
    return STEP_NEXT;                                \
  }                                                  \
  HANDLER(push_const##bits) {                        \
    give_##type(vm, constant_##type(op.constant));   \
    return STEP_NEXT;                                \
  }                                                  \
  HANDLER(under_to_b##bits) {                        \
    simd_stack top = simd_pop##bits(&vm->a);         \
    vm->b = simd_pop##bits(&vm->a);                  \
    simd_push##bits(&vm->a, top);                    \
    return STEP_NEXT;                                \
  }
STACK_MOVES(32, i32)
STACK_MOVES(64, i64)

HANDLER(start_c) {
  vm->c = simd_pop32(&vm->a);
  return STEP_NEXT;
}

#endif

#ifndef STACKS_STACK_HANDLERS_H
#define STACKS_STACK_HANDLERS_H

#include "stacks/shared/one_address/scalars.h"

// The stack is empty between statements, so calls and pauses need not keep it.
INLINE void model_enter(struct vm *vm) {
  vm->top = operand_stack_base(vm);
}

#define OPERAND_ACCESS(type)                           \
  INLINE void give_##type(struct vm *vm, type value) { \
    (++vm->top)->type = value;                         \
  }                                                    \
  INLINE type peek_##type(const struct vm *vm) {       \
    return vm->top->type;                              \
  }                                                    \
  INLINE type take_##type(struct vm *vm) {             \
    return (vm->top--)->type;                          \
  }                                                    \
  INLINE type take_left_##type(struct vm *vm) {        \
    return take_##type(vm);                            \
  }
NUMBER_TYPES(OPERAND_ACCESS)

INLINE void give_v128(struct vm *vm, v128 value) {
  write_vector(vm->top + 1, value);
  vm->top += VECTOR_SLOTS;
}

INLINE v128 peek_v128(const struct vm *vm) {
  return read_vector(vm->top + 1 - VECTOR_SLOTS);
}

INLINE v128 take_v128(struct vm *vm) {
  vm->top -= VECTOR_SLOTS;
  return read_vector(vm->top + 1);
}

INLINE v128 take_left_v128(struct vm *vm) {
  return take_v128(vm);
}

INLINE i32 take_address(struct vm *vm) {
  return take_i32(vm);
}

#include "stacks/shared/one_address/handlers.h"

#endif

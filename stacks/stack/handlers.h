#ifndef STACKS_STACK_HANDLERS_H
#define STACKS_STACK_HANDLERS_H

#include "stacks/shared/one_address/scalars.h"

// The stack is empty between statements, so calls and pauses need not keep it.
INLINE void model_enter(struct vm *vm) {
  vm->top = vm->execution->store->operand_stack;
}

#define OPERAND_ACCESS(type)                            \
  INLINE void give_##type(struct vm *vm, type value) {  \
    (++vm->top)->type = value;                          \
  }                                                     \
  INLINE void start_##type(struct vm *vm, type value) { \
    give_##type(vm, value);                             \
  }                                                     \
  INLINE type peek_##type(const struct vm *vm) {        \
    return vm->top->type;                               \
  }                                                     \
  INLINE type take_##type(struct vm *vm) {              \
    return (vm->top--)->type;                           \
  }                                                     \
  INLINE type take_left_##type(struct vm *vm) {         \
    return take_##type(vm);                             \
  }
NUMBER_TYPES(OPERAND_ACCESS)

INLINE i32 take_address(struct vm *vm) {
  return take_i32(vm);
}

#include "stacks/shared/one_address/handlers.h"

#endif

#ifndef STACKS_FAST_HANDLERS_H
#define STACKS_FAST_HANDLERS_H

#include "stacks/shared/one_address/scalars.h"

INLINE void model_enter(struct vm *vm __attribute__((unused))) {}

#define OPERAND_ACCESS(type, bank)                     \
  INLINE void give_##type(struct vm *vm, type value) { \
    vm->top_##bank = value;                            \
  }                                                    \
  INLINE type peek_##type(const struct vm *vm) {       \
    return (type)vm->top_##bank;                       \
  }                                                    \
  INLINE type take_##type(const struct vm *vm) {       \
    return (type)vm->top_##bank;                       \
  }                                                    \
  INLINE type take_left_##type(const struct vm *vm) {  \
    return (type)vm->left_##bank;                      \
  }
OPERAND_ACCESS(i32, integer)
OPERAND_ACCESS(i64, integer)
OPERAND_ACCESS(f32, f32)
OPERAND_ACCESS(f64, f64)
OPERAND_ACCESS(v128, v128)

INLINE i32 take_address(const struct vm *vm) {
  return take_left_i32(vm);
}

#define PARK_HANDLER(type, bank)      \
  HANDLER(type##_park) {              \
    vm->left_##bank = vm->top_##bank; \
    return STEP_NEXT;                 \
  }
PARK_HANDLER(i32, integer)
PARK_HANDLER(i64, integer)
PARK_HANDLER(f32, f32)
PARK_HANDLER(f64, f64)
PARK_HANDLER(v128, v128)

HANDLER(v128_reload) {
  vm->left_v128 = read_v128(vm, op.slot);
  return STEP_NEXT;
}

#include "stacks/shared/one_address/handlers.h"

INLINE i32 is_within(i32 value, uint64_t low, uint64_t count) {
  return wasm_i32_lt_u(wasm_i32_sub(value, (i32)low), (i32)count);
}

// clang-format off
WRAPPER(i32_field, yield_i32(vm, wasm_i32_and(wasm_i32_rotl(take_i32(vm), (i32)op.rotation), (i32)op.mask)))
WRAPPER(i32_within, yield_i32(vm, is_within(take_i32(vm), op.low, op.count)))
WRAPPER(jump_if_within, jump_if(vm, is_within(take_i32(vm), op.low, op.count), op.target))
WRAPPER(move, assign_i32(&vm->frame[op.destination], wasm_i32_add(read_i32(vm, op.source), (i32)op.addend)))
WRAPPER(move64, assign(&vm->frame[op.second], vm->frame[op.first]))
// clang-format on

#endif

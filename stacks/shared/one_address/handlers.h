// The handlers that stack, sse, avx and fast share. Each model first says where its values live,
// with these for each type T:
//
//   T_value, T_as_value, T_as_scalar   what it computes with, and the ways there and back
//   T_as_result                        like T_as_value, but with anything around the value itself
//   ON_VALUES(function)                the form of a function in vm/handlers/numerics.h for those
//   take_T(vm), give_T(vm, value)      uses `top` up, and makes a result or a leaf the new one
//   peek_T(vm)                         reads `top`
//   take_left_T(vm), take_address(vm)  use up a parked operand, after `top` has been taken
//
// For v128 it needs only the last three lines.
#ifndef STACKS_SHARED_ONE_ADDRESS_HANDLERS_H
#define STACKS_SHARED_ONE_ADDRESS_HANDLERS_H

#include "stacks/shared/control/handlers.h"
#include "stacks/shared/one_address/sources.h"

#define PASTE_NOW(left, right) left##_##right
#define PASTE(left, right) PASTE_NOW(left, right)
#define TYPED(name) PASTE(name, TYPE)
#define OF(name) PASTE(TYPE, name)
#define VALUE OF(value)
// NOLINTBEGIN(readability-duplicate-include)
#define TYPE i32
#include "stacks/shared/one_address/typed_handlers.h"
#define TYPE i64
#include "stacks/shared/one_address/typed_handlers.h"
#define TYPE f32
#include "stacks/shared/one_address/typed_handlers.h"
#define TYPE f64
#include "stacks/shared/one_address/typed_handlers.h"
// NOLINTEND(readability-duplicate-include)

// clang-format off
WRAPPER(copy_far, assign(&vm->frame[op.near], vm->frame[op.far]))
WRAPPER(jump_if, jump_if(vm, take_scalar_i32(vm) != 0, op.target))
WRAPPER(jump_unless, jump_if(vm, take_scalar_i32(vm) == 0, op.target))
WRAPPER(jump_table, jump_through(vm, op.table, take_scalar_i32(vm)))
WRAPPER(call_indirect, call_element(vm, take_scalar_i32(vm), op.type, op.callee_frame))

#define MOVE_WRAPPERS(T)                                                                           \
  WRAPPER(T##_get, yield_##T(vm, local_##T(vm, op.slot)))                                          \
  WRAPPER(T##_get_far, yield_##T(vm, local_##T(vm, op.slot)))                                      \
  WRAPPER(T##_const, yield_##T(vm, constant_##T(op.constant)))                                     \
  WRAPPER(T##_get_global, yield_##T(vm, T##_as_value(vm->execution->globals[op.index].T)))         \
  WRAPPER(T##_tee, assign_##T(&vm->frame[op.slot], peek_##T(vm)))                                  \
  WRAPPER(T##_set, assign_##T(&vm->frame[op.slot], take_##T(vm)))                                  \
  WRAPPER(T##_set_far, assign_##T(&vm->frame[op.slot], take_##T(vm)))                              \
  WRAPPER(T##_set_global, assign_##T(&vm->execution->globals[op.index], take_##T(vm)))             \
  WRAPPER(T##_select_locals, select_##T(vm, &op.first, local_##T(vm, op.second)))                  \
  WRAPPER(T##_select_local_const, select_##T(vm, &op.slot, constant_##T(op.constant)))             \
  WRAPPER(T##_select_local, select_##T(vm, NULL, local_##T(vm, op.slot)))                          \
  WRAPPER(T##_select_const, select_##T(vm, NULL, constant_##T(op.constant)))
NUMBER_TYPES(MOVE_WRAPPERS)

#define JUMP_WRAPPERS(name, code, T, out)                                                          \
  WRAPPER(name##_jump, jump_on_parked_##T(vm, wasm_##name, op.target))                             \
  WRAPPER(name##_jump_local,                                                                       \
          jump_if(vm, wasm_##name(take_scalar_##T(vm), read_##T(vm, op.slot)), op.target))         \
  WRAPPER(name##_jump_const,                                                                       \
          jump_if(vm, wasm_##name(take_scalar_##T(vm), T##_from_bits(op.constant)), op.target))
WASM_INTEGER_COMPARISONS(JUMP_WRAPPERS)

#define BINARY_WRAPPERS(name, code, T, out)                                                        \
  INLINE enum step finish_##name(struct vm *vm, T##_value lhs, T##_value rhs) {                    \
    return yield_##out(vm, ON_VALUES(wasm_##name)(lhs, rhs));                                      \
  }                                                                                                \
  WRAPPER(name, binary_##T(vm, wasm_##name##_trap, finish_##name, FROM_PARKED, 0))                 \
  WRAPPER(name##_local, binary_##T(vm, wasm_##name##_trap, finish_##name, FROM_LOCAL, op.slot))    \
  WRAPPER(name##_const,                                                                            \
          binary_##T(vm, wasm_##name##_trap, finish_##name, FROM_CONSTANT, op.constant))           \
  INLINE enum step handle_##name##_from_local(struct vm *vm, struct format_local op) {             \
    return binary_##T(vm, wasm_##name##_trap, finish_##name, FROM_LOCAL_ON_LEFT, op.slot);         \
  }
WASM_BINARY(BINARY_WRAPPERS)

#define UNARY_WRAPPERS(name, code, T, out)                                                         \
  INLINE enum step finish_##name(struct vm *vm, T##_value operand) {                               \
    return yield_##out(vm, ON_VALUES(wasm_##name)(operand));                                       \
  }                                                                                                \
  WRAPPER(name, unary_##T(vm, wasm_##name##_trap, finish_##name))
WASM_UNARY(UNARY_WRAPPERS)

#define LOAD_WRAPPERS(name, code, T, stored)                                                       \
  WRAPPER(name, yield_##T(vm, T##_as_value(wasm_##name(vm->memory, take_scalar_i32(vm), op.offset))))
WASM_LOADS(LOAD_WRAPPERS)

#define STORE_WRAPPERS(name, code, T, stored)                                                      \
  WRAPPER(name, store_##T(vm, wasm_##name, FROM_PARKED, 0, op.offset))                             \
  WRAPPER(name##_local, store_##T(vm, wasm_##name, FROM_LOCAL, op.slot, op.offset))                \
  WRAPPER(name##_const, store_##T(vm, wasm_##name, FROM_CONSTANT, op.constant, op.offset))         \
  WRAPPER(name##_at_local, store_##T(vm, wasm_##name, FROM_LOCAL_ON_LEFT, op.slot, op.offset))
WASM_STORES(STORE_WRAPPERS)
// clang-format on

#include "stacks/shared/one_address/vector_handlers.h"

#endif

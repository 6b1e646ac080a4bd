// Where sse and avx keep their values, and the moves between their stacks. The model first defines
// push_beyond_c and pop_beyond_c, for a vector that leaves c and one that comes back.
//
// A result overwrites all of `a`, which spares it a blend. The lowering leaves an operand in the
// depth of `a` only across instructions that happen to keep the other lanes.
#ifndef STACKS_SHARED_SIMD_HANDLERS_H
#define STACKS_SHARED_SIMD_HANDLERS_H

#include "stacks/shared/simd/stacks.h"
#include "vm/handlers/handler.h"

INLINE void model_enter(struct vm *vm __attribute__((unused))) {}

#define ON_VALUES(function) PASTE(function, lanes)

INLINE simd_stack pop_number(simd_stack *stack, size_t bytes) {
  return bytes > sizeof(i32) ? simd_pop64(stack) : simd_pop32(stack);
}

#define NUMBER_ACCESS(type)                                \
  typedef type##_lanes type##_value;                       \
  INLINE type##_value type##_as_value(type scalar) {       \
    return type##_in_lane(scalar);                         \
  }                                                        \
  INLINE type##_value type##_as_result(type scalar) {      \
    return type##_in_any_lanes(scalar);                    \
  }                                                        \
  INLINE type type##_as_scalar(type##_value value) {       \
    return value[0];                                       \
  }                                                        \
  INLINE type##_value take_left_##type(struct vm *vm) {    \
    return (type##_value)pop_number(&vm->b, sizeof(type)); \
  }
NUMBER_TYPES(NUMBER_ACCESS)

typedef v128 v128_value;
#define TOP_ACCESS(type)                                       \
  INLINE void give_##type(struct vm *vm, type##_value value) { \
    vm->a = (simd_stack)value;                                 \
  }                                                            \
  INLINE type##_value peek_##type(const struct vm *vm) {       \
    return (type##_value)copy_of(vm->a);                       \
  }                                                            \
  INLINE type##_value take_##type(const struct vm *vm) {       \
    return peek_##type(vm);                                    \
  }
NUMBER_TYPES(TOP_ACCESS)
TOP_ACCESS(v128)

INLINE v128 take_left_v128(struct vm *vm) {
  simd_stack left = vm->b;
  vm->b = vm->c;
  pop_beyond_c(vm);
  return (v128)left;
}

// Nothing lies beneath it, so c needs no pop.
INLINE i32 take_address(struct vm *vm) {
  return copy_of(vm->c)[0];
}

#include "stacks/shared/one_address/handlers.h"

// ---- Parking ----

INLINE enum step replace(simd_stack *stack, simd_stack value) {
  *stack = value;
  return STEP_NEXT;
}

INLINE enum step push_number(simd_stack *stack, simd_stack value, size_t bytes) {
  (bytes > sizeof(i32) ? simd_push64 : simd_push32)(stack, value);
  return STEP_NEXT;
}

WRAPPER(start_b, replace(&vm->b, vm->a))
WRAPPER(start_c, replace(&vm->c, vm->a))

HANDLER(push128) {
  push_beyond_c(vm);
  vm->c = vm->b;
  return replace(&vm->b, vm->a);
}

INLINE void park_spill128(struct vm *vm, uint64_t slot) {
  assign_v128(&vm->frame[slot], peek_v128(vm));
}

// clang-format off
#define MOVES(bits, T)                                                                             \
  INLINE void park_spill##bits(struct vm *vm, uint64_t slot) {                                     \
    assign_##T(&vm->frame[slot], peek_##T(vm));                                                    \
  }                                                                                                \
  INLINE simd_stack load##bits(struct vm *vm, uint64_t offset) {                                   \
    return (simd_stack)T##_as_value(wasm_##T##_load(vm->memory, take_scalar_i32(vm), offset));     \
  }                                                                                                \
  WRAPPER(push_b##bits, push_number(&vm->b, vm->a, sizeof(T)))                                     \
  WRAPPER(push_c##bits, push_number(&vm->c, vm->a, sizeof(T)))                                     \
  WRAPPER(b_get##bits, replace(&vm->b, (simd_stack)local_##T(vm, op.slot)))                        \
  WRAPPER(b_const##bits, replace(&vm->b, (simd_stack)constant_##T(op.constant)))                   \
  WRAPPER(b_load##bits, replace(&vm->b, load##bits(vm, op.offset)))                                \
  WRAPPER(a_push_get##bits, push_number(&vm->a, (simd_stack)local_##T(vm, op.slot), sizeof(T)))    \
  WRAPPER(a_push_const##bits, push_number(&vm->a, (simd_stack)constant_##T(op.constant), sizeof(T)))
MOVES(32, i32)
MOVES(64, i64)
#undef MOVES

WRAPPER(b_get128, replace(&vm->b, (simd_stack)read_v128(vm, op.slot)))
WRAPPER(c_get, replace(&vm->c, local_i32(vm, op.slot)))
WRAPPER(c_const, replace(&vm->c, constant_i32(op.constant)))
WRAPPER(c_load, replace(&vm->c, load32(vm, op.offset)))
WRAPPER(c_add_local, replace(&vm->c, wasm_i32_add_lanes(vm->c, local_i32(vm, op.slot))))
WRAPPER(c_add_const, replace(&vm->c, wasm_i32_add_lanes(vm->c, constant_i32(op.constant))))

#define PARKING_HANDLER(parking, prefix, leaf, format, plain)                                      \
  HANDLER(parking##_##leaf) {                                                                      \
    handle_##parking(vm, (struct format_none){});                                                  \
    return handle_##plain(vm, op);                                                                 \
  }
// The leaf's one operand follows `home`.
#define HOMED_PARKING_HANDLER(parking, prefix, leaf, format, plain)                                \
  HANDLER(parking##_##leaf) {                                                                      \
    park_##parking(vm, op.home);                                                                   \
    return handle_##plain(vm, (struct format_##format){op.operand});                               \
  }
COMMON_PARKINGS(PARKING_HANDLER)
RARE_PARKINGS(PARKING_HANDLER)
SPILLS(HOMED_PARKING_HANDLER)

// ---- Operators whose left operand is not on b ----

INLINE simd_stack beneath_top(simd_stack stack, size_t bytes) {
  pop_number(&stack, bytes);
  return stack;
}

#define APPLY(name, T, left)                                                                       \
  apply_##T(vm, wasm_##name##_trap, finish_##name, (T##_value)(left), peek_##T(vm))
#define OTHER_STACKS(name, code, T, out)                                                           \
  WRAPPER(name##_a, APPLY(name, T, beneath_top(vm->a, sizeof(T))))                                 \
  WRAPPER(name##_c, APPLY(name, T, pop_number(&vm->c, sizeof(T))))
WASM_COMMON_ARITHMETIC(OTHER_STACKS)
#undef OTHER_STACKS
// clang-format on

#endif

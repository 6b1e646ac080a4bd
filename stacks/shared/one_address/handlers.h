// The handlers that stack, sse, avx and fast share. Each model first says where its values live,
// with these for each type T:
//
//   T_value, T_as_value, T_as_scalar   what it computes with, and the ways there and back
//   ON_VALUES(function)                the form of a function in vm/handlers/numerics.h that takes
//   those start_T(vm, value)                 makes `top` a leaf, the first value of an expression
//   take_T(vm), give_T(vm, value)      uses `top` up, and makes a result the new one
//   give_whole_T(vm, value)            the same as give_T, for a result that is what take_T gave
//                                      in every part but the value itself
//   peek_T(vm)                         reads `top`
//   take_left_T(vm), take_address(vm)  use up a parked operand, after `top` has been taken
#ifndef STACKS_SHARED_ONE_ADDRESS_HANDLERS_H
#define STACKS_SHARED_ONE_ADDRESS_HANDLERS_H

#include "stacks/shared/control/handlers.h"

#define OPERAND_SOURCES(type)                                            \
  INLINE type##_value local_##type(const struct vm *vm, uint64_t slot) { \
    return type##_as_value(read_##type(vm, slot));                       \
  }                                                                      \
  INLINE type##_value constant_##type(uint64_t bits) {                   \
    return type##_as_value(type##_from_bits(bits));                      \
  }                                                                      \
  INLINE type take_scalar_##type(struct vm *vm) {                        \
    return type##_as_scalar(take_##type(vm));                            \
  }
NUMBER_TYPES(OPERAND_SOURCES)

// ---- Moves ----

#define MOVE_HANDLERS(type)                                                   \
  HANDLER(type##_get) {                                                       \
    start_##type(vm, local_##type(vm, op.slot));                              \
    return STEP_NEXT;                                                         \
  }                                                                           \
  HANDLER(type##_const) {                                                     \
    start_##type(vm, constant_##type(op.constant));                           \
    return STEP_NEXT;                                                         \
  }                                                                           \
  HANDLER(type##_set) {                                                       \
    write_##type(vm, op.slot, take_scalar_##type(vm));                        \
    return STEP_NEXT;                                                         \
  }                                                                           \
  HANDLER(type##_tee) {                                                       \
    write_##type(vm, op.slot, type##_as_scalar(peek_##type(vm)));             \
    return STEP_NEXT;                                                         \
  }                                                                           \
  HANDLER(type##_get_far) {                                                   \
    return handle_##type##_get(vm, (struct format_local){op.slot});           \
  }                                                                           \
  HANDLER(type##_set_far) {                                                   \
    return handle_##type##_set(vm, (struct format_local){op.slot});           \
  }                                                                           \
  HANDLER(type##_get_global) {                                                \
    start_##type(vm, type##_as_value(vm->execution->globals[op.index].type)); \
    return STEP_NEXT;                                                         \
  }                                                                           \
  HANDLER(type##_set_global) {                                                \
    vm->execution->globals[op.index].type = take_scalar_##type(vm);           \
    return STEP_NEXT;                                                         \
  }
NUMBER_TYPES(MOVE_HANDLERS)

HANDLER(copy_far) {
  vm->frame[op.near] = vm->frame[op.far];
  return STEP_NEXT;
}

#define SELECT_HANDLERS(type)                                                                \
  INLINE enum step choose_##type(struct vm *vm, i32_value condition, type##_value if_true,   \
                                 type##_value if_false) {                                    \
    give_##type(vm, ON_VALUES(type##_select)(condition, if_true, if_false));                 \
    return STEP_NEXT;                                                                        \
  }                                                                                          \
  HANDLER(type##_select_locals) {                                                            \
    return choose_##type(vm, take_i32(vm), local_##type(vm, op.first),                       \
                         local_##type(vm, op.second));                                       \
  }                                                                                          \
  HANDLER(type##_select_local_const) {                                                       \
    return choose_##type(vm, take_i32(vm), local_##type(vm, op.slot),                        \
                         constant_##type(op.constant));                                      \
  }                                                                                          \
  HANDLER(type##_select_local) {                                                             \
    i32_value condition = take_i32(vm);                                                      \
    return choose_##type(vm, condition, take_left_##type(vm), local_##type(vm, op.slot));    \
  }                                                                                          \
  HANDLER(type##_select_const) {                                                             \
    i32_value condition = take_i32(vm);                                                      \
    return choose_##type(vm, condition, take_left_##type(vm), constant_##type(op.constant)); \
  }
NUMBER_TYPES(SELECT_HANDLERS)

// ---- Control ----

HANDLER(jump_if) {
  return jump_if(vm, take_scalar_i32(vm) != 0, op.target);
}

HANDLER(jump_unless) {
  return jump_if(vm, take_scalar_i32(vm) == 0, op.target);
}

HANDLER(jump_table) {
  return jump_through(vm, op.table, take_scalar_i32(vm));
}

HANDLER(call_indirect) {
  return call_element(vm, take_scalar_i32(vm), op.type, op.callee_frame);
}

// A branch needs the flags, so these compare as scalars.
#define JUMP_HANDLERS(name, code, in, out)                                                         \
  HANDLER(name##_jump) {                                                                           \
    in rhs = take_scalar_##in(vm);                                                                 \
    return jump_if(vm, wasm_##name(in##_as_scalar(take_left_##in(vm)), rhs), op.target);           \
  }                                                                                                \
  HANDLER(name##_jump_local) {                                                                     \
    return jump_if(vm, wasm_##name(take_scalar_##in(vm), read_##in(vm, op.slot)), op.target);      \
  }                                                                                                \
  HANDLER(name##_jump_const) {                                                                     \
    return jump_if(vm, wasm_##name(take_scalar_##in(vm), in##_from_bits(op.constant)), op.target); \
  }
WASM_INTEGER_COMPARISONS(JUMP_HANDLERS)

// ---- Operators ----

// A local or a constant has zeroes beyond the value itself, so as `rhs` it may leave `lhs` whole.
#define BINARY_HANDLERS(name, code, in, out)                                                       \
  INLINE enum step apply_##name(struct vm *vm, in##_value lhs, in##_value rhs, bool rhs_is_leaf) { \
    enum trap trap = wasm_##name##_trap(in##_as_scalar(lhs), in##_as_scalar(rhs));                 \
    if (UNLIKELY(trap))                                                                            \
      return raise_trap(vm, trap);                                                                 \
    out##_value result = ON_VALUES(wasm_##name)(lhs, rhs);                                         \
    if (rhs_is_leaf && operator_ignores_zero(code))                                                \
      give_whole_##out(vm, result);                                                                \
    else                                                                                           \
      give_##out(vm, result);                                                                      \
    return STEP_NEXT;                                                                              \
  }                                                                                                \
  HANDLER(name) {                                                                                  \
    in##_value rhs = take_##in(vm);                                                                \
    return apply_##name(vm, take_left_##in(vm), rhs, false);                                       \
  }                                                                                                \
  HANDLER(name##_local) {                                                                          \
    return apply_##name(vm, take_##in(vm), local_##in(vm, op.slot), true);                         \
  }                                                                                                \
  HANDLER(name##_const) {                                                                          \
    return apply_##name(vm, take_##in(vm), constant_##in(op.constant), true);                      \
  }                                                                                                \
  INLINE enum step handle_##name##_from_local(struct vm *vm, struct format_local op) {             \
    return apply_##name(vm, local_##in(vm, op.slot), take_##in(vm), false);                        \
  }
WASM_BINARY(BINARY_HANDLERS)

#define UNARY_HANDLER(name, code, in, out)                      \
  HANDLER(name) {                                               \
    in##_value value = take_##in(vm);                           \
    enum trap trap = wasm_##name##_trap(in##_as_scalar(value)); \
    if (UNLIKELY(trap))                                         \
      return raise_trap(vm, trap);                              \
    give_##out(vm, ON_VALUES(wasm_##name)(value));              \
    return STEP_NEXT;                                           \
  }
WASM_UNARY(UNARY_HANDLER)

// ---- Memory ----

#define LOAD_HANDLER(name, code, type, stored)                                                 \
  HANDLER(name) {                                                                              \
    give_##type(vm, type##_as_value(wasm_##name(vm->memory, take_scalar_i32(vm), op.offset))); \
    return STEP_NEXT;                                                                          \
  }
WASM_LOADS(LOAD_HANDLER)

#define STORE_HANDLERS(name, code, type, stored)                                            \
  HANDLER(name) {                                                                           \
    type value = take_scalar_##type(vm);                                                    \
    wasm_##name(vm->memory, take_address(vm), op.offset, value);                            \
    return STEP_NEXT;                                                                       \
  }                                                                                         \
  HANDLER(name##_local) {                                                                   \
    wasm_##name(vm->memory, take_scalar_i32(vm), op.offset, read_##type(vm, op.slot));      \
    return STEP_NEXT;                                                                       \
  }                                                                                         \
  HANDLER(name##_const) {                                                                   \
    wasm_##name(vm->memory, take_scalar_i32(vm), op.offset, type##_from_bits(op.constant)); \
    return STEP_NEXT;                                                                       \
  }                                                                                         \
  HANDLER(name##_at_local) {                                                                \
    wasm_##name(vm->memory, read_i32(vm, op.slot), op.offset, take_scalar_##type(vm));      \
    return STEP_NEXT;                                                                       \
  }
WASM_STORES(STORE_HANDLERS)

#endif

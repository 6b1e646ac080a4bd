#ifndef STACKS_REG3_HANDLERS_H
#define STACKS_REG3_HANDLERS_H

#include "stacks/shared/control/handlers.h"

INLINE void model_enter(struct vm *vm __attribute__((unused))) {}

// A register is written as wide as its value, since a load that is wider than the store stalls.
#define SET_REGISTER(type)                                       \
  INLINE enum step set_##type(vmlab_value *target, type value) { \
    target->type = value;                                        \
    return STEP_NEXT;                                            \
  }
NUMBER_TYPES(SET_REGISTER)
#define R(operand) (&vm->frame[op.operand])

// clang-format off
WRAPPER(jump_if, jump_if(vm, R(condition)->i32 != 0, op.target))
WRAPPER(jump_unless, jump_if(vm, R(condition)->i32 == 0, op.target))
WRAPPER(jump_table, jump_through(vm, op.table, R(index)->i32))
WRAPPER(call_indirect, call_element(vm, R(element)->i32, op.type, op.callee_frame))

#define MOVE_WRAPPERS(bits, T)                                                                     \
  WRAPPER(move##bits, set_##T(R(dst), R(src)->T))                                                  \
  WRAPPER(const##bits, set_##T(R(dst), T##_from_bits(op.constant)))                                \
  WRAPPER(select##bits, set_##T(R(dst), T##_select(R(condition)->i32, R(lhs)->T, R(rhs)->T)))      \
  WRAPPER(reload##bits, set_##T(R(near), R(far)->T))                                               \
  WRAPPER(spill##bits, set_##T(R(far), R(near)->T))                                                \
  WRAPPER(get_global##bits, set_##T(R(value), vm->execution->globals[op.index].T))                 \
  WRAPPER(set_global##bits, set_##T(&vm->execution->globals[op.index], R(value)->T))
MOVE_WRAPPERS(32, i32)
MOVE_WRAPPERS(64, i64)

#define JUMP_WRAPPERS(name, code, T, out)                                                          \
  WRAPPER(name##_jump, jump_if(vm, wasm_##name(R(lhs)->T, R(rhs)->T), op.target))                  \
  WRAPPER(name##_jump_const,                                                                       \
          jump_if(vm, wasm_##name(R(lhs)->T, T##_from_bits(op.constant)), op.target))
WASM_INTEGER_COMPARISONS(JUMP_WRAPPERS)

#define BINARY_WRAPPERS(name, code, T, out)                                                        \
  INLINE enum step apply_##name(struct vm *vm, vmlab_value *dst, T lhs, T rhs) {                   \
    enum trap trap = wasm_##name##_trap(lhs, rhs);                                                 \
    return UNLIKELY(trap) ? raise_trap(vm, trap) : set_##out(dst, wasm_##name(lhs, rhs));          \
  }                                                                                                \
  WRAPPER(name, apply_##name(vm, R(dst), R(lhs)->T, R(rhs)->T))                                    \
  WRAPPER(name##_const, apply_##name(vm, R(dst), R(lhs)->T, T##_from_bits(op.constant)))
WASM_BINARY(BINARY_WRAPPERS)

#define UNARY_HANDLER(name, code, T, out)                                                          \
  HANDLER(name) {                                                                                  \
    enum trap trap = wasm_##name##_trap(R(src)->T);                                                \
    return UNLIKELY(trap) ? raise_trap(vm, trap) : set_##out(R(dst), wasm_##name(R(src)->T));      \
  }
WASM_UNARY(UNARY_HANDLER)

#define LOAD_WRAPPER(name, code, T, stored)                                                        \
  WRAPPER(name, set_##T(R(value), wasm_##name(vm->memory, R(address)->i32, op.offset)))
WASM_LOADS(LOAD_WRAPPER)

#define STORE_WRAPPER(name, code, T, stored)                                                       \
  WRAPPER(name, (wasm_##name(vm->memory, R(address)->i32, op.offset, R(value)->T), STEP_NEXT))
WASM_STORES(STORE_WRAPPER)

#define V(operand) read_v128(vm, op.operand)
#define set_v128 assign_v128
WRAPPER(move128, set_v128(R(dst), V(src)))
WRAPPER(const128, set_v128(R(dst), IMMEDIATE_VECTOR))
WRAPPER(select128, set_v128(R(dst), wasm_v128_bitselect(V(lhs), V(rhs), V(condition))))
WRAPPER(reload128, set_v128(R(near), V(far)))
WRAPPER(spill128, set_v128(R(far), V(near)))
WRAPPER(v128_load, set_v128(R(value), wasm_v128_load(vm->memory, R(address)->i32, op.offset)))
WRAPPER(v128_store, (wasm_v128_store(vm->memory, R(address)->i32, op.offset, V(value)), STEP_NEXT))
WRAPPER(i8x16_shuffle, set_v128(R(dst), wasm_i8x16_shuffle(V(lhs), V(rhs), IMMEDIATE_VECTOR)))

#define VECTOR_WRAPPER(name, code) WRAPPER(name, set_v128(R(dst), wasm_##name(V(lhs), V(rhs))))
#define VECTOR_CONSTANT_WRAPPER(name, code)                                                        \
  WRAPPER(name##_const, set_v128(R(dst), wasm_##name(V(lhs), IMMEDIATE_VECTOR)))
#define SHIFT_WRAPPERS(name, code)                                                                 \
  WRAPPER(name, set_v128(R(dst), wasm_##name(V(lhs), R(rhs)->i32)))                                \
  WRAPPER(name##_const, set_v128(R(dst), wasm_##name(V(src), (i32)op.value)))
#define VECTOR_UNARY_WRAPPER(name, code, in, out)                                                  \
  WRAPPER(name, set_##out(R(dst), wasm_##name(read_##in(vm, op.src))))
#define EXTRACTION_WRAPPER(name, code, out, stored)                                                \
  WRAPPER(name, set_##out(R(dst), wasm_##name(V(src), op.value)))
VECTOR_ENGINE_BINARY(VECTOR_WRAPPER)
VECTOR_HOT_BINARY(VECTOR_CONSTANT_WRAPPER)
VECTOR_COMMON_SHIFTS(SHIFT_WRAPPERS)
VECTOR_ENGINE_UNARY(VECTOR_UNARY_WRAPPER)
VECTOR_EXTRACTIONS(EXTRACTION_WRAPPER)
// clang-format on

#endif

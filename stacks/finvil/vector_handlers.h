// The vector registers, and the handlers that use them.
#ifndef STACKS_FINVIL_VECTOR_HANDLERS_H
#define STACKS_FINVIL_VECTOR_HANDLERS_H

#include "stacks/finvil/control.h"
#include "vm/handlers/second_table.h"

#include <stddef.h>

// ---- Registers ----

// They lie after the two machine registers that are saved there, so they outlast a service or a
// pause as they are, and a frame without vectors takes no room for them.
enum {
  SAVED_END = offsetof(struct execution, registers) + (2 * sizeof(uint64_t)),
  VECTORS_OFFSET = (SAVED_END + VECTOR_BYTES - 1) / VECTOR_BYTES * VECTOR_BYTES,
};
_Static_assert(VECTORS_OFFSET + (GROUP_SIZE * VECTOR_BYTES) <=
                   offsetof(struct execution, registers) + MODEL_REGISTER_BYTES,
               "no room for the vector registers");

INLINE vmlab_value *vector_register(const struct vm *vm, uint64_t index) {
  return (vmlab_value *)((uint8_t *)vm->execution + VECTORS_OFFSET) + (index * VECTOR_SLOTS);
}

INLINE v128 get_v128(const struct vm *vm, uint64_t index) {
  return read_vector(vector_register(vm, index));
}

INLINE enum step set_v128(struct vm *vm, uint64_t index, v128 value) {
  return assign_v128(vector_register(vm, index), value);
}

#define GET_SCALAR(type)                                        \
  INLINE type get_##type(const struct vm *vm, uint64_t index) { \
    return scalar(vm, index).type;                              \
  }
NUMBER_TYPES(GET_SCALAR)

#define SETS_VECTOR(name, result) WRAPPER(name, set_v128(vm, op.dst, result))
#define V(name) get_v128(vm, op.name)

// ---- The mode ----

INLINE enum step set_mode(struct vm *vm, bool is_vector) {
  vm->predicates = (vm->predicates & ~(uint64_t)VECTOR_MODE) | (is_vector ? VECTOR_MODE : 0);
  return switch_tables(vm);
}

WRAPPER(v_begin, set_mode(vm, true))
WRAPPER(v_end, set_mode(vm, false))

// ---- Constants, copies and memory ----

SETS_VECTOR(v_const6, wasm_i32x4_splat((i32)op.value))
SETS_VECTOR(v_literal, v128_from_halves(op.low, op.high))
SETS_VECTOR(v_copy, V(src))
SETS_VECTOR(v_join, v128_from_halves(get_i64(vm, op.lhs), get_i64(vm, op.rhs)))
WRAPPER(v_half, set_i64(vm, op.dst, wasm_i64x2_extract_lane(V(src), op.lane)))

#define VECTOR_TRANSFERS(reach)                                            \
  WRAPPER(v_reload##reach, set_v128(vm, op.value, read_v128(vm, op.slot))) \
  WRAPPER(v_spill##reach, assign_v128(&vm->frame[op.slot], V(value)))
VECTOR_TRANSFERS()
VECTOR_TRANSFERS(_far)

HANDLER(v_load) {
  uint64_t offset = pointer(vm, op.address).i64 + (op.index * VECTOR_BYTES);
  return set_v128(vm, op.value, wasm_v128_load(vm->memory, 0, offset));
}

HANDLER(v_store) {
  wasm_v128_store(vm->memory, 0, pointer(vm, op.address).i64 + (op.index * VECTOR_BYTES), V(value));
  return STEP_NEXT;
}

// ---- Operators ----

SETS_VECTOR(v_select, wasm_v128_bitselect(V(lhs), V(rhs), V(mask)))
SETS_VECTOR(v_shuffle, wasm_i8x16_shuffle(V(lhs), V(rhs), v128_from_halves(op.low, op.high)))

#define LANEWISE_HANDLER(name, code) SETS_VECTOR(name, wasm_##name(V(lhs), V(rhs)))
VECTOR_ENGINE_BINARY(LANEWISE_HANDLER)

#define SHIFT_HANDLERS(name, code)                            \
  SETS_VECTOR(name, wasm_##name(V(lhs), get_i32(vm, op.rhs))) \
  SETS_VECTOR(name##_imm, wasm_##name(V(lhs), (i32)op.value))
VECTOR_COMMON_SHIFTS(SHIFT_HANDLERS)

#define CONVERSION_HANDLER(name, code, in, out) \
  WRAPPER(name, set_##out(vm, op.dst, wasm_##name(get_##in(vm, op.src))))
VECTOR_ENGINE_UNARY(CONVERSION_HANDLER)

#define EXTRACTION_HANDLER(name, code, out, stored) \
  WRAPPER(name, set_##out(vm, op.dst, wasm_##name(V(src), op.lane)))
VECTOR_EXTRACTIONS(EXTRACTION_HANDLER)

#undef V

#endif

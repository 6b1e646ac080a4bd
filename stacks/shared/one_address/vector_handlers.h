// The handlers of vector_opcodes.def. A model's v128_value is a v128 as it stands.
#ifndef STACKS_SHARED_ONE_ADDRESS_VECTOR_HANDLERS_H
#define STACKS_SHARED_ONE_ADDRESS_VECTOR_HANDLERS_H

INLINE v128 take_scalar_v128(struct vm *vm) {
  return take_v128(vm);
}

INLINE enum step yield_vector(struct vm *vm, v128 result) {
  give_v128(vm, result);
  return STEP_NEXT;
}

#define YIELD_NUMBER(T)                                        \
  INLINE enum step yield_scalar_##T(struct vm *vm, T result) { \
    return yield_##T(vm, T##_as_result(result));               \
  }
NUMBER_TYPES(YIELD_NUMBER)
#undef YIELD_NUMBER
#define yield_scalar_v128 yield_vector

INLINE enum step store_vector(struct vm *vm, i32 address, uint64_t offset, v128 value) {
  wasm_v128_store(vm->memory, address, offset, value);
  return STEP_NEXT;
}

// `top` must be taken before `left`, so this cannot be one expression.
#define WITH_LEFT(name, T, result)  \
  HANDLER(name) {                   \
    T top = take_scalar_##T(vm);    \
    v128 left = take_left_v128(vm); \
    return result;                  \
  }
#define YIELDING(name, result) WRAPPER(name, yield_vector(vm, result))

// clang-format off
YIELDING(v128_get, read_v128(vm, op.slot))
YIELDING(v128_const, IMMEDIATE_VECTOR)
WRAPPER(v128_set, assign_v128(&vm->frame[op.slot], take_v128(vm)))
WRAPPER(v128_tee, assign_v128(&vm->frame[op.slot], peek_v128(vm)))
YIELDING(v128_load, wasm_v128_load(vm->memory, take_scalar_i32(vm), op.offset))
WITH_LEFT(v128_store, i32, store_vector(vm, top, op.offset, left))
WRAPPER(v128_store_local, store_vector(vm, take_scalar_i32(vm), op.offset, read_v128(vm, op.slot)))
WRAPPER(v128_store_at_local, store_vector(vm, read_i32(vm, op.slot), op.offset, take_v128(vm)))
YIELDING(v128_bitselect_locals,
         wasm_v128_bitselect(read_v128(vm, op.first), read_v128(vm, op.second), take_v128(vm)))
WITH_LEFT(v128_bitselect_local, v128,
          yield_vector(vm, wasm_v128_bitselect(left, read_v128(vm, op.slot), top)))
WITH_LEFT(i8x16_shuffle, v128, yield_vector(vm, wasm_i8x16_shuffle(left, top, IMMEDIATE_VECTOR)))
YIELDING(i8x16_shuffle_local,
         wasm_i8x16_shuffle(take_v128(vm), read_v128(vm, op.slot), IMMEDIATE_VECTOR))

#define PARKED_FORM(name, code) WITH_LEFT(name, v128, yield_vector(vm, wasm_##name(left, top)))
#define LEAF_FORMS(name, code)                                                                     \
  YIELDING(name##_local, wasm_##name(take_v128(vm), read_v128(vm, op.slot)))                       \
  YIELDING(name##_const, wasm_##name(take_v128(vm), IMMEDIATE_VECTOR))
#define FROM_LOCAL_FORM(name, code)                                                                \
  YIELDING(name##_from_local, wasm_##name(read_v128(vm, op.slot), take_v128(vm)))
#define SHIFT_FORMS(name, code)                                                                    \
  WITH_LEFT(name, i32, yield_vector(vm, wasm_##name(left, top)))                                   \
  YIELDING(name##_const, wasm_##name(take_v128(vm), (i32)op.value))
#define UNARY_FORM(name, code, in, out)                                                            \
  WRAPPER(name, yield_scalar_##out(vm, wasm_##name(take_scalar_##in(vm))))
#define EXTRACTION_FORM(name, code, out, stored)                                                   \
  WRAPPER(name, yield_scalar_##out(vm, wasm_##name(take_v128(vm), op.value)))
VECTOR_ENGINE_BINARY(PARKED_FORM)
VECTOR_HOT_BINARY(LEAF_FORMS)
VECTOR_HOT_ORDERED(FROM_LOCAL_FORM)
VECTOR_COMMON_SHIFTS(SHIFT_FORMS)
VECTOR_ENGINE_UNARY(UNARY_FORM)
VECTOR_EXTRACTIONS(EXTRACTION_FORM)
// clang-format on

#endif

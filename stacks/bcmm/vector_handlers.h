// Vectors: three helper tokens, and one handler for all their operators, after `native`.
#ifndef STACKS_BCMM_VECTOR_HANDLERS_H
#define STACKS_BCMM_VECTOR_HANDLERS_H

INLINE enum step push_vector(struct vm *vm, v128 value) {
  vm->top += VECTOR_SLOTS;
  return assign_v128(vm->top + 1 - VECTOR_SLOTS, value);
}

WRAPPER(fetch_vector, push_vector(vm, read_v128(vm, op.slot)))
WRAPPER(const_vector, push_vector(vm, IMMEDIATE_VECTOR))

HANDLER(store_vector) {
  vm->top -= VECTOR_SLOTS;
  return assign_v128(&vm->frame[op.slot], read_vector(vm->top + 1));
}

#define ITEM_ACCESS(T)                          \
  INLINE T T##_item(const vmlab_value *item) {  \
    return T##_from_bits(item->i64);            \
  }                                             \
  INLINE v128 T##_as_items(T value) {           \
    return v128_from_halves(BITS_OF(value), 0); \
  }
NUMBER_TYPES(ITEM_ACCESS)
#define v128_item read_vector
#define v128_as_items(value) (value)

// `items` are the operands. As in run_stub, the asm keeps the stubs apart and names them.
#define VECTOR_STUB(token, result)                                         \
  case token:                                                              \
    __asm__ volatile(HANDLER_LABEL("_vector") : "+r"(items) : "i"(token)); \
    return result;
// clang-format off
#define AT(index) read_vector(items + (size_t)(index) * VECTOR_SLOTS)
#define BINARY_STUB(name, token) VECTOR_STUB(token, wasm_##name(AT(0), AT(1)))
#define SHIFT_STUB(name, token) VECTOR_STUB(token, wasm_##name(AT(0), items[VECTOR_SLOTS].i32))
#define UNARY_STUB(name, token, in, out) VECTOR_STUB(token, out##_as_items(wasm_##name(in##_item(items))))
#define EXTRACTION_STUB(name, token, out, stored)                               \
  VECTOR_STUB(token, out##_as_items(wasm_##name(AT(0), vm->offset)))
INLINE v128 execute_vector(const struct vm *vm, uint64_t token, const vmlab_value *items) {
  switch (token) {
    VECTOR_ENGINE_BINARY(BINARY_STUB)
    VECTOR_COMMON_SHIFTS(SHIFT_STUB)
    VECTOR_ENGINE_UNARY(UNARY_STUB)
    VECTOR_EXTRACTIONS(EXTRACTION_STUB)
    VECTOR_STUB(VECTOR_i8x16_shuffle, wasm_i8x16_shuffle(AT(0), AT(1), AT(2)))
    VECTOR_STUB(VECTOR_v128_bitselect, wasm_v128_bitselect(AT(0), AT(1), AT(2)))
    VECTOR_STUB(VECTOR_v128_load, wasm_v128_load(vm->memory, items->i32, vm->offset))
    VECTOR_STUB(VECTOR_v128_store,
                (wasm_v128_store(vm->memory, items->i32, vm->offset, read_vector(items + 1)), (v128){0}))
  default:
    __builtin_unreachable();
  }
}
// clang-format on

// Two items are written whatever the result, and the descriptor says how many of them stay.
HANDLER(vector) {
  vmlab_value *items = vm->top + 1 - (vector_descriptors[op.value] % (1 << DESCRIPTOR_BITS));
  vm->top = items - 1 + (vector_descriptors[op.value] >> DESCRIPTOR_BITS);
  __asm__ volatile("" : "+r"(items), "+r"(vm->top)); // as in `native`
  v128 result = execute_vector(vm, op.value, items);
  vm->offset = 0;
  __asm__ goto("" : : : : push);
push:
  return assign_v128(items, result);
}

#endif

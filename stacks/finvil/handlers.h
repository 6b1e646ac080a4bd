#ifndef STACKS_FINVIL_HANDLERS_H
#define STACKS_FINVIL_HANDLERS_H

#include "stacks/finvil/control.h"
#include "stacks/finvil/vector_handlers.h"

// A handler that only sets its destination, with `set`, to `result`.
#define SETS(name, set, result) WRAPPER(name, set(vm, op.dst, result))
#define X(name) scalar(vm, op.name)
#define P(name) pointer(vm, op.name)

// ---- Constants ----

enum { SIXTEENTHS = 16 };

SETS(const6, set_i64, (i64)op.value)
SETS(const8_s, set_i64, (i64)op.value)
SETS(const8_u, set_i64, op.value)
SETS(ldi, set_i64, X(dst).i64 << 8 | op.value)
SETS(p_const6, set_pointer, op.value)
SETS(p_const8, set_pointer, op.value)
SETS(p_ldi, set_pointer, P(dst).i64 << 8 | op.value)
SETS(f32_const, set_f32, (f32)op.value / SIXTEENTHS)
SETS(f64_const, set_f64, (f64)op.value / SIXTEENTHS)
SETS(literal, set_i64, op.value)

// ---- Copies ----

SETS(copy, set_i64, X(src).i64)
SETS(p_set, set_pointer, X(src).i32)
SETS(p_get, set_i64, P(src).i64)
SETS(b_get, set_i64, predicate(vm, op.src) ^ op.flip)
SETS(b_copy, set_predicate, predicate(vm, op.src) ^ (i32)op.flip)
SETS(copy_if, set_i64, i64_select(predicate(vm, op.condition), X(src).i64, X(dst).i64))
SETS(copy_unless, set_i64, i64_select(predicate(vm, op.condition), X(dst).i64, X(src).i64))
SETS(p_copy_if, set_pointer, i64_select(predicate(vm, op.condition), P(src).i64, P(dst).i64))
SETS(p_copy_unless, set_pointer, i64_select(predicate(vm, op.condition), P(dst).i64, P(src).i64))

#define TRANSFERS(reach)                                                                  \
  WRAPPER(reload##reach, set_i64(vm, op.value, read_i64(vm, op.slot)))                    \
  WRAPPER(spill##reach, assign(&vm->frame[op.slot], X(value)))                            \
  WRAPPER(p_reload##reach, set_pointer(vm, op.value, read_i32(vm, op.slot)))              \
  WRAPPER(p_spill##reach, assign(&vm->frame[op.slot], P(value)))                          \
  WRAPPER(get_global##reach, set_i64(vm, op.value, vm->execution->globals[op.index].i64)) \
  WRAPPER(set_global##reach, assign(&vm->execution->globals[op.index], X(value)))
TRANSFERS()
TRANSFERS(_far)

HANDLER(b_spill) {
  write_i64(vm, op.slot, predicate(vm, op.src) ^ op.flip);
  return STEP_NEXT;
}

// ---- Memory. The pointer may hold address and offset together, so it goes as the offset. ----

#define LOADS(name, set, load, bytes)                                                            \
  HANDLER(name) {                                                                                \
    return set(vm, op.value, wasm_##load(vm->memory, 0, P(address).i64 + (op.index * (bytes)))); \
  }
LOADS(load8_s, set_i64, i64_load8_s, 1)
LOADS(load8_u, set_i64, i64_load8_u, 1)
LOADS(load16_s, set_i64, i64_load16_s, 2)
LOADS(load16_u, set_i64, i64_load16_u, 2)
LOADS(load32_s, set_i64, i64_load32_s, 4)
LOADS(load32, set_i64, i64_load32_u, 4)
LOADS(load64, set_i64, i64_load, 8)
LOADS(p_load, set_pointer, i32_load, 4)

#define STORES(name, group, store, bytes)                                                 \
  HANDLER(name) {                                                                         \
    wasm_##store(vm->memory, 0, P(address).i64 + (op.index * (bytes)), group(value).i64); \
    return STEP_NEXT;                                                                     \
  }
STORES(store8, X, i64_store8, 1)
STORES(store16, X, i64_store16, 2)
STORES(store32, X, i64_store32, 4)
STORES(store64, X, i64_store, 8)
STORES(p_store, P, i64_store32, 4)

// ---- Pointers ----

SETS(p_offset, set_pointer, P(lhs).i64 + (op.value * OFFSET_STEP))
SETS(p_offset_by, set_pointer, P(lhs).i64 + P(rhs).i64)
SETS(p_add, set_pointer, wasm_i32_add(P(lhs).i32, P(rhs).i32))
SETS(p_add_px, set_pointer, wasm_i32_add(P(lhs).i32, X(rhs).i32))
SETS(p_add_xx, set_pointer, wasm_i32_add(X(lhs).i32, X(rhs).i32))
SETS(add_px, set_i32, wasm_i32_add(P(lhs).i32, X(rhs).i32))
SETS(p_add3, set_pointer, wasm_i32_add(P(lhs).i32, (i32)op.value))
SETS(add3_p, set_i32, wasm_i32_add(P(lhs).i32, (i32)op.value))
SETS(p_add6, set_pointer, wasm_i32_add(P(dst).i32, (i32)op.value))

#define COUNTED_LOOP(name, step, comparison)                                    \
  HANDLER(name) {                                                               \
    i32 counter = wasm_##step(P(counter).i32, 1U << op.power);                  \
    set_pointer(vm, op.counter, counter);                                       \
    return set_predicate(vm, op.dst, wasm_##comparison(counter, P(bound).i32)); \
  }
COUNTED_LOOP(p_inc_ne, i32_add, i32_ne)
COUNTED_LOOP(p_inc_lt_s, i32_add, i32_lt_s)
COUNTED_LOOP(p_inc_lt_u, i32_add, i32_lt_u)
COUNTED_LOOP(p_dec_ne, i32_sub, i32_ne)

HANDLER(p_count) {
  set_pointer(vm, op.dst, wasm_i32_add(P(dst).i32, (i32)op.value));
  return set_predicate(vm, 0, wasm_i32_ne(P(dst).i32, 0));
}

SETS(p_inx, set_predicate,
     wasm_i32_ge_u(P(tested).i32, P(low).i32) & wasm_i32_lt_u(P(tested).i32, P(high).i32))
SETS(p_ini, set_predicate,
     wasm_i32_ge_u(P(tested).i32, P(low).i32) & wasm_i32_le_u(P(tested).i32, P(high).i32))

// ---- Operators ----

// These give every operator its types; operators.h says which of them are instructions.
#define TYPED_BINARY(name, code, in, out)                                                        \
  INLINE out value_of_##name(vmlab_value lhs, vmlab_value rhs) {                                 \
    return wasm_##name(lhs.in, rhs.in);                                                          \
  }                                                                                              \
  INLINE enum step apply_##name(struct vm *vm, uint64_t dst, vmlab_value lhs, vmlab_value rhs) { \
    enum trap trap = wasm_##name##_trap(lhs.in, rhs.in);                                         \
    return UNLIKELY(trap) ? raise_trap_freeing_registers(vm, trap)                               \
                          : set_##out(vm, dst, value_of_##name(lhs, rhs));                       \
  }
WASM_BINARY(TYPED_BINARY)

#define TYPED_UNARY(name, code, in, out)                                        \
  INLINE enum step apply_##name(struct vm *vm, uint64_t dst, vmlab_value src) { \
    enum trap trap = wasm_##name##_trap(src.in);                                \
    return UNLIKELY(trap) ? raise_trap_freeing_registers(vm, trap)              \
                          : set_##out(vm, dst, wasm_##name(src.in));            \
  }
WASM_UNARY(TYPED_UNARY)

#define ANY_WIDTH_HANDLER(name) SETS(name, set_i64, wasm_i64_##name(X(lhs).i64, X(rhs).i64))
ANY_WIDTH(ANY_WIDTH_HANDLER)
SETS(add3, set_i64, wasm_i64_add(X(lhs).i64, (i64)op.value))
SETS(add6, set_i64, wasm_i64_add(X(dst).i64, (i64)op.value))
SETS(and_imm, set_i64, wasm_i64_and(X(lhs).i64, op.value))

#define UINT5_HANDLER(name) SETS(name##_imm, set_i32, wasm_##name(X(lhs).i32, (i32)op.value))
WITH_UINT5(UINT5_HANDLER)

#define BINARY_HANDLER(name) WRAPPER(name, apply_##name(vm, op.dst, X(lhs), X(rhs)))
MAJOR_BINARY(BINARY_HANDLER)
PREFIXED_BINARY(BINARY_HANDLER)

#define UNARY_HANDLER(name, ...) SETS(name, apply_##name, X(src))
MAJOR_UNARY(UNARY_HANDLER)
PREFIXED_UNARY(UNARY_HANDLER)

#define DIVREM(sign)                                          \
  HANDLER(divrem_##sign) {                                    \
    vmlab_value lhs = X(lhs);                                 \
    vmlab_value rhs = X(rhs);                                 \
    if (apply_i32_div_##sign(vm, 0, lhs, rhs) == STEP_LEAVE)  \
      return STEP_LEAVE;                                      \
    return set_i32(vm, 1, value_of_i32_rem_##sign(lhs, rhs)); \
  }
DIVREM(s)
DIVREM(u)

// ---- Predicates ----

#define COMPARISON_HANDLER(name) SETS(name, set_predicate, value_of_##name(X(lhs), X(rhs)))
MAJOR_COMPARISONS(COMPARISON_HANDLER)
PREFIXED_COMPARISONS(COMPARISON_HANDLER)

#define I32_COMPARISON_HANDLERS(name)                                    \
  SETS(p_##name, set_predicate, wasm_i32_##name(P(lhs).i32, P(rhs).i32)) \
  SETS(i32_##name##_imm, set_predicate, wasm_i32_##name(X(lhs).i32, (i32)op.value))
I32_COMPARISONS(I32_COMPARISON_HANDLERS)
SETS(p_eq_imm, set_predicate, wasm_i32_eq(P(lhs).i32, (i32)op.value))

SETS(b_and, set_predicate,
     wasm_i32_and(predicate(vm, op.lhs) ^ (op.flips & 1), predicate(vm, op.rhs) ^ (op.flips >> 1)))

#undef X
#undef P

#endif

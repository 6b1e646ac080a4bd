// Arithmetic, comparisons and choices. What WebAssembly also has comes from vm/handlers/numerics.h.
#ifndef STACKS_CASCADE_HANDLERS_ARITHMETIC_H
#define STACKS_CASCADE_HANDLERS_ARITHMETIC_H

#include "stacks/cascade/values.h"

// As in SSE, and not as in WebAssembly: with a NaN or two zeros the second operand wins.
INLINE f32 smaller(f32 lhs, f32 rhs) {
  return lhs < rhs ? lhs : rhs;
}

INLINE f32 larger(f32 lhs, f32 rhs) {
  return lhs > rhs ? lhs : rhs;
}

// Valgrind 3.19 clears the other lanes of a scalar FMA's register. The empty asm keeps the compiler
// from computing in a stack's own register, which would make simulated runs go wrong.
INLINE f32 multiply_add(f32 lhs, f32 rhs, f32 addend) {
  f32 result = __builtin_fmaf(lhs, rhs, addend);
  __asm__("" : "+x"(result));
  return result;
}

INLINE f32 remainder_of(f32 lhs, f32 rhs) {
  f32 quotient = wasm_f32_trunc(wasm_f32_div(lhs, rhs));
  return wasm_f32_copysign(multiply_add(-quotient, rhs, lhs), lhs);
}

INLINE f32 interpolate(f32 from, f32 to, f32 fraction) {
  return multiply_add(fraction, wasm_f32_sub(to, from), from);
}

// ---- Two operands ----

// a's top = operation(a's top, b.pop)
#define WITH_B(name, operation) EFFECT(name, set_top(&vm->a, operation(top(vm->a), pop(&vm->b))))

// x.push(operation(x.pop, x.pop))
#define WITHIN(x, name, operation)               \
  HANDLER(name##_##x) {                          \
    f32 lhs = pop(&vm->x);                       \
    set_top(&vm->x, operation(lhs, top(vm->x))); \
    return STEP_NEXT;                            \
  }

// The top of x = operation(dividend, divisor), which are evaluated in that order.
#define DIVISION(name, x, operation, dividend, divisor) \
  HANDLER(name) {                                       \
    f32 lhs = dividend;                                 \
    f32 rhs = divisor;                                  \
    if (UNLIKELY(rhs == 0))                             \
      return raise_trap(vm, TRAP_FLOAT_DIVIDE_BY_ZERO); \
    set_top(&vm->x, operation(lhs, rhs));               \
    return STEP_NEXT;                                   \
  }

// clang-format off
WITH_B(add, wasm_f32_add)  WITHIN(a, add, wasm_f32_add)  WITHIN(c, add, wasm_f32_add)
WITH_B(sub, wasm_f32_sub)  WITHIN(a, sub, wasm_f32_sub)  WITHIN(c, sub, wasm_f32_sub)
WITH_B(mul, wasm_f32_mul)  WITHIN(a, mul, wasm_f32_mul)  WITHIN(c, mul, wasm_f32_mul)
WITH_B(min, smaller)       WITHIN(a, min, smaller)       WITHIN(c, min, smaller)
WITH_B(max, larger)        WITHIN(a, max, larger)        WITHIN(c, max, larger)

DIVISION(div, a, wasm_f32_div, top(vm->a), pop(&vm->b))
DIVISION(div_a, a, wasm_f32_div, pop(&vm->a), top(vm->a))
DIVISION(div_c, c, wasm_f32_div, pop(&vm->c), top(vm->c))
DIVISION(mod, a, remainder_of, top(vm->a), pop(&vm->b))
DIVISION(mod_c, c, remainder_of, pop(&vm->c), top(vm->c))
DIVISION(modi, a, remainder_of, top(vm->a), f32_from_bits(op.value))

EFFECT(addi, set_top(&vm->a, wasm_f32_add(top(vm->a), f32_from_bits(op.value))))
EFFECT(muli, set_top(&vm->a, wasm_f32_mul(top(vm->a), f32_from_bits(op.value))))
EFFECT(band, set_top_from(&vm->a, wasm_i32_and_lanes(vm->a, simd_pop32(&vm->b))))
EFFECT(bor, set_top_from(&vm->a, wasm_i32_or_lanes(vm->a, simd_pop32(&vm->b))))
EFFECT(bandi, set_top_from(&vm->a, wasm_i32_and_lanes(vm->a, i32_in_lane((i32)op.value))))

// ---- Three operands ----

EFFECT(fma, set_top(&vm->a, multiply_add(top(vm->a), pop(&vm->b), pop(&vm->c))))
EFFECT(lea, push(&vm->a, multiply_add(counter_value(vm), pop(&vm->c), pop(&vm->b))))
EFFECT(lerp, f32_lanes ends = floats(simd_pop64(&vm->b));
       set_top(&vm->a, interpolate(ends[1], ends[0], top(vm->a))))
EFFECT(lerpi,
       set_top(&vm->a, interpolate(f32_from_bits(op.first), f32_from_bits(op.second), top(vm->a))))
EFFECT(clamp_a, set_top(&vm->a, smaller(larger(top(vm->a), f32_from_bits(op.first)),
                                        f32_from_bits(op.second))))

// ---- One operand ----

#define ON_TOP(x, name, result) \
  EFFECT(name##_##x, f32 value = top(vm->x); set_top(&vm->x, result))
#define ON_EACH_TOP(name, result) \
  ON_TOP(a, name, result) ON_TOP(b, name, result) ON_TOP(c, name, result)

ON_EACH_TOP(inc, wasm_f32_add(value, 1))
ON_EACH_TOP(dec, wasm_f32_sub(value, 1))
ON_EACH_TOP(neg, wasm_f32_neg(value))
ON_EACH_TOP(abs, wasm_f32_abs(value))
ON_EACH_TOP(trunc, wasm_f32_trunc(value))
ON_TOP(a, sqrt, wasm_f32_sqrt(value))
ON_TOP(a, floor, wasm_f32_floor(value))
ON_TOP(a, ceil, wasm_f32_ceil(value))
ON_TOP(a, round, wasm_f32_nearest(value))
ON_TOP(a, fract, wasm_f32_sub(value, wasm_f32_floor(value)))
ON_TOP(a, sign, wasm_f32_copysign(value != 0 ? 1.0F : 0.0F, value))

// ---- Comparisons, which give all ones or zero, and choices ----

#define COMPARISON(name, relation, other) \
  EFFECT(cmp_##name, set_top_from(&vm->a, (simd_stack)(floats(vm->a) relation floats(other))))

COMPARISON(eq, ==, simd_pop32(&vm->b))
COMPARISON(neq, !=, simd_pop32(&vm->b))
COMPARISON(gt, >, simd_pop32(&vm->b))
COMPARISON(lt, <, simd_pop32(&vm->b))
COMPARISON(gte, >=, simd_pop32(&vm->b))
COMPARISON(lte, <=, simd_pop32(&vm->b))
COMPARISON(z, ==, (simd_stack){0})
COMPARISON(nz, !=, (simd_stack){0})
    // clang-format on

    // Replaces the top of `stack` by that of one of the others, without a branch.
    INLINE void choose(simd_stack *stack, simd_stack unless_zero, simd_stack if_zero) {
  simd_stack is_zero = (simd_stack)(floats(*stack) == 0);
  __asm__("" : "+x"(is_zero)); // or the compiler makes a scalar choice of it, and then a branch
  set_top_from(stack, (simd_stack)__builtin_ia32_blendvps(floats(unless_zero), floats(if_zero),
                                                          floats(is_zero)));
}

// clang-format off
EFFECT(ifz, choose(&vm->a, vm->a, simd_pop32(&vm->b)))
EFFECT(ifz_a, choose(&vm->a, vm->a, i32_in_lane((i32)op.value)))
EFFECT(ifelse, simd_stack first = simd_pop32(&vm->b); choose(&vm->a, first, simd_pop32(&vm->b)))
EFFECT(ifelse_a, choose(&vm->a, i32_in_lane((i32)op.first), i32_in_lane((i32)op.second)))
// clang-format on

#endif

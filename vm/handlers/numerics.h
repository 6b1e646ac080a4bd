// What each numeric operator means, written once for every model.
//
// Each line stamps out three functions:
//   wasm_NAME        on scalars
//   wasm_NAME_lanes  on the lowest lane of vectors, with any value in the result's other lanes
//   wasm_NAME_trap   on scalars: the trap that comes instead of a result, or TRAP_NONE
// A LANEWISE expression is as true of vectors as of scalars, and stays in the vector unit. The
// others go through lane 0, which for floats is in the vector unit already.
#ifndef VM_HANDLERS_NUMERICS_H
#define VM_HANDLERS_NUMERICS_H

#include "vm/base/types.h"
#include "vm/runtime/trap.h"

typedef i32 i32_lanes __attribute__((vector_size(16)));
typedef i64 i64_lanes __attribute__((vector_size(16)));
typedef f32 f32_lanes __attribute__((vector_size(16)));
typedef f64 f64_lanes __attribute__((vector_size(16)));
typedef int32_t s32_lanes __attribute__((vector_size(16)));
typedef int64_t s64_lanes __attribute__((vector_size(16)));

#define CONVERSIONS(type)                          \
  INLINE type type##_from_bits(uint64_t bits) {    \
    return (vmlab_value){.i64 = bits}.type;        \
  }                                                \
  INLINE type##_lanes type##_in_lane(type value) { \
    return (type##_lanes){value};                  \
  }
NUMBER_TYPES(CONVERSIONS)
#undef CONVERSIONS

// For a result whose other lanes nothing reads, so that no instruction has to clear them.
#define IN_ANY_LANES(type, ...)                                                               \
  INLINE type##_lanes type##_in_any_lanes(type value) {                                       \
    return __builtin_shufflevector(type##_in_lane(value), (type##_lanes){0}, 0, __VA_ARGS__); \
  }
IN_ANY_LANES(i32, -1, -1, -1)
IN_ANY_LANES(f32, -1, -1, -1)
IN_ANY_LANES(i64, -1)
IN_ANY_LANES(f64, -1)
#undef IN_ANY_LANES

#if __has_builtin(__builtin_unpredictable)
#define UNPREDICTABLE(condition) __builtin_unpredictable(condition)
#else
#define UNPREDICTABLE(condition) __builtin_expect_with_probability(!!(condition), 1, 0.5)
#endif

// Compilers choose `select` for conditions that are hard to predict, so it must not branch. x86 has
// no conditional move for floats, so they are blended.
#define SELECT_LANES(type)                                                                      \
  INLINE type##_lanes type##_select_lanes(i32_lanes condition, type##_lanes if_true,            \
                                          type##_lanes if_false) {                              \
    i32_lanes is_false = (i32_lanes)(condition == 0);                                           \
    if (sizeof(type) > sizeof(i32))                                                             \
      is_false = __builtin_shufflevector(is_false, is_false, 0, 0, 0, 0);                       \
    return (type##_lanes)(((i32_lanes)if_true & ~is_false) | ((i32_lanes)if_false & is_false)); \
  }
#define SELECT_INTEGER(type)                                                             \
  INLINE type type##_select(i32 condition, type if_true, type if_false) {                \
    __asm__("" : "+r"(if_true), "+r"(if_false)); /* or their loads sink into branches */ \
    return UNPREDICTABLE(condition) ? if_true : if_false;                                \
  }
#define SELECT_FLOAT(type)                                                      \
  INLINE type type##_select(i32 condition, type if_true, type if_false) {       \
    return type##_select_lanes(i32_in_lane(condition), type##_in_lane(if_true), \
                               type##_in_lane(if_false))[0];                    \
  }
NUMBER_TYPES(SELECT_LANES)
SELECT_INTEGER(i32)
SELECT_INTEGER(i64)
SELECT_FLOAT(f32)
SELECT_FLOAT(f64)
#undef SELECT_LANES
#undef SELECT_INTEGER
#undef SELECT_FLOAT

INLINE i32 f32_bits(f32 value) {
  return (vmlab_value){.f32 = value}.i32;
}
INLINE i64 f64_bits(f64 value) {
  return (vmlab_value){.f64 = value}.i64;
}

// clang-format off
#define SIGNED(value) \
  ((__typeof__(_Generic((value), i32: (int32_t)0, i64: (int64_t)0, \
                        i32_lanes: (s32_lanes){0}, i64_lanes: (s64_lanes){0})))(value))
// clang-format on

#define UNARY_FORMS(name, in, out, scalar, lanes, fault)                  \
  INLINE out wasm_##name(in value) {                                      \
    return (out)(scalar);                                                 \
  }                                                                       \
  INLINE out##_lanes wasm_##name##_lanes(in##_lanes value) {              \
    return (out##_lanes)(lanes);                                          \
  }                                                                       \
  INLINE enum trap wasm_##name##_trap(in value __attribute__((unused))) { \
    return fault;                                                         \
  }

#define BINARY_FORMS(name, in, out, scalar, lanes, fault)                  \
  INLINE out wasm_##name(in lhs, in rhs) {                                 \
    return (out)(scalar);                                                  \
  }                                                                        \
  INLINE out##_lanes wasm_##name##_lanes(in##_lanes lhs, in##_lanes rhs) { \
    return (out##_lanes)(lanes);                                           \
  }                                                                        \
  INLINE enum trap wasm_##name##_trap(in lhs __attribute__((unused)),      \
                                      in rhs __attribute__((unused))) {    \
    return fault;                                                          \
  }

// Left alone, a compiler that sees a scalar go in or come out computes with scalars instead.
#define IN_VECTOR_UNIT(operand, expression) \
  ({                                        \
    __asm__("" : "+x"(operand));            \
    __auto_type lanes = expression;         \
    __asm__("" : "+x"(lanes));              \
    lanes;                                  \
  })
#define LANEWISE_UNARY(name, in, out, result) \
  UNARY_FORMS(name, in, out, result, IN_VECTOR_UNIT(value, result), TRAP_NONE)
#define LANEWISE(name, in, out, result) \
  BINARY_FORMS(name, in, out, result, IN_VECTOR_UNIT(lhs, result), TRAP_NONE)
#define UNARY(name, in, out, result, fault) \
  UNARY_FORMS(name, in, out, result, out##_in_any_lanes(wasm_##name(value[0])), fault)
#define BINARY(name, in, out, result, fault) \
  BINARY_FORMS(name, in, out, result, out##_in_any_lanes(wasm_##name(lhs[0], rhs[0])), fault)
// x86's scalar arithmetic leaves the other lanes as the left operand has them.
#define MERGING(name, type, result)                    \
  BINARY_FORMS(name, type, type, result, ({            \
                 lhs[0] = wasm_##name(lhs[0], rhs[0]); \
                 lhs;                                  \
               }),                                     \
               TRAP_NONE)
#define EXTENSION(name, widened)                                                                   \
  UNARY_FORMS(name, i32, i64, widened,                                                             \
              __builtin_convertvector(__builtin_shufflevector(widened, widened, 0, 1), i64_lanes), \
              TRAP_NONE)

// ---- Integers ----

INLINE enum trap divisor_trap(i64 divisor) {
  return divisor == 0 ? TRAP_DIVIDE_BY_ZERO : TRAP_NONE;
}

// The smallest integer over -1 has no result.
INLINE enum trap quotient_trap(int64_t dividend, int64_t divisor, int64_t smallest) {
  if (__builtin_expect(divisor == -1, 0)) {
    __asm__ volatile(""); // as one test, the two take more registers than a handler may have
    if (dividend == smallest)
      return TRAP_INTEGER_OVERFLOW;
  }
  return divisor_trap((i64)divisor);
}

// clang-format off
LANEWISE(i32_add, i32, i32, lhs + rhs)
LANEWISE(i32_sub, i32, i32, lhs - rhs)
LANEWISE(i32_mul, i32, i32, lhs * rhs)
LANEWISE(i32_and, i32, i32, lhs & rhs)
LANEWISE(i32_or, i32, i32, lhs | rhs)
LANEWISE(i32_xor, i32, i32, lhs ^ rhs)
LANEWISE(i32_shl, i32, i32, lhs << (rhs & 31))
LANEWISE(i32_shr_u, i32, i32, lhs >> (rhs & 31))
LANEWISE(i32_shr_s, i32, i32, SIGNED(lhs) >> SIGNED(rhs & 31))
LANEWISE(i32_rotl, i32, i32, lhs << (rhs & 31) | lhs >> (-rhs & 31))
LANEWISE(i32_rotr, i32, i32, lhs >> (rhs & 31) | lhs << (-rhs & 31))
BINARY(i32_div_u, i32, i32, lhs / rhs, divisor_trap(rhs))
BINARY(i32_rem_u, i32, i32, lhs % rhs, divisor_trap(rhs))
BINARY(i32_div_s, i32, i32, SIGNED(lhs) / SIGNED(rhs),
       quotient_trap(SIGNED(lhs), SIGNED(rhs), INT32_MIN))
BINARY(i32_rem_s, i32, i32, SIGNED(rhs) == -1 ? 0 : SIGNED(lhs) % SIGNED(rhs), divisor_trap(rhs))
UNARY(i32_clz, i32, i32, value ? __builtin_clz(value) : 32, TRAP_NONE)
UNARY(i32_ctz, i32, i32, value ? __builtin_ctz(value) : 32, TRAP_NONE)
UNARY(i32_popcnt, i32, i32, __builtin_popcount(value), TRAP_NONE)
LANEWISE_UNARY(i32_extend8_s, i32, i32, SIGNED(value << 24) >> 24)
LANEWISE_UNARY(i32_extend16_s, i32, i32, SIGNED(value << 16) >> 16)

LANEWISE(i64_add, i64, i64, lhs + rhs)
LANEWISE(i64_sub, i64, i64, lhs - rhs)
LANEWISE(i64_mul, i64, i64, lhs * rhs)
LANEWISE(i64_and, i64, i64, lhs & rhs)
LANEWISE(i64_or, i64, i64, lhs | rhs)
LANEWISE(i64_xor, i64, i64, lhs ^ rhs)
LANEWISE(i64_shl, i64, i64, lhs << (rhs & 63))
LANEWISE(i64_shr_u, i64, i64, lhs >> (rhs & 63))
LANEWISE(i64_shr_s, i64, i64, SIGNED(lhs) >> SIGNED(rhs & 63))
LANEWISE(i64_rotl, i64, i64, lhs << (rhs & 63) | lhs >> (-rhs & 63))
LANEWISE(i64_rotr, i64, i64, lhs >> (rhs & 63) | lhs << (-rhs & 63))
BINARY(i64_div_u, i64, i64, lhs / rhs, divisor_trap(rhs))
BINARY(i64_rem_u, i64, i64, lhs % rhs, divisor_trap(rhs))
BINARY(i64_div_s, i64, i64, SIGNED(lhs) / SIGNED(rhs),
       quotient_trap(SIGNED(lhs), SIGNED(rhs), INT64_MIN))
BINARY(i64_rem_s, i64, i64, SIGNED(rhs) == -1 ? 0 : SIGNED(lhs) % SIGNED(rhs), divisor_trap(rhs))
UNARY(i64_clz, i64, i64, value ? __builtin_clzll(value) : 64, TRAP_NONE)
UNARY(i64_ctz, i64, i64, value ? __builtin_ctzll(value) : 64, TRAP_NONE)
UNARY(i64_popcnt, i64, i64, __builtin_popcountll(value), TRAP_NONE)
LANEWISE_UNARY(i64_extend8_s, i64, i64, SIGNED(value << 56) >> 56)
LANEWISE_UNARY(i64_extend16_s, i64, i64, SIGNED(value << 48) >> 48)
LANEWISE_UNARY(i64_extend32_s, i64, i64, SIGNED(value << 32) >> 32)

LANEWISE_UNARY(i32_wrap_i64, i64, i32, value)
EXTENSION(i64_extend_i32_s, SIGNED(value))
EXTENSION(i64_extend_i32_u, value)

// A true comparison of vectors is all ones.
LANEWISE(i32_eq, i32, i32, (lhs == rhs) & 1)
LANEWISE(i32_ne, i32, i32, (lhs != rhs) & 1)
LANEWISE(i32_lt_u, i32, i32, (lhs < rhs) & 1)
LANEWISE(i32_gt_u, i32, i32, (lhs > rhs) & 1)
LANEWISE(i32_le_u, i32, i32, (lhs <= rhs) & 1)
LANEWISE(i32_ge_u, i32, i32, (lhs >= rhs) & 1)
LANEWISE(i32_lt_s, i32, i32, (SIGNED(lhs) < SIGNED(rhs)) & 1)
LANEWISE(i32_gt_s, i32, i32, (SIGNED(lhs) > SIGNED(rhs)) & 1)
LANEWISE(i32_le_s, i32, i32, (SIGNED(lhs) <= SIGNED(rhs)) & 1)
LANEWISE(i32_ge_s, i32, i32, (SIGNED(lhs) >= SIGNED(rhs)) & 1)
LANEWISE(i64_eq, i64, i32, (lhs == rhs) & 1)
LANEWISE(i64_ne, i64, i32, (lhs != rhs) & 1)
LANEWISE(i64_lt_u, i64, i32, (lhs < rhs) & 1)
LANEWISE(i64_gt_u, i64, i32, (lhs > rhs) & 1)
LANEWISE(i64_le_u, i64, i32, (lhs <= rhs) & 1)
LANEWISE(i64_ge_u, i64, i32, (lhs >= rhs) & 1)
LANEWISE(i64_lt_s, i64, i32, (SIGNED(lhs) < SIGNED(rhs)) & 1)
LANEWISE(i64_gt_s, i64, i32, (SIGNED(lhs) > SIGNED(rhs)) & 1)
LANEWISE(i64_le_s, i64, i32, (SIGNED(lhs) <= SIGNED(rhs)) & 1)
LANEWISE(i64_ge_s, i64, i32, (SIGNED(lhs) >= SIGNED(rhs)) & 1)
// clang-format on

// ---- Floats ----

// x86's own minimum and maximum are wrong for NaNs and for zeroes of unlike sign.
#define EXTREMES(type)                                              \
  INLINE type type##_minimum(type lhs, type rhs) {                  \
    if (lhs == rhs)                                                 \
      return type##_from_bits(type##_bits(lhs) | type##_bits(rhs)); \
    if (__builtin_isunordered(lhs, rhs))                            \
      return lhs + rhs;                                             \
    return lhs < rhs ? lhs : rhs;                                   \
  }                                                                 \
  INLINE type type##_maximum(type lhs, type rhs) {                  \
    return -type##_minimum(-lhs, -rhs);                             \
  }
EXTREMES(f32)
EXTREMES(f64)
#undef EXTREMES

// clang-format off
MERGING(f32_add, f32, lhs + rhs)
MERGING(f32_sub, f32, lhs - rhs)
MERGING(f32_mul, f32, lhs * rhs)
MERGING(f32_div, f32, lhs / rhs)
BINARY(f32_min, f32, f32, f32_minimum(lhs, rhs), TRAP_NONE)
BINARY(f32_max, f32, f32, f32_maximum(lhs, rhs), TRAP_NONE)
BINARY(f32_copysign, f32, f32, __builtin_copysignf(lhs, rhs), TRAP_NONE)
LANEWISE(f32_eq, f32, i32, (lhs == rhs) & 1)
LANEWISE(f32_ne, f32, i32, (lhs != rhs) & 1)
LANEWISE(f32_lt, f32, i32, (lhs < rhs) & 1)
LANEWISE(f32_gt, f32, i32, (lhs > rhs) & 1)
LANEWISE(f32_le, f32, i32, (lhs <= rhs) & 1)
LANEWISE(f32_ge, f32, i32, (lhs >= rhs) & 1)
UNARY(f32_neg, f32, f32, -value, TRAP_NONE)
UNARY(f32_abs, f32, f32, __builtin_fabsf(value), TRAP_NONE)
UNARY(f32_ceil, f32, f32, __builtin_ceilf(value), TRAP_NONE)
UNARY(f32_floor, f32, f32, __builtin_floorf(value), TRAP_NONE)
UNARY(f32_trunc, f32, f32, __builtin_truncf(value), TRAP_NONE)
UNARY(f32_nearest, f32, f32, __builtin_nearbyintf(value), TRAP_NONE)
UNARY(f32_sqrt, f32, f32, __builtin_sqrtf(value), TRAP_NONE)
UNARY(f32_convert_i32_s, i32, f32, SIGNED(value), TRAP_NONE)
UNARY(f32_convert_i32_u, i32, f32, value, TRAP_NONE)
UNARY(f32_convert_i64_s, i64, f32, SIGNED(value), TRAP_NONE)
UNARY(f32_convert_i64_u, i64, f32, value, TRAP_NONE)

MERGING(f64_add, f64, lhs + rhs)
MERGING(f64_sub, f64, lhs - rhs)
MERGING(f64_mul, f64, lhs * rhs)
MERGING(f64_div, f64, lhs / rhs)
BINARY(f64_min, f64, f64, f64_minimum(lhs, rhs), TRAP_NONE)
BINARY(f64_max, f64, f64, f64_maximum(lhs, rhs), TRAP_NONE)
BINARY(f64_copysign, f64, f64, __builtin_copysign(lhs, rhs), TRAP_NONE)
LANEWISE(f64_eq, f64, i32, (lhs == rhs) & 1)
LANEWISE(f64_ne, f64, i32, (lhs != rhs) & 1)
LANEWISE(f64_lt, f64, i32, (lhs < rhs) & 1)
LANEWISE(f64_gt, f64, i32, (lhs > rhs) & 1)
LANEWISE(f64_le, f64, i32, (lhs <= rhs) & 1)
LANEWISE(f64_ge, f64, i32, (lhs >= rhs) & 1)
UNARY(f64_neg, f64, f64, -value, TRAP_NONE)
UNARY(f64_abs, f64, f64, __builtin_fabs(value), TRAP_NONE)
UNARY(f64_ceil, f64, f64, __builtin_ceil(value), TRAP_NONE)
UNARY(f64_floor, f64, f64, __builtin_floor(value), TRAP_NONE)
UNARY(f64_trunc, f64, f64, __builtin_trunc(value), TRAP_NONE)
UNARY(f64_nearest, f64, f64, __builtin_nearbyint(value), TRAP_NONE)
UNARY(f64_sqrt, f64, f64, __builtin_sqrt(value), TRAP_NONE)
UNARY(f64_convert_i32_s, i32, f64, SIGNED(value), TRAP_NONE)
UNARY(f64_convert_i32_u, i32, f64, value, TRAP_NONE)
UNARY(f64_convert_i64_s, i64, f64, SIGNED(value), TRAP_NONE)
UNARY(f64_convert_i64_u, i64, f64, value, TRAP_NONE)

UNARY(f32_demote_f64, f64, f32, value, TRAP_NONE)
UNARY(f64_promote_f32, f32, f64, value, TRAP_NONE)
UNARY(i32_reinterpret_f32, f32, i32, f32_bits(value), TRAP_NONE)
UNARY(i64_reinterpret_f64, f64, i64, f64_bits(value), TRAP_NONE)
UNARY(f32_reinterpret_i32, i32, f32, f32_from_bits(value), TRAP_NONE)
UNARY(f64_reinterpret_i64, i64, f64, f64_from_bits(value), TRAP_NONE)
// clang-format on

// ---- Floats to integers ----

// `below` and `above` are the nearest doubles whose integer part is out of range.
INLINE enum trap truncation_trap(f64 value, f64 below, f64 above) {
  if (value > below && value < above)
    return TRAP_NONE;
  return __builtin_isnan(value) ? TRAP_INVALID_CONVERSION : TRAP_INTEGER_OVERFLOW;
}

INLINE i64 saturated(f64 value, i64 smallest, i64 largest) {
  if (__builtin_isnan(value))
    return 0;
  return value < 0 ? smallest : largest;
}

// clang-format off
#define TRUNCATION(out, in, sign, integer, below, above, smallest, largest)                        \
  UNARY(out##_trunc_##in##_##sign, in, out, (integer)value, truncation_trap(value, below, above))  \
  UNARY(out##_trunc_sat_##in##_##sign, in, out,                                                    \
        truncation_trap(value, below, above) ? saturated(value, smallest, largest)                 \
                                             : (i64)(integer)value, TRAP_NONE)

TRUNCATION(i32, f32, s, int32_t, -0x1.00000002p31, 0x1p31, INT32_MIN, INT32_MAX)
TRUNCATION(i32, f32, u, uint32_t, -1.0, 0x1p32, 0, UINT32_MAX)
TRUNCATION(i64, f32, s, int64_t, -0x1.0000000000001p63, 0x1p63, INT64_MIN, INT64_MAX)
TRUNCATION(i64, f32, u, uint64_t, -1.0, 0x1p64, 0, UINT64_MAX)
TRUNCATION(i32, f64, s, int32_t, -0x1.00000002p31, 0x1p31, INT32_MIN, INT32_MAX)
TRUNCATION(i32, f64, u, uint32_t, -1.0, 0x1p32, 0, UINT32_MAX)
TRUNCATION(i64, f64, s, int64_t, -0x1.0000000000001p63, 0x1p63, INT64_MIN, INT64_MAX)
TRUNCATION(i64, f64, u, uint64_t, -1.0, 0x1p64, 0, UINT64_MAX)
// clang-format on

#undef TRUNCATION
#undef EXTENSION
#undef BINARY
#undef MERGING
#undef UNARY
#undef IN_VECTOR_UNIT
#undef LANEWISE
#undef LANEWISE_UNARY
#undef BINARY_FORMS
#undef UNARY_FORMS
#undef SIGNED

#endif

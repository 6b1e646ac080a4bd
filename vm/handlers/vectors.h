// What each vector operator of the engines means, written once for every model, as wasm_NAME.
// rare_vectors.h has those of the runtime. Whoever includes this must be compiled for AVX2.
#ifndef VM_HANDLERS_VECTORS_H
#define VM_HANDLERS_VECTORS_H

#include "vm/handlers/numerics.h"
#include "vm/module/vector_operators.h"

#include <nmmintrin.h> // immintrin.h would take a tenth of the time that an engine compiles in

typedef uint8_t i8_lanes __attribute__((vector_size(16)));
typedef int8_t s8_lanes __attribute__((vector_size(16)));
typedef uint16_t i16_lanes __attribute__((vector_size(16)));
typedef int16_t s16_lanes __attribute__((vector_size(16)));

// ---- Moves ----

typedef v128 unaligned_v128 __attribute__((aligned(1), may_alias));

INLINE v128 read_vector(const vmlab_value *slots) {
  return *(const unaligned_v128 *)slots;
}

INLINE void write_vector(vmlab_value *slots, v128 value) {
  *(unaligned_v128 *)slots = value;
}

INLINE v128 v128_from_halves(uint64_t low, uint64_t high) {
  return (v128)(i64_lanes){low, high};
}

// As in access.h.
INLINE v128 wasm_v128_load(const uint8_t *memory, i32 address, uint64_t offset) {
  return *(const volatile unaligned_v128 *)(memory + offset + address);
}

INLINE void wasm_v128_store(uint8_t *memory, i32 address, uint64_t offset, v128 value) {
  *(volatile unaligned_v128 *)(memory + offset + address) = value;
}

// ---- The shapes of operators. In the expression, the vectors have the type LANES_lanes. ----

#define DEFINE_BINARY(name, lanes, ...)            \
  INLINE v128 wasm_##name(v128 left, v128 right) { \
    lanes##_lanes lhs = (lanes##_lanes)left;       \
    lanes##_lanes rhs = (lanes##_lanes)right;      \
    return (v128)(__VA_ARGS__);                    \
  }
#define DEFINE_INTRINSIC(name, intrinsic)       \
  INLINE v128 wasm_##name(v128 lhs, v128 rhs) { \
    return intrinsic(lhs, rhs);                 \
  }
#define DEFINE_UNARY(name, lanes, out, ...)       \
  INLINE out wasm_##name(v128 operand) {          \
    lanes##_lanes value = (lanes##_lanes)operand; \
    return (out)(__VA_ARGS__);                    \
  }
#define DEFINE_SHIFT(name, intrinsic, bits)                            \
  INLINE v128 wasm_##name(v128 value, i32 count) {                     \
    return intrinsic(value, _mm_cvtsi32_si128((int)(count % (bits)))); \
  }
#define DEFINE_FROM(name, in, ...)    \
  INLINE v128 wasm_##name(in value) { \
    return (v128)(__VA_ARGS__);       \
  }

typedef v128 whole_lanes; // for an intrinsic on integers

// x86's minimum and maximum give the second operand for a NaN or for two zeroes. So they are taken
// both ways round, and a NaN is made the canonical one.
#define DEFINE_EXTREMES(lanes, suffix)                                                          \
  INLINE v128 lanes##_or_nan(lanes##_lanes lhs, lanes##_lanes rhs, v128 ordered) {              \
    v128 is_nan = (v128)_mm_cmpunord_##suffix(lhs, rhs);                                        \
    return _mm_blendv_epi8(ordered, (v128)_mm_set1_##suffix((lanes)__builtin_nan("")), is_nan); \
  }                                                                                             \
  INLINE v128 lanes##_lanes_minimum(lanes##_lanes lhs, lanes##_lanes rhs) {                     \
    return lanes##_or_nan(lhs, rhs,                                                             \
                          (v128)_mm_min_##suffix(lhs, rhs) | (v128)_mm_min_##suffix(rhs, lhs)); \
  }                                                                                             \
  INLINE v128 lanes##_lanes_maximum(lanes##_lanes lhs, lanes##_lanes rhs) {                     \
    return lanes##_or_nan(lhs, rhs,                                                             \
                          (v128)_mm_max_##suffix(lhs, rhs) & (v128)_mm_max_##suffix(rhs, lhs)); \
  }
DEFINE_EXTREMES(f32, ps)
DEFINE_EXTREMES(f64, pd)

// ---- Bits and bytes ----

// pshufb gives zero where the high bit of a lane's number is set.
INLINE v128 wasm_i8x16_swizzle(v128 value, v128 lanes) {
  return _mm_shuffle_epi8(value, _mm_adds_epu8(lanes, _mm_set1_epi8(0x70)));
}

INLINE v128 wasm_i8x16_shuffle(v128 first, v128 second, v128 lanes) {
  return wasm_i8x16_swizzle(first, lanes) | _mm_shuffle_epi8(second, (v128)((i8_lanes)lanes - 16));
}

INLINE v128 wasm_v128_bitselect(v128 if_set, v128 if_clear, v128 mask) {
  return (if_set & mask) | (if_clear & ~mask);
}

// The lane is an operand, so a shuffle brings its bytes to the bottom.
#define DEFINE_EXTRACTION(name, code, out, stored)                                      \
  INLINE out wasm_##name(v128 value, uint64_t lane) {                                   \
    typedef stored lanes __attribute__((vector_size(16)));                              \
    uint64_t bytes = 0x0706050403020100 + (lane * sizeof(stored) * 0x0101010101010101); \
    if (sizeof(stored) <= sizeof(i32))                                                  \
      bytes = (i32)bytes;                                                               \
    return (out)((lanes)_mm_shuffle_epi8(value, v128_from_halves(bytes, 0)))[0];        \
  }
VECTOR_EXTRACTIONS(DEFINE_EXTRACTION)

// clang-format off
DEFINE_BINARY(v128_and, whole, lhs & rhs)
DEFINE_BINARY(v128_or, whole, lhs | rhs)
DEFINE_BINARY(v128_xor, whole, lhs ^ rhs)
DEFINE_BINARY(v128_andnot, whole, lhs & ~rhs)
DEFINE_UNARY(v128_not, whole, v128, ~value)
DEFINE_UNARY(v128_any_true, whole, i32, !_mm_testz_si128(value, value))
DEFINE_FROM(v128_mask, i32, _mm_set1_epi32(value ? -1 : 0))
DEFINE_FROM(v128_from_f32, f32, f32_in_lane(value))
DEFINE_FROM(v128_from_f64, f64, f64_in_lane(value))
DEFINE_FROM(i8x16_splat, i32, _mm_set1_epi8((char)value))
DEFINE_FROM(i16x8_splat, i32, _mm_set1_epi16((short)value))
DEFINE_FROM(i32x4_splat, i32, _mm_set1_epi32((int)value))
DEFINE_FROM(i64x2_splat, i64, _mm_set1_epi64x((long long)value))
DEFINE_FROM(f32x4_splat, f32, _mm_set1_ps(value))
DEFINE_FROM(f64x2_splat, f64, _mm_set1_pd(value))

// ---- Integers ----

DEFINE_BINARY(i8x16_add, i8, lhs + rhs)
DEFINE_BINARY(i8x16_sub, i8, lhs - rhs)
DEFINE_BINARY(i8x16_eq, i8, lhs == rhs)
DEFINE_BINARY(i8x16_lt_s, s8, lhs < rhs)
DEFINE_BINARY(i8x16_lt_u, i8, lhs < rhs)
DEFINE_BINARY(i16x8_add, i16, lhs + rhs)
DEFINE_BINARY(i16x8_sub, i16, lhs - rhs)
DEFINE_BINARY(i16x8_mul, i16, lhs * rhs)
DEFINE_BINARY(i16x8_eq, i16, lhs == rhs)
DEFINE_BINARY(i16x8_lt_s, s16, lhs < rhs)
DEFINE_BINARY(i32x4_add, i32, lhs + rhs)
DEFINE_BINARY(i32x4_sub, i32, lhs - rhs)
DEFINE_BINARY(i32x4_mul, i32, lhs * rhs)
DEFINE_BINARY(i32x4_eq, i32, lhs == rhs)
DEFINE_BINARY(i32x4_lt_s, s32, lhs < rhs)
DEFINE_BINARY(i32x4_lt_u, i32, lhs < rhs)
DEFINE_BINARY(i64x2_add, i64, lhs + rhs)
DEFINE_BINARY(i64x2_sub, i64, lhs - rhs)
DEFINE_BINARY(i64x2_mul, i64, lhs * rhs)
DEFINE_BINARY(i64x2_eq, i64, lhs == rhs)
DEFINE_INTRINSIC(i8x16_add_sat_u, _mm_adds_epu8)
DEFINE_INTRINSIC(i8x16_sub_sat_u, _mm_subs_epu8)
DEFINE_INTRINSIC(i8x16_min_u, _mm_min_epu8)
DEFINE_INTRINSIC(i8x16_max_u, _mm_max_epu8)
DEFINE_INTRINSIC(i8x16_avgr_u, _mm_avg_epu8)
DEFINE_INTRINSIC(i8x16_narrow_i16x8_u, _mm_packus_epi16)
DEFINE_INTRINSIC(i16x8_min_s, _mm_min_epi16)
DEFINE_INTRINSIC(i16x8_max_s, _mm_max_epi16)
DEFINE_INTRINSIC(i16x8_narrow_i32x4_s, _mm_packs_epi32)
DEFINE_INTRINSIC(i16x8_narrow_i32x4_u, _mm_packus_epi32)
DEFINE_INTRINSIC(i32x4_min_s, _mm_min_epi32)
DEFINE_INTRINSIC(i32x4_min_u, _mm_min_epu32)
DEFINE_INTRINSIC(i32x4_max_s, _mm_max_epi32)
DEFINE_INTRINSIC(i32x4_max_u, _mm_max_epu32)
DEFINE_INTRINSIC(i32x4_dot_i16x8_s, _mm_madd_epi16)
DEFINE_SHIFT(i16x8_shl, _mm_sll_epi16, 16)
DEFINE_SHIFT(i16x8_shr_s, _mm_sra_epi16, 16)
DEFINE_SHIFT(i16x8_shr_u, _mm_srl_epi16, 16)
DEFINE_SHIFT(i32x4_shl, _mm_sll_epi32, 32)
DEFINE_SHIFT(i32x4_shr_s, _mm_sra_epi32, 32)
DEFINE_SHIFT(i32x4_shr_u, _mm_srl_epi32, 32)
DEFINE_SHIFT(i64x2_shl, _mm_sll_epi64, 64)
DEFINE_SHIFT(i64x2_shr_u, _mm_srl_epi64, 64)
DEFINE_UNARY(i8x16_all_true, i8, i32, !wasm_v128_any_true((v128)(value == 0)))
DEFINE_UNARY(i32x4_all_true, i32, i32, !wasm_v128_any_true((v128)(value == 0)))
DEFINE_UNARY(i8x16_bitmask, whole, i32, _mm_movemask_epi8(value))
DEFINE_UNARY(i32x4_bitmask, f32, i32, _mm_movemask_ps(value))
DEFINE_UNARY(i16x8_abs, whole, v128, _mm_abs_epi16(value))
DEFINE_UNARY(i32x4_abs, whole, v128, _mm_abs_epi32(value))
DEFINE_UNARY(i32x4_neg, i32, v128, -value)

#define DEFINE_EXTENSIONS(to, from, sign, intrinsic)                                               \
  DEFINE_UNARY(to##_extend_low_##from##_##sign, whole, v128, intrinsic(value))                     \
  DEFINE_UNARY(to##_extend_high_##from##_##sign, whole, v128, intrinsic(_mm_srli_si128(value, 8)))
DEFINE_EXTENSIONS(i16x8, i8x16, s, _mm_cvtepi8_epi16)
DEFINE_EXTENSIONS(i16x8, i8x16, u, _mm_cvtepu8_epi16)
DEFINE_EXTENSIONS(i32x4, i16x8, s, _mm_cvtepi16_epi32)
DEFINE_EXTENSIONS(i32x4, i16x8, u, _mm_cvtepu16_epi32)
DEFINE_EXTENSIONS(i64x2, i32x4, s, _mm_cvtepi32_epi64)
DEFINE_EXTENSIONS(i64x2, i32x4, u, _mm_cvtepu32_epi64)

// ---- Floats ----

DEFINE_BINARY(f32x4_add, f32, lhs + rhs)
DEFINE_BINARY(f32x4_sub, f32, lhs - rhs)
DEFINE_BINARY(f32x4_mul, f32, lhs * rhs)
DEFINE_BINARY(f32x4_div, f32, lhs / rhs)
DEFINE_BINARY(f32x4_eq, f32, lhs == rhs)
DEFINE_BINARY(f32x4_lt, f32, lhs < rhs)
DEFINE_BINARY(f32x4_le, f32, lhs <= rhs)
DEFINE_BINARY(f32x4_min, f32, f32_lanes_minimum(lhs, rhs))
DEFINE_BINARY(f32x4_max, f32, f32_lanes_maximum(lhs, rhs))
DEFINE_BINARY(f32x4_pmin, f32, _mm_min_ps(rhs, lhs))
DEFINE_BINARY(f32x4_pmax, f32, _mm_max_ps(rhs, lhs))
DEFINE_BINARY(f64x2_add, f64, lhs + rhs)
DEFINE_BINARY(f64x2_sub, f64, lhs - rhs)
DEFINE_BINARY(f64x2_mul, f64, lhs * rhs)
DEFINE_BINARY(f64x2_div, f64, lhs / rhs)
DEFINE_BINARY(f64x2_lt, f64, lhs < rhs)
DEFINE_BINARY(f64x2_le, f64, lhs <= rhs)
DEFINE_UNARY(f32x4_abs, i32, v128, value & INT32_MAX)
DEFINE_UNARY(f32x4_neg, f32, v128, -value)
DEFINE_UNARY(f32x4_sqrt, f32, v128, _mm_sqrt_ps(value))
DEFINE_UNARY(f64x2_abs, i64, v128, value & INT64_MAX)
DEFINE_UNARY(f64x2_neg, f64, v128, -value)
DEFINE_UNARY(f64x2_sqrt, f64, v128, _mm_sqrt_pd(value))
DEFINE_UNARY(f32x4_convert_i32x4_s, whole, v128, _mm_cvtepi32_ps(value))
DEFINE_UNARY(f64x2_convert_low_i32x4_s, whole, v128, _mm_cvtepi32_pd(value))
DEFINE_UNARY(f32x4_demote_f64x2_zero, f64, v128, _mm_cvtpd_ps(value))
DEFINE_UNARY(f64x2_promote_low_f32x4, f32, v128, _mm_cvtps_pd(value))
// x86 gives the lowest integer for whatever is out of range, and for a NaN.
DEFINE_UNARY(i32x4_trunc_sat_f32x4_s, f32, v128,
             (_mm_cvttps_epi32(value) ^ (v128)(value >= 0x1p31F)) & (v128)_mm_cmpord_ps(value, value))
// clang-format on

#endif

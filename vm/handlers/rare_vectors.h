// What each rare vector operator means, in the manner of vectors.h.
#ifndef VM_HANDLERS_RARE_VECTORS_H
#define VM_HANDLERS_RARE_VECTORS_H

#include "vm/handlers/vectors.h"

// x86 shifts no bytes. So pairs of them are shifted, and what crossed over is masked off.
INLINE v128 wasm_i8x16_shl(v128 value, i32 count) {
  return wasm_i16x8_shl(value, count % 8) & wasm_i8x16_splat(0xffU << count % 8);
}

INLINE v128 wasm_i8x16_shr_u(v128 value, i32 count) {
  return wasm_i16x8_shr_u(value, count % 8) & wasm_i8x16_splat(0xffU >> count % 8);
}

// After a logical shift, (x ^ sign) - sign spreads the sign from wherever it has got to.
INLINE v128 wasm_i8x16_shr_s(v128 value, i32 count) {
  v128 sign = wasm_i8x16_splat(0x80U >> count % 8);
  return wasm_i8x16_sub(wasm_i8x16_shr_u(value, count) ^ sign, sign);
}

INLINE v128 wasm_i64x2_shr_s(v128 value, i32 count) {
  v128 sign = wasm_i64x2_splat(1ULL << 63 >> count % 64);
  return wasm_i64x2_sub(wasm_i64x2_shr_u(value, count) ^ sign, sign);
}

INLINE v128 wasm_i8x16_popcnt(v128 value) {
  v128 by_nibble = (v128)(i8_lanes){0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
  return wasm_i8x16_add(_mm_shuffle_epi8(by_nibble, value & wasm_i8x16_splat(0x0f)),
                        _mm_shuffle_epi8(by_nibble, wasm_i8x16_shr_u(value, 4)));
}

// Only -1 times -1 overflows, and it wraps to the one result that nothing else has.
INLINE v128 wasm_i16x8_q15mulr_sat_s(v128 lhs, v128 rhs) {
  v128 product = _mm_mulhrs_epi16(lhs, rhs);
  return product ^ wasm_i16x8_eq(product, wasm_i16x8_splat(0x8000));
}

// A sum with 2^52 has a double's integer part in its low bits. The maximum drops a NaN.
INLINE v128 wasm_i32x4_trunc_sat_f64x2_u_zero(v128 operand) {
  f64_lanes within =
      _mm_min_pd(_mm_max_pd((f64_lanes)operand, _mm_setzero_pd()), _mm_set1_pd(UINT32_MAX));
  f64_lanes whole = _mm_round_pd(within, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
  return (v128)__builtin_shufflevector((i32_lanes)(whole + 0x1p52), (i32_lanes){0}, 0, 2, 4, 4);
}

INLINE v128 wasm_i32x4_trunc_sat_f32x4_u(v128 value) {
  v128 low = wasm_f64x2_promote_low_f32x4(value);
  v128 high = wasm_f64x2_promote_low_f32x4(_mm_srli_si128(value, 8));
  return _mm_unpacklo_epi64(wasm_i32x4_trunc_sat_f64x2_u_zero(low),
                            wasm_i32x4_trunc_sat_f64x2_u_zero(high));
}

// clang-format off
DEFINE_INTRINSIC(i8x16_add_sat_s, _mm_adds_epi8)
DEFINE_INTRINSIC(i8x16_sub_sat_s, _mm_subs_epi8)
DEFINE_INTRINSIC(i8x16_min_s, _mm_min_epi8)
DEFINE_INTRINSIC(i8x16_max_s, _mm_max_epi8)
DEFINE_INTRINSIC(i8x16_narrow_i16x8_s, _mm_packs_epi16)
DEFINE_INTRINSIC(i16x8_add_sat_s, _mm_adds_epi16)
DEFINE_INTRINSIC(i16x8_add_sat_u, _mm_adds_epu16)
DEFINE_INTRINSIC(i16x8_sub_sat_s, _mm_subs_epi16)
DEFINE_INTRINSIC(i16x8_sub_sat_u, _mm_subs_epu16)
DEFINE_INTRINSIC(i16x8_min_u, _mm_min_epu16)
DEFINE_INTRINSIC(i16x8_max_u, _mm_max_epu16)
DEFINE_INTRINSIC(i16x8_avgr_u, _mm_avg_epu16)
DEFINE_BINARY(i16x8_lt_u, i16, lhs < rhs)
DEFINE_BINARY(i64x2_lt_s, s64, lhs < rhs)
DEFINE_BINARY(f64x2_eq, f64, lhs == rhs)
DEFINE_BINARY(f64x2_min, f64, f64_lanes_minimum(lhs, rhs))
DEFINE_BINARY(f64x2_max, f64, f64_lanes_maximum(lhs, rhs))
DEFINE_BINARY(f64x2_pmin, f64, _mm_min_pd(rhs, lhs))
DEFINE_BINARY(f64x2_pmax, f64, _mm_max_pd(rhs, lhs))
DEFINE_UNARY(i8x16_abs, whole, v128, _mm_abs_epi8(value))
DEFINE_UNARY(i64x2_abs, i64, v128, (value ^ -(value >> 63)) + (value >> 63))
DEFINE_UNARY(i8x16_neg, i8, v128, -value)
DEFINE_UNARY(i16x8_neg, i16, v128, -value)
DEFINE_UNARY(i64x2_neg, i64, v128, -value)
DEFINE_UNARY(i16x8_all_true, i16, i32, !wasm_v128_any_true((v128)(value == 0)))
DEFINE_UNARY(i64x2_all_true, i64, i32, !wasm_v128_any_true((v128)(value == 0)))
DEFINE_UNARY(i16x8_bitmask, whole, i32, _mm_movemask_epi8(_mm_packs_epi16(value, _mm_setzero_si128())))
DEFINE_UNARY(i64x2_bitmask, f64, i32, _mm_movemask_pd(value))
DEFINE_UNARY(i16x8_extadd_pairwise_i8x16_s, whole, v128, _mm_maddubs_epi16(_mm_set1_epi8(1), value))
DEFINE_UNARY(i16x8_extadd_pairwise_i8x16_u, whole, v128, _mm_maddubs_epi16(value, _mm_set1_epi8(1)))
DEFINE_UNARY(i32x4_extadd_pairwise_i16x8_s, whole, v128, _mm_madd_epi16(value, _mm_set1_epi16(1)))
DEFINE_UNARY(i32x4_extadd_pairwise_i16x8_u, i32, v128, (value & 0xffff) + (value >> 16))
DEFINE_UNARY(f32x4_convert_i32x4_u, i32, v128, __builtin_convertvector(value, f32_lanes))
DEFINE_UNARY(f64x2_convert_low_i32x4_u, whole, v128,
             (f64_lanes)(_mm_cvtepu32_epi64(value) | wasm_f64x2_splat(0x1p52)) - 0x1p52)
DEFINE_UNARY(i32x4_trunc_sat_f64x2_s_zero, f64, v128,
             _mm_cvttpd_epi32(_mm_min_pd(_mm_and_pd(value, _mm_cmpord_pd(value, value)),
                                         _mm_set1_pd(INT32_MAX))))

#define DEFINE_ROUNDING(name, mode)                                                                \
  DEFINE_UNARY(f32x4_##name, f32, v128, _mm_round_ps(value, (mode) | _MM_FROUND_NO_EXC))           \
  DEFINE_UNARY(f64x2_##name, f64, v128, _mm_round_pd(value, (mode) | _MM_FROUND_NO_EXC))
DEFINE_ROUNDING(ceil, _MM_FROUND_TO_POS_INF)
DEFINE_ROUNDING(floor, _MM_FROUND_TO_NEG_INF)
DEFINE_ROUNDING(trunc, _MM_FROUND_TO_ZERO)
DEFINE_ROUNDING(nearest, _MM_FROUND_TO_NEAREST_INT)
// clang-format on

#endif

// The one list of the vector operators that engines or the runtime carry out. A code is what
// follows the prefix 0xfd in a module. The other vector instructions are rewritten to these: see
// vm/module/vector_instructions.c.
//
// Every handler is compiled once for each engine, so the lists are split by how often compiled C
// uses an operator. A hot one may have a handler for each place that an operand comes from, a
// common one has a single handler, and a rare one is a service, of which all engines share one
// copy.
#ifndef VM_MODULE_VECTOR_OPERATORS_H
#define VM_MODULE_VECTOR_OPERATORS_H

#include "vm/base/types.h"

// X(name, code): two vectors give a vector. Only the first list's operands can be exchanged.

#define VECTOR_HOT_COMMUTATIVE(X) \
  X(v128_and, 0x4e)               \
  X(v128_or, 0x50)                \
  X(v128_xor, 0x51)               \
  X(i8x16_add, 0x6e)              \
  X(i16x8_add, 0x8e)              \
  X(i32x4_add, 0xae)              \
  X(i64x2_add, 0xce)              \
  X(i16x8_mul, 0x95)              \
  X(i32x4_mul, 0xb5)              \
  X(f32x4_add, 0xe4)              \
  X(f32x4_mul, 0xe6)              \
  X(f64x2_add, 0xf0)              \
  X(f64x2_mul, 0xf2)

#define VECTOR_HOT_ORDERED(X) \
  X(i8x16_swizzle, 0x0e)      \
  X(i16x8_sub, 0x91)          \
  X(i32x4_sub, 0xb1)          \
  X(f32x4_sub, 0xe5)          \
  X(f64x2_sub, 0xf1)

#define VECTOR_COMMON_BINARY(X) \
  X(v128_andnot, 0x4f)          \
  X(i8x16_eq, 0x23)             \
  X(i8x16_lt_s, 0x25)           \
  X(i8x16_lt_u, 0x26)           \
  X(i8x16_sub, 0x71)            \
  X(i8x16_add_sat_u, 0x70)      \
  X(i8x16_sub_sat_u, 0x73)      \
  X(i8x16_min_u, 0x77)          \
  X(i8x16_max_u, 0x79)          \
  X(i8x16_avgr_u, 0x7b)         \
  X(i8x16_narrow_i16x8_u, 0x66) \
  X(i16x8_eq, 0x2d)             \
  X(i16x8_lt_s, 0x2f)           \
  X(i16x8_min_s, 0x96)          \
  X(i16x8_max_s, 0x98)          \
  X(i16x8_narrow_i32x4_s, 0x85) \
  X(i16x8_narrow_i32x4_u, 0x86) \
  X(i32x4_eq, 0x37)             \
  X(i32x4_lt_s, 0x39)           \
  X(i32x4_lt_u, 0x3a)           \
  X(i32x4_min_s, 0xb6)          \
  X(i32x4_min_u, 0xb7)          \
  X(i32x4_max_s, 0xb8)          \
  X(i32x4_max_u, 0xb9)          \
  X(i32x4_dot_i16x8_s, 0xba)    \
  X(i64x2_eq, 0xd6)             \
  X(i64x2_sub, 0xd1)            \
  X(i64x2_mul, 0xd5)            \
  X(f32x4_eq, 0x41)             \
  X(f32x4_lt, 0x43)             \
  X(f32x4_le, 0x45)             \
  X(f32x4_div, 0xe7)            \
  X(f32x4_min, 0xe8)            \
  X(f32x4_max, 0xe9)            \
  X(f32x4_pmin, 0xea)           \
  X(f32x4_pmax, 0xeb)           \
  X(f64x2_lt, 0x49)             \
  X(f64x2_le, 0x4b)             \
  X(f64x2_div, 0xf3)

#define VECTOR_RARE_BINARY(X)   \
  X(i8x16_add_sat_s, 0x6f)      \
  X(i8x16_sub_sat_s, 0x72)      \
  X(i8x16_min_s, 0x76)          \
  X(i8x16_max_s, 0x78)          \
  X(i8x16_narrow_i16x8_s, 0x65) \
  X(i16x8_lt_u, 0x30)           \
  X(i16x8_add_sat_s, 0x8f)      \
  X(i16x8_add_sat_u, 0x90)      \
  X(i16x8_sub_sat_s, 0x92)      \
  X(i16x8_sub_sat_u, 0x93)      \
  X(i16x8_min_u, 0x97)          \
  X(i16x8_max_u, 0x99)          \
  X(i16x8_avgr_u, 0x9b)         \
  X(i16x8_q15mulr_sat_s, 0x82)  \
  X(i64x2_lt_s, 0xd8)           \
  X(f64x2_eq, 0x47)             \
  X(f64x2_min, 0xf4)            \
  X(f64x2_max, 0xf5)            \
  X(f64x2_pmin, 0xf6)           \
  X(f64x2_pmax, 0xf7)

// X(name, code): a vector and an i32 give a vector.

#define VECTOR_COMMON_SHIFTS(X) \
  X(i16x8_shl, 0x8b)            \
  X(i16x8_shr_s, 0x8c)          \
  X(i16x8_shr_u, 0x8d)          \
  X(i32x4_shl, 0xab)            \
  X(i32x4_shr_s, 0xac)          \
  X(i32x4_shr_u, 0xad)          \
  X(i64x2_shl, 0xcb)            \
  X(i64x2_shr_u, 0xcd)

#define VECTOR_RARE_SHIFTS(X) \
  X(i8x16_shl, 0x6b)          \
  X(i8x16_shr_s, 0x6c)        \
  X(i8x16_shr_u, 0x6d)        \
  X(i64x2_shr_s, 0xcc)

// X(name, code, type of the operand, type of the result)

#define VECTOR_COMMON_UNARY(X)                   \
  X(i8x16_splat, 0x0f, i32, v128)                \
  X(i16x8_splat, 0x10, i32, v128)                \
  X(i32x4_splat, 0x11, i32, v128)                \
  X(i64x2_splat, 0x12, i64, v128)                \
  X(f32x4_splat, 0x13, f32, v128)                \
  X(f64x2_splat, 0x14, f64, v128)                \
  X(v128_not, 0x4d, v128, v128)                  \
  X(v128_any_true, 0x53, v128, i32)              \
  X(i8x16_all_true, 0x63, v128, i32)             \
  X(i8x16_bitmask, 0x64, v128, i32)              \
  X(i32x4_all_true, 0xa3, v128, i32)             \
  X(i32x4_bitmask, 0xa4, v128, i32)              \
  X(i16x8_abs, 0x80, v128, v128)                 \
  X(i32x4_abs, 0xa0, v128, v128)                 \
  X(i32x4_neg, 0xa1, v128, v128)                 \
  X(i16x8_extend_low_i8x16_s, 0x87, v128, v128)  \
  X(i16x8_extend_high_i8x16_s, 0x88, v128, v128) \
  X(i16x8_extend_low_i8x16_u, 0x89, v128, v128)  \
  X(i16x8_extend_high_i8x16_u, 0x8a, v128, v128) \
  X(i32x4_extend_low_i16x8_s, 0xa7, v128, v128)  \
  X(i32x4_extend_high_i16x8_s, 0xa8, v128, v128) \
  X(i32x4_extend_low_i16x8_u, 0xa9, v128, v128)  \
  X(i32x4_extend_high_i16x8_u, 0xaa, v128, v128) \
  X(i64x2_extend_low_i32x4_s, 0xc7, v128, v128)  \
  X(i64x2_extend_high_i32x4_s, 0xc8, v128, v128) \
  X(i64x2_extend_low_i32x4_u, 0xc9, v128, v128)  \
  X(i64x2_extend_high_i32x4_u, 0xca, v128, v128) \
  X(f32x4_abs, 0xe0, v128, v128)                 \
  X(f32x4_neg, 0xe1, v128, v128)                 \
  X(f32x4_sqrt, 0xe3, v128, v128)                \
  X(f64x2_abs, 0xec, v128, v128)                 \
  X(f64x2_neg, 0xed, v128, v128)                 \
  X(f64x2_sqrt, 0xef, v128, v128)                \
  X(i32x4_trunc_sat_f32x4_s, 0xf8, v128, v128)   \
  X(f32x4_convert_i32x4_s, 0xfa, v128, v128)     \
  X(f64x2_convert_low_i32x4_s, 0xfe, v128, v128) \
  X(f32x4_demote_f64x2_zero, 0x5e, v128, v128)   \
  X(f64x2_promote_low_f32x4, 0x5f, v128, v128)

#define VECTOR_RARE_UNARY(X)                         \
  X(i8x16_abs, 0x60, v128, v128)                     \
  X(i8x16_neg, 0x61, v128, v128)                     \
  X(i8x16_popcnt, 0x62, v128, v128)                  \
  X(i16x8_neg, 0x81, v128, v128)                     \
  X(i16x8_all_true, 0x83, v128, i32)                 \
  X(i16x8_bitmask, 0x84, v128, i32)                  \
  X(i64x2_abs, 0xc0, v128, v128)                     \
  X(i64x2_neg, 0xc1, v128, v128)                     \
  X(i64x2_all_true, 0xc3, v128, i32)                 \
  X(i64x2_bitmask, 0xc4, v128, i32)                  \
  X(i16x8_extadd_pairwise_i8x16_s, 0x7c, v128, v128) \
  X(i16x8_extadd_pairwise_i8x16_u, 0x7d, v128, v128) \
  X(i32x4_extadd_pairwise_i16x8_s, 0x7e, v128, v128) \
  X(i32x4_extadd_pairwise_i16x8_u, 0x7f, v128, v128) \
  X(f32x4_ceil, 0x67, v128, v128)                    \
  X(f32x4_floor, 0x68, v128, v128)                   \
  X(f32x4_trunc, 0x69, v128, v128)                   \
  X(f32x4_nearest, 0x6a, v128, v128)                 \
  X(f64x2_ceil, 0x74, v128, v128)                    \
  X(f64x2_floor, 0x75, v128, v128)                   \
  X(f64x2_trunc, 0x7a, v128, v128)                   \
  X(f64x2_nearest, 0x94, v128, v128)                 \
  X(i32x4_trunc_sat_f32x4_u, 0xf9, v128, v128)       \
  X(f32x4_convert_i32x4_u, 0xfb, v128, v128)         \
  X(i32x4_trunc_sat_f64x2_s_zero, 0xfc, v128, v128)  \
  X(i32x4_trunc_sat_f64x2_u_zero, 0xfd, v128, v128)  \
  X(f64x2_convert_low_i32x4_u, 0xff, v128, v128)

// These take codes that WebAssembly leaves free. The first two put a number in the lowest lane and
// zeroes above it, and the last gives all ones unless its operand is 0.
#define VECTOR_OWN_UNARY(X)         \
  X(v128_from_f32, 0xa2, f32, v128) \
  X(v128_from_f64, 0xa5, f64, v128) \
  X(v128_mask, 0xa6, i32, v128)

// X(name, code, type of the result, C type of a lane)

#define VECTOR_EXTRACTIONS(X)                  \
  X(i8x16_extract_lane_s, 0x15, i32, int8_t)   \
  X(i8x16_extract_lane_u, 0x16, i32, uint8_t)  \
  X(i16x8_extract_lane_s, 0x18, i32, int16_t)  \
  X(i16x8_extract_lane_u, 0x19, i32, uint16_t) \
  X(i32x4_extract_lane, 0x1b, i32, uint32_t)   \
  X(i64x2_extract_lane, 0x1d, i64, uint64_t)   \
  X(f32x4_extract_lane, 0x1f, f32, float)      \
  X(f64x2_extract_lane, 0x21, f64, double)

#define VECTOR_HOT_BINARY(X) VECTOR_HOT_COMMUTATIVE(X) VECTOR_HOT_ORDERED(X)
#define VECTOR_ENGINE_BINARY(X) VECTOR_HOT_BINARY(X) VECTOR_COMMON_BINARY(X)
#define VECTOR_ENGINE_UNARY(X) VECTOR_COMMON_UNARY(X) VECTOR_OWN_UNARY(X)
#define VECTOR_ENGINE_OPERATORS(X) \
  VECTOR_ENGINE_BINARY(X) VECTOR_COMMON_SHIFTS(X) VECTOR_ENGINE_UNARY(X) VECTOR_EXTRACTIONS(X)
#define VECTOR_RARE_OPERATORS(X) VECTOR_RARE_BINARY(X) VECTOR_RARE_SHIFTS(X) VECTOR_RARE_UNARY(X)

#define VECTOR_CODE(name, code, ...) VECTOR_##name = (code),
enum vector_code {
  VECTOR_v128_load = 0x00,
  VECTOR_v128_store = 0x0b,
  VECTOR_v128_const = 0x0c,
  VECTOR_i8x16_shuffle = 0x0d,
  VECTOR_v128_bitselect = 0x52,
  VECTOR_LIMIT = 0x100,
  VECTOR_ENGINE_OPERATORS(VECTOR_CODE) VECTOR_RARE_OPERATORS(VECTOR_CODE)
};
#undef VECTOR_CODE

enum vector_class {
  VECTOR_ILLEGAL,
  VECTOR_UNARY,
  VECTOR_BINARY,
  VECTOR_SHIFT,
  VECTOR_EXTRACT,
  VECTOR_CONSTANT,
  VECTOR_SHUFFLE,
  VECTOR_BITSELECT,
  VECTOR_LOAD,
  VECTOR_STORE,

  // These are rewritten to `base`, and never reach an engine.
  VECTOR_COMPARE,         // `base`, with its operands `swapped` or its result `negated`
  VECTOR_EXTEND_MULTIPLY, // `base` on each operand, and then a multiplication of `bytes` a lane
  VECTOR_LOAD_PART,       // `base` on a number from memory
  VECTOR_REPLACE,         // a shuffle with `base`, a splat, of a number
  VECTOR_LOAD_LANE,       // the same, of a number from memory
  VECTOR_STORE_LANE,      // a store of `base`, an extraction
};

struct vector_info {
  uint8_t class;
  uint8_t operand, result; // enum types, of the last operand and of the result
  uint8_t bytes;           // of an access to memory, or of a lane that an immediate names
  uint8_t base;
  bool is_rare, commutes, swapped, negated;
};

// By code.
extern const struct vector_info vector_info[VECTOR_LIMIT];

static inline bool vector_accesses_memory(enum vector_class class) {
  return class == VECTOR_LOAD || class == VECTOR_STORE || class == VECTOR_LOAD_PART ||
         class == VECTOR_LOAD_LANE || class == VECTOR_STORE_LANE;
}

static inline bool vector_names_lane(enum vector_class class) {
  return class == VECTOR_EXTRACT || class >= VECTOR_REPLACE;
}

#endif

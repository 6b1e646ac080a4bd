// The one list of WebAssembly's numeric and memory operators. The validator's tables, the shared
// form and every model's opcodes derive from it.
//
// The lists are split by how often compiled C uses an operator, so that a model can give its short
// opcodes to the common ones. A code is the operator's byte in a module; the saturating
// conversions, which have a prefix there, take the free codes from OPERATOR_SATURATING on.
#ifndef VM_MODULE_OPERATORS_H
#define VM_MODULE_OPERATORS_H

#include "vm/base/types.h"

// X(name, code, type of the operands, type of the result)

#define WASM_COMMON_ARITHMETIC(X) \
  X(i32_add, 0x6a, i32, i32)      \
  X(i32_sub, 0x6b, i32, i32)      \
  X(i32_mul, 0x6c, i32, i32)      \
  X(i32_div_u, 0x6e, i32, i32)    \
  X(i32_rem_u, 0x70, i32, i32)    \
  X(i32_and, 0x71, i32, i32)      \
  X(i32_or, 0x72, i32, i32)       \
  X(i32_xor, 0x73, i32, i32)      \
  X(i32_shl, 0x74, i32, i32)      \
  X(i32_shr_s, 0x75, i32, i32)    \
  X(i32_shr_u, 0x76, i32, i32)    \
  X(i32_rotl, 0x77, i32, i32)     \
  X(i64_add, 0x7c, i64, i64)      \
  X(i64_mul, 0x7e, i64, i64)      \
  X(i64_and, 0x83, i64, i64)      \
  X(i64_or, 0x84, i64, i64)       \
  X(i64_xor, 0x85, i64, i64)      \
  X(i64_shl, 0x86, i64, i64)      \
  X(i64_shr_u, 0x88, i64, i64)    \
  X(f32_add, 0x92, f32, f32)      \
  X(f32_sub, 0x93, f32, f32)      \
  X(f32_mul, 0x94, f32, f32)      \
  X(f64_add, 0xa0, f64, f64)      \
  X(f64_sub, 0xa1, f64, f64)      \
  X(f64_mul, 0xa2, f64, f64)      \
  X(f64_div, 0xa3, f64, f64)

#define WASM_RARE_ARITHMETIC(X)   \
  X(i32_div_s, 0x6d, i32, i32)    \
  X(i32_rem_s, 0x6f, i32, i32)    \
  X(i32_rotr, 0x78, i32, i32)     \
  X(i64_sub, 0x7d, i64, i64)      \
  X(i64_div_s, 0x7f, i64, i64)    \
  X(i64_div_u, 0x80, i64, i64)    \
  X(i64_rem_s, 0x81, i64, i64)    \
  X(i64_rem_u, 0x82, i64, i64)    \
  X(i64_shr_s, 0x87, i64, i64)    \
  X(i64_rotl, 0x89, i64, i64)     \
  X(i64_rotr, 0x8a, i64, i64)     \
  X(f32_div, 0x95, f32, f32)      \
  X(f32_min, 0x96, f32, f32)      \
  X(f32_max, 0x97, f32, f32)      \
  X(f32_copysign, 0x98, f32, f32) \
  X(f64_min, 0xa4, f64, f64)      \
  X(f64_max, 0xa5, f64, f64)      \
  X(f64_copysign, 0xa6, f64, f64)

#define WASM_I32_COMPARISONS(X) \
  X(i32_eq, 0x46, i32, i32)     \
  X(i32_ne, 0x47, i32, i32)     \
  X(i32_lt_s, 0x48, i32, i32)   \
  X(i32_lt_u, 0x49, i32, i32)   \
  X(i32_gt_s, 0x4a, i32, i32)   \
  X(i32_gt_u, 0x4b, i32, i32)   \
  X(i32_le_s, 0x4c, i32, i32)   \
  X(i32_le_u, 0x4d, i32, i32)   \
  X(i32_ge_s, 0x4e, i32, i32)   \
  X(i32_ge_u, 0x4f, i32, i32)

#define WASM_I64_COMPARISONS(X) \
  X(i64_eq, 0x51, i64, i32)     \
  X(i64_ne, 0x52, i64, i32)     \
  X(i64_lt_s, 0x53, i64, i32)   \
  X(i64_lt_u, 0x54, i64, i32)   \
  X(i64_gt_s, 0x55, i64, i32)   \
  X(i64_gt_u, 0x56, i64, i32)   \
  X(i64_le_s, 0x57, i64, i32)   \
  X(i64_le_u, 0x58, i64, i32)   \
  X(i64_ge_s, 0x59, i64, i32)   \
  X(i64_ge_u, 0x5a, i64, i32)

#define WASM_FLOAT_COMPARISONS(X) \
  X(f32_eq, 0x5b, f32, i32)       \
  X(f32_ne, 0x5c, f32, i32)       \
  X(f32_lt, 0x5d, f32, i32)       \
  X(f32_gt, 0x5e, f32, i32)       \
  X(f32_le, 0x5f, f32, i32)       \
  X(f32_ge, 0x60, f32, i32)       \
  X(f64_eq, 0x61, f64, i32)       \
  X(f64_ne, 0x62, f64, i32)       \
  X(f64_lt, 0x63, f64, i32)       \
  X(f64_gt, 0x64, f64, i32)       \
  X(f64_le, 0x65, f64, i32)       \
  X(f64_ge, 0x66, f64, i32)

#define WASM_COMMON_UNARY(X)           \
  X(f64_abs, 0x99, f64, f64)           \
  X(f64_neg, 0x9a, f64, f64)           \
  X(i32_wrap_i64, 0xa7, i64, i32)      \
  X(i64_extend_i32_s, 0xac, i32, i64)  \
  X(i64_extend_i32_u, 0xad, i32, i64)  \
  X(f64_convert_i32_s, 0xb7, i32, f64) \
  X(i32_extend8_s, 0xc0, i32, i32)     \
  X(i32_extend16_s, 0xc1, i32, i32)

#define WASM_RARE_UNARY(X)               \
  X(i32_clz, 0x67, i32, i32)             \
  X(i32_ctz, 0x68, i32, i32)             \
  X(i32_popcnt, 0x69, i32, i32)          \
  X(i64_clz, 0x79, i64, i64)             \
  X(i64_ctz, 0x7a, i64, i64)             \
  X(i64_popcnt, 0x7b, i64, i64)          \
  X(f32_abs, 0x8b, f32, f32)             \
  X(f32_neg, 0x8c, f32, f32)             \
  X(f32_ceil, 0x8d, f32, f32)            \
  X(f32_floor, 0x8e, f32, f32)           \
  X(f32_trunc, 0x8f, f32, f32)           \
  X(f32_nearest, 0x90, f32, f32)         \
  X(f32_sqrt, 0x91, f32, f32)            \
  X(f64_ceil, 0x9b, f64, f64)            \
  X(f64_floor, 0x9c, f64, f64)           \
  X(f64_trunc, 0x9d, f64, f64)           \
  X(f64_nearest, 0x9e, f64, f64)         \
  X(f64_sqrt, 0x9f, f64, f64)            \
  X(i32_trunc_f32_s, 0xa8, f32, i32)     \
  X(i32_trunc_f32_u, 0xa9, f32, i32)     \
  X(i32_trunc_f64_s, 0xaa, f64, i32)     \
  X(i32_trunc_f64_u, 0xab, f64, i32)     \
  X(i64_trunc_f32_s, 0xae, f32, i64)     \
  X(i64_trunc_f32_u, 0xaf, f32, i64)     \
  X(i64_trunc_f64_s, 0xb0, f64, i64)     \
  X(i64_trunc_f64_u, 0xb1, f64, i64)     \
  X(f32_convert_i32_s, 0xb2, i32, f32)   \
  X(f32_convert_i32_u, 0xb3, i32, f32)   \
  X(f32_convert_i64_s, 0xb4, i64, f32)   \
  X(f32_convert_i64_u, 0xb5, i64, f32)   \
  X(f32_demote_f64, 0xb6, f64, f32)      \
  X(f64_convert_i32_u, 0xb8, i32, f64)   \
  X(f64_convert_i64_s, 0xb9, i64, f64)   \
  X(f64_convert_i64_u, 0xba, i64, f64)   \
  X(f64_promote_f32, 0xbb, f32, f64)     \
  X(i32_reinterpret_f32, 0xbc, f32, i32) \
  X(i64_reinterpret_f64, 0xbd, f64, i64) \
  X(f32_reinterpret_i32, 0xbe, i32, f32) \
  X(f64_reinterpret_i64, 0xbf, i64, f64) \
  X(i64_extend8_s, 0xc2, i64, i64)       \
  X(i64_extend16_s, 0xc3, i64, i64)      \
  X(i64_extend32_s, 0xc4, i64, i64)      \
  X(i32_trunc_sat_f32_s, 0xe0, f32, i32) \
  X(i32_trunc_sat_f32_u, 0xe1, f32, i32) \
  X(i32_trunc_sat_f64_s, 0xe2, f64, i32) \
  X(i32_trunc_sat_f64_u, 0xe3, f64, i32) \
  X(i64_trunc_sat_f32_s, 0xe4, f32, i64) \
  X(i64_trunc_sat_f32_u, 0xe5, f32, i64) \
  X(i64_trunc_sat_f64_s, 0xe6, f64, i64) \
  X(i64_trunc_sat_f64_u, 0xe7, f64, i64)

// X(name, code, type of the value, C type in memory)

#define WASM_COMMON_LOADS(X)          \
  X(i32_load, 0x28, i32, uint32_t)    \
  X(i64_load, 0x29, i64, uint64_t)    \
  X(f32_load, 0x2a, f32, float)       \
  X(f64_load, 0x2b, f64, double)      \
  X(i32_load8_s, 0x2c, i32, int8_t)   \
  X(i32_load8_u, 0x2d, i32, uint8_t)  \
  X(i32_load16_s, 0x2e, i32, int16_t) \
  X(i32_load16_u, 0x2f, i32, uint16_t)

#define WASM_RARE_LOADS(X)             \
  X(i64_load8_s, 0x30, i64, int8_t)    \
  X(i64_load8_u, 0x31, i64, uint8_t)   \
  X(i64_load16_s, 0x32, i64, int16_t)  \
  X(i64_load16_u, 0x33, i64, uint16_t) \
  X(i64_load32_s, 0x34, i64, int32_t)  \
  X(i64_load32_u, 0x35, i64, uint32_t)

#define WASM_COMMON_STORES(X)       \
  X(i32_store, 0x36, i32, uint32_t) \
  X(i64_store, 0x37, i64, uint64_t) \
  X(f32_store, 0x38, f32, float)    \
  X(f64_store, 0x39, f64, double)   \
  X(i32_store8, 0x3a, i32, uint8_t) \
  X(i32_store16, 0x3b, i32, uint16_t)

#define WASM_RARE_STORES(X)           \
  X(i64_store8, 0x3c, i64, uint8_t)   \
  X(i64_store16, 0x3d, i64, uint16_t) \
  X(i64_store32, 0x3e, i64, uint32_t)

#define WASM_INTEGER_COMPARISONS(X) WASM_I32_COMPARISONS(X) WASM_I64_COMPARISONS(X)
#define WASM_BINARY(X)      \
  WASM_COMMON_ARITHMETIC(X) \
  WASM_RARE_ARITHMETIC(X) WASM_INTEGER_COMPARISONS(X) WASM_FLOAT_COMPARISONS(X)
#define WASM_UNARY(X) WASM_COMMON_UNARY(X) WASM_RARE_UNARY(X)
#define WASM_LOADS(X) WASM_COMMON_LOADS(X) WASM_RARE_LOADS(X)
#define WASM_STORES(X) WASM_COMMON_STORES(X) WASM_RARE_STORES(X)
#define WASM_OPERATORS(X) WASM_BINARY(X) WASM_UNARY(X) WASM_LOADS(X) WASM_STORES(X)

#define OPERATOR_CODE(name, code, ...) OPERATOR_##name = (code),
enum operator_code {
  OPERATOR_NONE = 0,
  OPERATOR_SATURATING = 0xe0,
  OPERATOR_LIMIT = 0x100,
  WASM_OPERATORS(OPERATOR_CODE)
};
#undef OPERATOR_CODE

enum operator_class { CLASS_NONE, CLASS_UNARY, CLASS_BINARY, CLASS_LOAD, CLASS_STORE };

struct operator_info {
  uint8_t class;
  uint8_t operand; // an enum type; for a store, that of the value
  uint8_t result;
  uint8_t bytes; // how many a load or store moves
};

extern const struct operator_info operator_info[OPERATOR_LIMIT];

// The operator that gives the same result with its operands exchanged, or OPERATOR_NONE.
enum operator_code operator_mirrored(enum operator_code code);

// The comparison that gives the opposite answer, or OPERATOR_NONE.
enum operator_code operator_negated(enum operator_code code);

// Whether wasm_NAME_lanes leaves the other lanes of its left operand as they are, given zeroes in
// those of its right.
INLINE bool operator_keeps_other_lanes(enum operator_code code) {
  return code == OPERATOR_i32_add || code == OPERATOR_i32_sub || code == OPERATOR_i64_add ||
         code == OPERATOR_i64_sub || (code >= OPERATOR_i32_or && code <= OPERATOR_i32_shr_u) ||
         (code >= OPERATOR_i64_or && code <= OPERATOR_i64_shl) || code == OPERATOR_i64_shr_u ||
         (code >= OPERATOR_f32_add && code <= OPERATOR_f32_div) ||
         (code >= OPERATOR_f64_add && code <= OPERATOR_f64_div);
}

bool operator_compares_integers(enum operator_code code);
bool operator_divides(enum operator_code code);   // integer division and remainder, which trap
bool operator_truncates(enum operator_code code); // the float to integer conversions that trap

#endif

#include "vm/module/operators.h"

#define UNARY(name, code, in, out) [code] = {CLASS_UNARY, TYPE_##in, TYPE_##out, 0},
#define BINARY(name, code, in, out) [code] = {CLASS_BINARY, TYPE_##in, TYPE_##out, 0},
#define LOAD(name, code, type, stored) [code] = {CLASS_LOAD, TYPE_i32, TYPE_##type, sizeof(stored)},
#define STORE(name, code, type, stored) [code] = {CLASS_STORE, TYPE_##type, 0, sizeof(stored)},

const struct operator_info operator_info[OPERATOR_LIMIT] = {
    WASM_UNARY(UNARY) WASM_BINARY(BINARY) WASM_LOADS(LOAD) WASM_STORES(STORE)};

#define SELF(name) [OPERATOR_##name] = OPERATOR_##name
#define PAIR(one, other) [OPERATOR_##one] = OPERATOR_##other, [OPERATOR_##other] = OPERATOR_##one

// Float addition and multiplication are here too. Given two NaNs x86 keeps the first, but
// WebAssembly allows either, and compilers exchange these operands freely in any case.
static const uint8_t mirrored[OPERATOR_LIMIT] = {
    SELF(i32_add),
    SELF(i32_mul),
    SELF(i32_and),
    SELF(i32_or),
    SELF(i32_xor),
    SELF(i32_eq),
    SELF(i32_ne),
    SELF(i64_add),
    SELF(i64_mul),
    SELF(i64_and),
    SELF(i64_or),
    SELF(i64_xor),
    SELF(i64_eq),
    SELF(i64_ne),
    SELF(f32_add),
    SELF(f32_mul),
    SELF(f32_eq),
    SELF(f32_ne),
    SELF(f64_add),
    SELF(f64_mul),
    SELF(f64_eq),
    SELF(f64_ne),
    PAIR(i32_lt_s, i32_gt_s),
    PAIR(i32_lt_u, i32_gt_u),
    PAIR(i32_le_s, i32_ge_s),
    PAIR(i32_le_u, i32_ge_u),
    PAIR(i64_lt_s, i64_gt_s),
    PAIR(i64_lt_u, i64_gt_u),
    PAIR(i64_le_s, i64_ge_s),
    PAIR(i64_le_u, i64_ge_u),
    PAIR(f32_lt, f32_gt),
    PAIR(f32_le, f32_ge),
    PAIR(f64_lt, f64_gt),
    PAIR(f64_le, f64_ge),
};

// Ordered float comparisons have no opposite: both are false for a NaN.
static const uint8_t negated[OPERATOR_LIMIT] = {
    PAIR(i32_eq, i32_ne),     PAIR(i32_lt_s, i32_ge_s), PAIR(i32_lt_u, i32_ge_u),
    PAIR(i32_gt_s, i32_le_s), PAIR(i32_gt_u, i32_le_u), PAIR(i64_eq, i64_ne),
    PAIR(i64_lt_s, i64_ge_s), PAIR(i64_lt_u, i64_ge_u), PAIR(i64_gt_s, i64_le_s),
    PAIR(i64_gt_u, i64_le_u), PAIR(f32_eq, f32_ne),     PAIR(f64_eq, f64_ne),
};

enum operator_code operator_mirrored(enum operator_code code) {
  return mirrored[code];
}

enum operator_code operator_negated(enum operator_code code) {
  return negated[code];
}

static bool between(enum operator_code code, enum operator_code first, enum operator_code last) {
  return code >= first && code <= last;
}

bool operator_compares_integers(enum operator_code code) {
  return between(code, OPERATOR_i32_eq, OPERATOR_i32_ge_u) ||
         between(code, OPERATOR_i64_eq, OPERATOR_i64_ge_u);
}

bool operator_divides(enum operator_code code) {
  return between(code, OPERATOR_i32_div_s, OPERATOR_i32_rem_u) ||
         between(code, OPERATOR_i64_div_s, OPERATOR_i64_rem_u);
}

bool operator_truncates(enum operator_code code) {
  return between(code, OPERATOR_i32_trunc_f32_s, OPERATOR_i32_trunc_f64_u) ||
         between(code, OPERATOR_i64_trunc_f32_s, OPERATOR_i64_trunc_f64_u);
}

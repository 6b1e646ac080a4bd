// Which of WebAssembly's operators finvil has, and which of those get one of the 128 major opcodes.
#ifndef STACKS_FINVIL_OPERATORS_H
#define STACKS_FINVIL_OPERATORS_H

#include "vm/module/operators.h"
#include "vm/module/vector_operators.h"

// clang-format off
// The low half of the 64-bit result is the 32-bit result, so one opcode serves for both.
#define ANY_WIDTH(X) X(add) X(sub) X(mul) X(and) X(or) X(xor)

#define MAJOR_BINARY(X)                                                                            \
  X(i32_shl) X(i32_shr_u) X(i64_shl) X(i64_shr_u)                                                  \
  X(f32_add) X(f32_sub) X(f32_mul) X(f64_add) X(f64_sub) X(f64_mul) X(f64_div)
#define PREFIXED_BINARY(X)                                                                         \
  X(i32_div_s) X(i32_div_u) X(i32_rem_s) X(i32_rem_u) X(i32_rotl) X(i32_rotr) X(i32_shr_s)         \
  X(i64_div_s) X(i64_div_u) X(i64_rem_s) X(i64_rem_u) X(i64_rotl) X(i64_rotr) X(i64_shr_s)         \
  X(f32_div) X(f32_min) X(f32_max) X(f32_copysign) X(f64_min) X(f64_max) X(f64_copysign)

// These also take a constant of five bits.
#define WITH_UINT5(X) X(i32_shl) X(i32_shr_s) X(i32_shr_u) X(i32_rotl)

// The other comparisons are these with the operands exchanged, or the answer taken the other way.
#define I32_COMPARISONS(X) X(eq) X(lt_s) X(lt_u)
#define MAJOR_COMPARISONS(X)                                                                       \
  X(i32_eq) X(i32_lt_s) X(i32_lt_u) X(i64_eq) X(i64_lt_u) X(f32_lt) X(f64_lt)
#define PREFIXED_COMPARISONS(X) X(i64_lt_s) X(f32_eq) X(f32_le) X(f64_eq) X(f64_le)

// i32_wrap_i64 is no instruction at all.
#define MAJOR_UNARY(X) X(i32_extend8_s) X(i64_extend_i32_s) X(i64_extend_i32_u)
#define PREFIXED_UNARY(X)                                                                          \
  X(i32_extend16_s) X(f64_neg) X(f64_abs) X(f64_convert_i32_s) WASM_RARE_UNARY(X)

#define PREDICATES(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7)
// clang-format on

#endif

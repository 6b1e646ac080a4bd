// Where the instructions of the one-address models take their operands from.
#ifndef STACKS_SHARED_ONE_ADDRESS_SOURCES_H
#define STACKS_SHARED_ONE_ADDRESS_SOURCES_H

// Where an instruction finds the operand that is not in `top`.
enum source { FROM_PARKED, FROM_LOCAL, FROM_CONSTANT, FROM_LOCAL_ON_LEFT, SOURCE_COUNT };

// The operators whose operands cannot be exchanged, and so have a form for FROM_LOCAL_ON_LEFT.
// clang-format off
#define COMMON_ORDERED_OPERATORS(X)                                                                \
  X(i32_sub) X(i32_shl) X(i32_shr_u) X(f32_sub) X(f64_sub) X(f64_div)

#define RARE_ORDERED_OPERATORS(X)                                                                  \
  X(i32_div_s) X(i32_div_u) X(i32_rem_s) X(i32_rem_u) X(i32_shr_s) X(i32_rotl) X(i32_rotr)         \
  X(i64_div_s) X(i64_div_u) X(i64_rem_s) X(i64_rem_u) X(i64_shr_s) X(i64_rotl) X(i64_rotr)         \
  X(i64_sub) X(i64_shl) X(i64_shr_u)                                                               \
  X(f32_div) X(f32_min) X(f32_max) X(f32_copysign) X(f64_min) X(f64_max) X(f64_copysign)
// clang-format on

#endif

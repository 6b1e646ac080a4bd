// The ways in which sse and avx park `top`, for their lists of opcodes and handlers.
//
// Whatever is evaluated next starts with a leaf, so an instruction parks and loads in one step, as
// a push onto a stack in memory does. PARKING__LEAF would read as a fusion, so it is PARKING_LEAF.
#ifndef STACKS_SHARED_SIMD_PARKINGS_H
#define STACKS_SHARED_SIMD_PARKINGS_H

// X(parking, the prefix of its formats, leaf, the leaf's own format, the opcode that it stands for)
// clang-format off
#define NUMBER_LEAVES(X, parking, prefix)                                                          \
  X(parking, prefix, get32, local, i32_get) X(parking, prefix, get64, local, i64_get)              \
  X(parking, prefix, const32, i32_constant, i32_const)                                             \
  X(parking, prefix, const64, i64_constant, i64_const)
#define VECTOR_LEAVES(X, parking, prefix)                                                          \
  X(parking, prefix, get128, far, v128_get) X(parking, prefix, const128, vector, v128_const)

#define COMMON_PARKINGS(X)                                                                         \
  NUMBER_LEAVES(X, start_b, ) NUMBER_LEAVES(X, start_c, )                                          \
  NUMBER_LEAVES(X, push_b32, ) NUMBER_LEAVES(X, push_b64, )
#define RARE_PARKINGS(X)                                                                           \
  NUMBER_LEAVES(X, push_c32, ) NUMBER_LEAVES(X, push_c64, )                                        \
  NUMBER_LEAVES(X, push128, ) VECTOR_LEAVES(X, push128, )
// Their first operand is the slot that `top` goes to.
#define SPILLS(X)                                                                                  \
  NUMBER_LEAVES(X, spill32, slot_) NUMBER_LEAVES(X, spill64, slot_)                                \
  X(spill128, far_slot_, get32, local, i32_get) X(spill128, far_slot_, get128, far, v128_get)
// clang-format on

#endif

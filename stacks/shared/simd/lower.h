// Schedules parked operands over the stacks a, b and c, for sse and avx.
#ifndef STACKS_SHARED_SIMD_LOWER_H
#define STACKS_SHARED_SIMD_LOWER_H

#include "stacks/shared/one_address/lower.h"

struct simd_lowering {
  struct lowering shared;
  unsigned a_lanes, b_lanes, c_lanes; // taken by parked operands
};

enum { PARKED_ON_A = NOT_PARKED + 1, PARKED_ON_B, PARKED_ON_C, FIRST_OTHER_PARKING };

// For a struct operand_policy. The model's list starts with simd/opcodes.def.
unsigned simd_park(struct lowering *lowering, enum type type, const struct node *next);
void simd_unpark(struct lowering *lowering, enum type type, unsigned parking);
bool simd_emit_leaf(struct lowering *lowering, const struct node *leaf);

#endif

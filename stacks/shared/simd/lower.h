// Schedules parked operands over the stacks a, b and c, for sse and avx.
#ifndef STACKS_SHARED_SIMD_LOWER_H
#define STACKS_SHARED_SIMD_LOWER_H

#include "stacks/shared/one_address/lower.h"
#include "stacks/shared/simd/parkings.h"

enum leaf {
  LEAF_get32,
  LEAF_get64,
  LEAF_const32,
  LEAF_const64,
  LEAF_get128,
  LEAF_const128,
  LEAF_COUNT
};

struct simd_lowering {
  struct lowering shared;
  unsigned first_rare;       // the model's opcode for the first of rare_opcodes.def
  unsigned b_lanes, c_lanes; // taken by parked numbers
  bool pushes_on_a;          // at the next leaf
};

enum { PARKED_ON_A = NOT_PARKED + 1, PARKED_ON_B, PARKED_ON_C, FIRST_OTHER_PARKING };

// For a struct operand_policy. The model's list starts with simd/opcodes.def.
unsigned simd_park(struct lowering *lowering, const struct waiting *waiting);
bool simd_unpark(struct lowering *lowering, const struct waiting *waiting, unsigned parking);
void simd_park_address(struct lowering *lowering, const struct waiting *waiting);
bool simd_emit_leaf(struct lowering *lowering, const struct node *leaf);

// If the last instruction parks, and `forms` has an opcode for `leaf`, makes that load it as well.
bool simd_join_leaf(struct lowering *lowering, const uint16_t forms[LEAF_COUNT], unsigned base,
                    const struct node *leaf);

static inline unsigned lanes_of(enum type type) {
  return type_is_wide(type) ? 2 : 1;
}

#endif

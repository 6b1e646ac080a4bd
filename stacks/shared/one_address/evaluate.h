// What the lowering of numbers and that of vectors use of each other.
#ifndef STACKS_SHARED_ONE_ADDRESS_EVALUATE_H
#define STACKS_SHARED_ONE_ADDRESS_EVALUATE_H

#include "stacks/shared/one_address/plan.h"

// Emits a shared opcode. `traffic` is how many values it reads from and writes to the operand
// stack.
struct instruction *one_address_emit(struct lowering *lowering, unsigned opcode, unsigned traffic,
                                     const uint64_t operands[MOST_OPERANDS]);
#define EMIT_SHARED(lowering, opcode, traffic, ...) \
  one_address_emit(lowering, opcode, traffic, (uint64_t[MOST_OPERANDS]){__VA_ARGS__})

// Leaves the value of `node` in `top`.
void one_address_evaluate(struct lowering *lowering, const struct node *node);

// Moves `top` to free scratch, and returns the slot. Setting `spills` back frees it.
uint64_t one_address_spill(struct lowering *lowering, enum type type);

// vectors.c: for an operator, a load or a select that handles vectors, and for a vector's store.
void one_address_evaluate_vector(struct lowering *lowering, const struct node *node);
void one_address_store_vector(struct lowering *lowering, const struct node *store);

#endif

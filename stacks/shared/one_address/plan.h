// Chooses the order in which a node's operands are evaluated, and so the form of its instruction.
#ifndef STACKS_SHARED_ONE_ADDRESS_PLAN_H
#define STACKS_SHARED_ONE_ADDRESS_PLAN_H

#include "stacks/shared/one_address/lower.h"

struct plan {
  const struct node *top;   // evaluated last, and used from `top`
  const struct node *other; // a leaf, or if FROM_PARKED a tree that is evaluated first
  enum source source;
  enum operator_code code; // mirrored if the operands have changed sides
};

// FROM_LOCAL or FROM_CONSTANT if an instruction can name `node` as an operand, else FROM_PARKED.
enum source source_of(const struct node *node);

bool top_holds_variable(const struct lowering *lowering);

// True if `node` is a variable whose value is still in `top`.
bool is_in_top(const struct lowering *lowering, const struct node *node);

// For a binary operator or a store.
struct plan plan_pair(const struct lowering *lowering, const struct node *node);

#endif

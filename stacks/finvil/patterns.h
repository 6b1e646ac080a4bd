// The shapes in the shared form that finvil has one instruction for.
#ifndef STACKS_FINVIL_PATTERNS_H
#define STACKS_FINVIL_PATTERNS_H

#include "stacks/finvil/model.h"
#include "vm/code/opcode_enum.h"

static inline bool fits_signed(int64_t value, unsigned bits) {
  return value >= -(1LL << (bits - 1)) && value < 1LL << (bits - 1);
}

static inline int64_t signed_constant(const struct node *constant) {
  return type_is_wide(constant->type) ? (int64_t)constant->value : (int32_t)constant->value;
}

// True if the node adds a constant to an integer, or subtracts one.
bool finvil_adds_constant(const struct node *node, int64_t *addend);

// A comparison, or the `and` or `or` of two such conditions.
bool finvil_is_condition(const struct node *node);

// A statement that steps a variable, and then one that jumps on a test of it.
struct counted_loop {
  const struct node *counter, *condition;
  const struct node *bound; // NULL for p_count
  unsigned opcode;
  int64_t step;
  bool negated;
};
bool finvil_find_counted_loop(const struct form *form, size_t statement, struct counted_loop *loop);

// An unsigned test that a variable lies between two leaves.
struct range_check {
  struct node tested, low, high;
  bool inclusive, negated;
};
bool finvil_find_range_check(const struct node *node, struct range_check *check);

// The same, as compilers write it for constant bounds: tested - low < high - low.
bool finvil_find_folded_range_check(const struct node *node, struct range_check *check);

// If the statement sets a variable to a quotient, the next statement's node for its remainder.
const struct node *finvil_find_remainder(const struct form *form, size_t statement);

#endif

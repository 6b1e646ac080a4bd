#include "stacks/shared/one_address/plan.h"

enum source source_of(const struct node *node) {
  if (node->kind == NODE_CONSTANT)
    return FROM_CONSTANT;
  return node->kind == NODE_VARIABLE && node->value < NEAR_SLOTS ? FROM_LOCAL : FROM_PARKED;
}

bool top_holds_variable(const struct lowering *lowering) {
  return lowering->last_set && lowering->last_set_end == lowering->code->instructions.count &&
         !lowering->code->at_label;
}

bool is_in_top(const struct lowering *lowering, const struct node *node) {
  return node->kind == NODE_VARIABLE && top_holds_variable(lowering) &&
         node->variable == lowering->last_set->variable;
}

// True if some order of evaluation would begin with the variable in `top`.
static bool can_start_from_top(const struct lowering *lowering, const struct node *node) {
  if (node->kind == NODE_UNARY || node->kind == NODE_LOAD)
    return can_start_from_top(lowering, node_child(node, 0));
  if (node->kind != NODE_BINARY)
    return is_in_top(lowering, node);
  const struct node *left = node_child(node, 0);
  const struct node *right = node_child(node, 1);
  bool right_can_lead =
      node_is_leaf(left) || (operator_mirrored(node->code) && !node_is_leaf(right));
  bool left_can_lead = !node_is_leaf(left) || node_is_leaf(right);
  return (left_can_lead && can_start_from_top(lowering, left)) ||
         (right_can_lead && can_start_from_top(lowering, right));
}

// Of two trees, the one that needs more goes first, while nothing is parked (Sethi and Ullman).
static bool right_goes_first(const struct lowering *lowering, const struct node *left,
                             const struct node *right) {
  if (top_holds_variable(lowering) && left->need <= 3 && right->need <= 3) {
    bool right_starts = can_start_from_top(lowering, right);
    if (right_starts != can_start_from_top(lowering, left))
      return right_starts;
  }
  return right->need > left->need;
}

struct plan plan_pair(const struct lowering *lowering, const struct node *node) {
  const struct node *left =
      node->kind == NODE_STORE ? node_address(node).base : node_child(node, 0);
  const struct node *right = node_child(node, 1);
  enum source right_source = source_of(right);
  enum operator_code mirror = operator_mirrored(node->code);

  if (source_of(left) == FROM_LOCAL && (right_source == FROM_PARKED || is_in_top(lowering, right)))
    return mirror ? (struct plan){right, left, FROM_LOCAL, mirror}
                  : (struct plan){right, left, FROM_LOCAL_ON_LEFT, node->code};
  if (right_source != FROM_PARKED)
    return (struct plan){left, right, right_source, node->code};
  if (mirror && right_goes_first(lowering, left, right))
    return (struct plan){left, right, FROM_PARKED, mirror};
  return (struct plan){right, left, FROM_PARKED, node->code};
}

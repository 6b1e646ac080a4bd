// Makes the nodes of the shared form, each in the one shape that lowerings expect.
#include "vm/form/builder.h"

node_id make_constant(struct form_builder *builder, enum type type, uint64_t bits) {
  return make_node(builder, (struct node){.kind = NODE_CONSTANT, .type = type, .value = bits}, 0,
                   NULL);
}

// The use is the next node to be made.
static void count_use(struct form_builder *builder, uint32_t variable) {
  enum { DEEPEST = 8, BITS_A_LEVEL = 3 }; // a loop is taken to run eight times
  unsigned depth = builder->loop_depth < DEEPEST ? builder->loop_depth : DEEPEST;
  *ARRAY_PUSH(builder->guard, builder->accesses) = (node_id)builder->form.nodes.count;
  if (variable < VARIABLE_RESULT)
    builder->form.variables.items[variable].weight += 1ULL << (BITS_A_LEVEL * depth);
}

node_id make_variable(struct form_builder *builder, uint32_t variable, enum type type) {
  struct node node = {.kind = NODE_VARIABLE, .type = type, .variable = variable};
  if (variable & VARIABLE_OUTGOING)
    node.effects = EFFECT_READS_OUTGOING;
  else if (builder->form.variables.items[variable].is_temporary)
    node.effects = EFFECT_READS_TEMPORARY;
  count_use(builder, variable);
  return make_node(builder, node, 0, NULL);
}

static struct node operator_node(enum node_kind kind, enum operator_code code, bool traps) {
  return (struct node){.kind = kind,
                       .code = code,
                       .type = operator_info[code].result,
                       .effects = traps ? EFFECT_TRAPS : 0};
}

node_id make_unary(struct form_builder *builder, enum operator_code code, node_id operand) {
  return make_node(builder, operator_node(NODE_UNARY, code, operator_truncates(code)), 1, &operand);
}

static uint64_t all_ones(enum type type) {
  return type_is_wide(type) ? UINT64_MAX : UINT32_MAX;
}

static node_id child_id(const struct form_builder *builder, node_id id, unsigned which) {
  return id - builder_node(builder, id)->children[which];
}

// The fewer shapes there are, the more code each superinstruction covers. So a constant is never
// subtracted, and two are never added in a row. The last rule is for the C type bool.
static bool simplify(struct form_builder *builder, enum operator_code code, node_id left,
                     uint64_t constant, node_id *simpler) {
  struct node operand = *builder_node(builder, left);
  enum operator_code add = operand.type == TYPE_i32 ? OPERATOR_i32_add : OPERATOR_i64_add;
  if (code == OPERATOR_i32_sub || code == OPERATOR_i64_sub) {
    constant = -constant;
  } else if (code == add && operand.kind == NODE_BINARY && operand.code == add &&
             builder_node(builder, child_id(builder, left, 1))->kind == NODE_CONSTANT) {
    constant += builder_node(builder, child_id(builder, left, 1))->value;
    left = child_id(builder, left, 0);
  } else {
    *simpler = left;
    return code == OPERATOR_i32_and && (constant & 1) && node_compares_integers(&operand);
  }
  node_id right = make_constant(builder, operand.type, constant & all_ones(operand.type));
  *simpler = make_binary(builder, add, left, right);
  return true;
}

node_id make_binary(struct form_builder *builder, enum operator_code code, node_id left,
                    node_id right) {
  bool constant_right = builder_node(builder, right)->kind == NODE_CONSTANT;
  if (!constant_right && builder_node(builder, left)->kind == NODE_CONSTANT &&
      operator_mirrored(code))
    return make_binary(builder, operator_mirrored(code), right, left);

  node_id simpler;
  if (constant_right &&
      simplify(builder, code, left, builder_node(builder, right)->value, &simpler))
    return simpler;

  const struct node *divisor = builder_node(builder, right);
  bool harmless =
      constant_right && divisor->value != 0 && divisor->value != all_ones(divisor->type);
  struct node node = operator_node(NODE_BINARY, code, operator_divides(code) && !harmless);
  return make_node(builder, node, 2, (node_id[]){left, right});
}

// There is no eqz in the form: it negates a comparison, or compares with zero.
node_id make_is_zero(struct form_builder *builder, node_id operand) {
  struct node node = *builder_node(builder, operand);
  if (node.kind == NODE_BINARY && operator_negated(node.code))
    return make_binary(builder, operator_negated(node.code), child_id(builder, operand, 0),
                       child_id(builder, operand, 1));
  return make_binary(builder, node.type == TYPE_i32 ? OPERATOR_i32_eq : OPERATOR_i64_eq, operand,
                     make_constant(builder, node.type, 0));
}

// Where only truth matters, `x != 0` is `x`.
node_id make_condition(const struct form_builder *builder, node_id tree) {
  const struct node *node = builder_node(builder, tree);
  bool tests_truth = node->kind == NODE_BINARY && node->code == OPERATOR_i32_ne &&
                     node_is_zero(node_child(node, 1));
  return tests_truth ? child_id(builder, tree, 0) : tree;
}

void add_set(struct form_builder *builder, uint32_t variable, node_id tree) {
  const struct node *value = builder_node(builder, tree);
  if (value->kind == NODE_VARIABLE && value->variable == variable)
    return;
  count_use(builder, variable);
  add_statement(builder, (struct node){.kind = NODE_SET, .type = value->type, .variable = variable},
                1, &tree);
}

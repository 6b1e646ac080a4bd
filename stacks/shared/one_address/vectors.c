// Lowers the operations on vectors. A model has room to park a fixed number of them, and that goes
// to the innermost operands. So a vector is spilled only while none is parked.
#include "stacks/shared/one_address/evaluate.h"

#define ONE_FORM(name, ...) [VECTOR_##name] = {SHARED_##name},
#define FORMS(name) SHARED_##name, SHARED_##name##_local, SHARED_##name##_const
// The form for a local on the left is that for one on the right, if the operator commutes.
#define COMMUTATIVE(name, code) [VECTOR_##name] = {FORMS(name), SHARED_##name##_local},
#define ORDERED(name, code) [VECTOR_##name] = {FORMS(name), SHARED_##name##_from_local},
#define SHIFT(name, code) \
  [VECTOR_##name] = {SHARED_##name, [FROM_CONSTANT] = SHARED_##name##_const},
// By operator, and by the source of the operand that is not in `top`; 0 where there is no such
// form.
static const uint16_t opcodes[VECTOR_LIMIT][SOURCE_COUNT] = {
    [VECTOR_i8x16_shuffle] = {SHARED_i8x16_shuffle, SHARED_i8x16_shuffle_local},
    VECTOR_HOT_COMMUTATIVE(COMMUTATIVE) VECTOR_HOT_ORDERED(ORDERED) VECTOR_COMMON_BINARY(ONE_FORM)
        VECTOR_COMMON_SHIFTS(SHIFT) VECTOR_ENGINE_UNARY(ONE_FORM) VECTOR_EXTRACTIONS(ONE_FORM)};

// ---- Planning ----

static enum source source_for(const struct node *user, const struct node *operand) {
  enum source source = FROM_PARKED;
  if (operand->kind == NODE_VARIABLE)
    source = FROM_LOCAL;
  else if (operand->kind == NODE_CONSTANT || node_is_vector_constant(operand))
    source = FROM_CONSTANT;
  return opcodes[user->code][source] ? source : FROM_PARKED;
}

static bool names_left(const struct node *node) {
  return node_child(node, 0)->kind == NODE_VARIABLE && opcodes[node->code][FROM_LOCAL_ON_LEFT];
}

static unsigned larger(unsigned one, unsigned other) {
  return one > other ? one : other;
}

// How many vectors are parked at once, at most, if the evaluation of `node` spills none.
static unsigned room_needed(const struct node *node) {
  if (!(node->effects & EFFECT_HAS_VECTORS))
    return 0;
  unsigned needs[3] = {0};
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    needs[i] = room_needed(node_child(node, i));
  if (node->kind == NODE_SELECT && node->type == TYPE_v128)
    needs[2] += node_child(node, 0)->kind != NODE_VARIABLE;
  if (node->kind != NODE_VECTOR || !node->children[1] ||
      source_for(node, node_child(node, 1)) != FROM_PARKED)
    return larger(larger(needs[0], needs[1]), needs[2]);
  if (names_left(node))
    return needs[1];
  if (!vector_info[node->code].commutes)
    return larger(needs[0], needs[1] + 1);
  return needs[0] == needs[1] ? needs[0] + 1 : larger(needs[0], needs[1]);
}

// ---- Evaluating ----

// Evaluates the vector `first` and then `second`. False if the first could not be parked, and is in
// `*slot`.
static bool evaluate_both(struct lowering *lowering, const struct node *first,
                          const struct node *second, uint64_t *slot) {
  const struct operand_policy *policy = lowering->policy;
  uint32_t spills = lowering->spills;
  one_address_evaluate(lowering, first);
  bool parks = policy->in_memory ||
               lowering->parked_vectors + 1 + room_needed(second) <= policy->vector_room;
  if (!parks) {
    *slot = one_address_spill(lowering, TYPE_v128);
  } else if (!policy->in_memory) {
    EMIT(lowering->code, policy->vector_park_opcode, 0);
    lowering->last_park_end = lowering->code->instructions.count;
  }
  lowering->parked_vectors += parks;
  one_address_evaluate(lowering, second);
  lowering->parked_vectors -= parks;
  lowering->spills = spills;
  return parks;
}

static void evaluate_binary(struct lowering *lowering, const struct node *node) {
  const struct node *left = node_child(node, 0);
  const struct node *right = node_child(node, 1);
  enum source source = source_for(node, right);
  uint64_t operand = right->value;
  if (names_left(node) && (source == FROM_PARKED || is_in_top(lowering, right))) {
    one_address_evaluate(lowering, right);
    source = FROM_LOCAL_ON_LEFT;
    operand = left->value;
  } else if (source != FROM_PARKED) {
    one_address_evaluate(lowering, left);
  } else {
    bool exchanges = vector_info[node->code].commutes && room_needed(right) > room_needed(left);
    if (!evaluate_both(lowering, exchanges ? right : left, exchanges ? left : right, &operand)) {
      if (opcodes[node->code][FROM_LOCAL_ON_LEFT])
        source = FROM_LOCAL_ON_LEFT;
      else
        EMIT(lowering->code, lowering->policy->vector_reload_opcode, operand);
    }
  }

  unsigned opcode = opcodes[node->code][source];
  unsigned traffic = source == FROM_PARKED ? 3 : 2;
  const struct form *form = lowering->form;
  if (opcode == SHARED_i8x16_shuffle)
    EMIT_SHARED(lowering, opcode, traffic, VECTOR_OPERANDS(form, node));
  else if (opcode == SHARED_i8x16_shuffle_local)
    EMIT_SHARED(lowering, opcode, traffic, operand, VECTOR_OPERANDS(form, node));
  else if (source == FROM_CONSTANT && right->type == TYPE_v128)
    EMIT_SHARED(lowering, opcode, traffic, VECTOR_OPERANDS(form, right));
  else // a count's low byte is all that a shift reads
    EMIT_SHARED(lowering, opcode, traffic, source == FROM_CONSTANT ? (uint8_t)operand : operand);
}

static void evaluate_bitselect(struct lowering *lowering, const struct node *node) {
  const struct node *if_set = node_child(node, 0);
  const struct node *if_clear = node_child(node, 1);
  uint32_t spills = lowering->spills;
  uint64_t first = if_set->value;
  uint64_t second = if_clear->value;
  if (if_clear->kind != NODE_VARIABLE) {
    one_address_evaluate(lowering, if_clear);
    second = one_address_spill(lowering, TYPE_v128);
  }
  bool parked = false;
  if (if_set->kind == NODE_VARIABLE)
    one_address_evaluate(lowering, node_child(node, 2));
  else
    parked = evaluate_both(lowering, if_set, node_child(node, 2), &first);
  lowering->spills = spills;
  if (parked)
    EMIT_SHARED(lowering, SHARED_v128_bitselect_local, 3, second);
  else
    EMIT_SHARED(lowering, SHARED_v128_bitselect_locals, 2, first, second);
}

void one_address_evaluate_vector(struct lowering *lowering, const struct node *node) {
  if (node->kind == NODE_SELECT) {
    evaluate_bitselect(lowering, node);
  } else if (node->children[1]) {
    evaluate_binary(lowering, node);
  } else if (node->kind == NODE_LOAD) {
    one_address_evaluate(lowering, node_address(node).base);
    EMIT_SHARED(lowering, SHARED_v128_load, 2, node_address(node).offset);
  } else {
    one_address_evaluate(lowering, node_child(node, 0));
    EMIT_SHARED(lowering, opcodes[node->code][0], 2, node->value);
  }
}

// The value goes first, so that it has all the room.
void one_address_store_vector(struct lowering *lowering, const struct node *store) {
  const struct node *address = node_address(store).base;
  uint64_t offset = node_address(store).offset;
  const struct node *value = node_child(store, 1);
  uint64_t slot = value->value;
  bool names_value = value->kind == NODE_VARIABLE;
  if (address->kind == NODE_VARIABLE && (!names_value || is_in_top(lowering, value))) {
    one_address_evaluate(lowering, value);
    EMIT_SHARED(lowering, SHARED_v128_store_at_local, 1, address->value, offset);
    return;
  }
  if (names_value)
    one_address_evaluate(lowering, address);
  if (!names_value && evaluate_both(lowering, value, address, &slot))
    EMIT_SHARED(lowering, SHARED_v128_store, 2, offset);
  else
    EMIT_SHARED(lowering, SHARED_v128_store_local, 1, slot, offset);
}

#include "stacks/shared/one_address/lower.h"

#include "stacks/shared/control/lower.h"
#include "stacks/shared/one_address/plan.h"

// The shared opcodes, counted from the first.
#define OPCODE(name, format) SHARED_##name,
enum {
#include "stacks/shared/one_address/opcodes.def"
};
#undef OPCODE

#define PLAIN(name, ...) [OPERATOR_##name] = SHARED_##name,
#define JUMPING(name, ...) [OPERATOR_##name] = SHARED_##name##_jump,
#define ORDERED(name) [OPERATOR_##name] = SHARED_##name##_from_local,
static const uint16_t plain_opcodes[OPERATOR_LIMIT] = {WASM_OPERATORS(PLAIN)};
static const uint16_t jump_opcodes[OPERATOR_LIMIT] = {WASM_INTEGER_COMPARISONS(JUMPING)};
static const uint16_t from_local_opcodes[OPERATOR_LIMIT] = {COMMON_ORDERED_OPERATORS(ORDERED)
                                                                RARE_ORDERED_OPERATORS(ORDERED)};

// `traffic` is how many values the instruction reads from and writes to the operand stack.
static struct instruction *emit(struct lowering *lowering, unsigned opcode, unsigned traffic,
                                uint64_t first, uint64_t second) {
  struct instruction *instruction =
      EMIT(lowering->code, lowering->placement->first_opcode + opcode, first, second);
  if (lowering->placement->in_memory)
    instruction->frame_accesses += traffic;
  return instruction;
}

// A stack in registers is simply abandoned when a new expression starts, so there a set is a tee.
static unsigned set_opcode(const struct lowering *lowering, uint64_t slot, enum type type,
                           bool must_pop) {
  if (slot >= NEAR_SLOTS)
    return SHARED_i32_set_far + type;
  return (must_pop || lowering->placement->in_memory ? SHARED_i32_set : SHARED_i32_tee) + type;
}

// ---- Spills ----

uint64_t next_spill_slot(const struct lowering *lowering) {
  return form_scratch_slot(lowering->form, FRAME_MODEL_SLOTS + lowering->spills);
}

// Moves `top` to the next scratch slot, and returns that.
static uint64_t spill(struct lowering *lowering, enum type type) {
  uint64_t slot = next_spill_slot(lowering);
  lowering->spills++;
  bool has_depth = !lowering->placement->is_accumulator;
  emit(lowering, set_opcode(lowering, slot, type, has_depth), 1, slot, 0)->spills = 1;
  return slot;
}

// Frees the latest spill's slot, and returns a near slot from which the next instruction can read
// it.
static uint64_t unspill(struct lowering *lowering, uint64_t slot, uint64_t transit) {
  lowering->spills--;
  if (slot < NEAR_SLOTS)
    return slot;
  emit(lowering, SHARED_copy_far, 0, transit, slot);
  return transit;
}

// ---- Expressions ----

static void evaluate(struct lowering *lowering, const struct node *node);

// Evaluates `first` and then `second`. False if the first could not be parked, and is in `*slot`.
static bool evaluate_both(struct lowering *lowering, const struct node *first,
                          const struct node *second, uint64_t *slot) {
  evaluate(lowering, first);
  unsigned place = lowering->placement->park(lowering, first->type, second);
  if (place == NOT_PARKED)
    *slot = spill(lowering, first->type);
  evaluate(lowering, second);
  if (place == NOT_PARKED)
    *slot = unspill(lowering, *slot, 0);
  else
    lowering->placement->unpark(lowering, first->type, place);
  return place != NOT_PARKED;
}

// Evaluates the operands of a binary operator. `*operand` is then the slot or constant, if any.
static struct plan evaluate_pair(struct lowering *lowering, const struct node *node,
                                 uint64_t *operand) {
  struct plan plan = plan_pair(lowering, node);
  *operand = plan.other->value;
  if (plan.source != FROM_PARKED) {
    evaluate(lowering, plan.top);
  } else if (!evaluate_both(lowering, plan.other, plan.top, operand)) {
    enum operator_code mirror = operator_mirrored(plan.code);
    plan.source = mirror ? FROM_LOCAL : FROM_LOCAL_ON_LEFT;
    plan.code = mirror ? mirror : plan.code;
  }
  return plan;
}

static void evaluate_binary(struct lowering *lowering, const struct node *node) {
  uint64_t operand;
  struct plan plan = evaluate_pair(lowering, node, &operand);
  unsigned opcode = plan.source == FROM_LOCAL_ON_LEFT ? from_local_opcodes[plan.code]
                                                      : plain_opcodes[plan.code] + plan.source;
  emit(lowering, opcode, plan.source == FROM_PARKED ? 3 : 2, operand, 0);
}

static void evaluate_select(struct lowering *lowering, const struct node *node) {
  const struct node *if_true = node_child(node, 0);
  const struct node *if_false = node_child(node, 1);
  enum source false_source = source_of(lowering, if_false);
  uint64_t first = if_true->value;
  uint64_t second = if_false->value;
  if (false_source == FROM_PARKED) {
    evaluate(lowering, if_false);
    second = spill(lowering, node->type);
  }
  bool parked = false;
  if (source_of(lowering, if_true) == FROM_LOCAL)
    evaluate(lowering, node_child(node, 2));
  else
    parked = evaluate_both(lowering, if_true, node_child(node, 2), &first);
  if (false_source == FROM_PARKED)
    second = unspill(lowering, second, 1);

  bool constant = false_source == FROM_CONSTANT;
  if (parked)
    emit(lowering, (constant ? SHARED_i32_select_const : SHARED_i32_select_local) + node->type, 3,
         second, 0);
  else
    emit(lowering,
         (constant ? SHARED_i32_select_local_const : SHARED_i32_select_locals) + node->type, 2,
         first, second);
}

static void evaluate_leaf(struct lowering *lowering, const struct node *leaf) {
  const struct placement *placement = lowering->placement;
  if (is_in_top(lowering, leaf)) {
    if (placement->in_memory)
      ARRAY_LAST(lowering->code->instructions)->opcode += SHARED_i32_tee - SHARED_i32_set;
    lowering->last_set = NULL;
  } else if (!placement->emit_leaf || !placement->emit_leaf(lowering, leaf)) {
    unsigned opcode = leaf->value < NEAR_SLOTS ? SHARED_i32_get : SHARED_i32_get_far;
    if (leaf->kind != NODE_VARIABLE)
      opcode = leaf->kind == NODE_CONSTANT ? SHARED_i32_const : SHARED_i32_get_global;
    emit(lowering, opcode + leaf->type, 1, leaf->value, 0);
  }
}

static void evaluate(struct lowering *lowering, const struct node *node) {
  switch (node->kind) {
  case NODE_UNARY:
  case NODE_LOAD:
    evaluate(lowering, node_child(node, 0));
    emit(lowering, plain_opcodes[node->code], 2, node->value, 0);
    break;
  case NODE_BINARY:
    evaluate_binary(lowering, node);
    break;
  case NODE_SELECT:
    evaluate_select(lowering, node);
    break;
  default:
    evaluate_leaf(lowering, node);
  }
}

// ---- Statements ----

static void lower_set(struct lowering *lowering, const struct node *set) {
  const struct placement *placement = lowering->placement;
  const struct variable *variable = form_variable(lowering->form, set);
  evaluate(lowering, node_child(set, 0));
  bool keeps_value = true;
  if (!placement->emit_set || !placement->emit_set(lowering, set)) {
    keeps_value = set->value < NEAR_SLOTS;
    emit(lowering, set_opcode(lowering, set->value, set->type, false), 1, set->value, 0)->spills =
        variable && variable->is_temporary;
  }
  lowering->last_set = keeps_value ? set : NULL;
  lowering->last_set_end = lowering->code->instructions.count;
}

static void lower_store(struct lowering *lowering, const struct node *store) {
  struct plan plan = plan_pair(lowering, store);
  unsigned opcode = plain_opcodes[store->code] + plan.source;
  if (plan.source != FROM_PARKED) {
    evaluate(lowering, plan.top);
    emit(lowering, opcode, 1, plan.other->value, store->value);
    return;
  }
  uint64_t slot;
  if (lowering->placement->address_opcode) {
    evaluate(lowering, plan.other);
    EMIT(lowering->code, lowering->placement->address_opcode, 0);
    lowering->address_parked = true;
    evaluate(lowering, plan.top);
    lowering->address_parked = false;
  } else if (!evaluate_both(lowering, plan.other, plan.top, &slot)) {
    emit(lowering, opcode + FROM_LOCAL_ON_LEFT, 1, slot, store->value);
    return;
  }
  emit(lowering, opcode, 2, store->value, 0);
}

static void lower_jump_if(struct lowering *lowering, const struct node *condition, uint64_t label) {
  bool unless = node_tests_for_zero(condition);
  if (unless || !node_compares_integers(condition)) {
    evaluate(lowering, unless ? node_child(condition, 0) : condition);
    emit(lowering, unless ? SHARED_jump_unless : SHARED_jump_if, 1, label, 0);
    return;
  }
  uint64_t operand;
  struct plan plan = evaluate_pair(lowering, condition, &operand);
  if (plan.source == FROM_PARKED)
    emit(lowering, jump_opcodes[plan.code], 2, label, 0);
  else
    emit(lowering, jump_opcodes[plan.code] + plan.source, 1, operand, label);
}

static void lower_statement(struct lowering *lowering, const struct node *statement) {
  if (lowering->placement->before_statement)
    lowering->placement->before_statement(lowering, statement);
  switch (statement->kind) {
  case NODE_SET:
    lower_set(lowering, statement);
    break;
  case NODE_STORE:
    lower_store(lowering, statement);
    break;
  case NODE_JUMP_IF:
    lower_jump_if(lowering, node_child(statement, 0), statement->value);
    break;
  case NODE_SET_GLOBAL:
    evaluate(lowering, node_child(statement, 0));
    emit(lowering, SHARED_i32_set_global + statement->type, 1, statement->value, 0);
    break;
  case NODE_JUMP_TABLE:
    evaluate(lowering, node_child(statement, 0));
    emit(lowering, SHARED_jump_table, 1,
         code_add_jump_table(lowering->code, lowering->form, statement->value), 0);
    break;
  case NODE_CALL_INDIRECT:
    evaluate(lowering, node_child(statement, 0));
    emit(lowering, SHARED_call_indirect, 1, statement->value, lowering->form->callee_frame);
    break;
  default:
    lower_control(lowering->code, lowering->form, statement);
  }
}

void lower_one_address(struct lowering *lowering) {
  for (size_t i = 0; i < lowering->form->statements.count; i++)
    lower_statement(lowering, form_statement(lowering->form, i));
}

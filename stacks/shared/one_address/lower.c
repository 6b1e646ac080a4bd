#include "stacks/shared/one_address/lower.h"

#include "stacks/shared/control/lower.h"
#include "stacks/shared/one_address/plan.h"

// By operator, and by the source of the operand that is not in `top`.
#define ONE_FORM(name, ...) [OPERATOR_##name] = {SHARED_##name},
#define FORMS(name) SHARED_##name, SHARED_##name##_local, SHARED_##name##_const
#define BINARY(name, ...) [OPERATOR_##name] = {FORMS(name)},
#define STORE(name, ...) [OPERATOR_##name] = {FORMS(name), SHARED_##name##_at_local},
#define JUMPING(name, ...) [OPERATOR_##name] = {FORMS(name##_jump)},
#define ORDERED(name) [OPERATOR_##name] = SHARED_##name##_from_local,
_Static_assert(FROM_PARKED == 0 && FROM_LOCAL == 1 && FROM_CONSTANT == 2, "the order of FORMS");
static const uint16_t plain_opcodes[OPERATOR_LIMIT][SOURCE_COUNT] = {
    WASM_BINARY(BINARY) WASM_STORES(STORE) WASM_UNARY(ONE_FORM) WASM_LOADS(ONE_FORM)};
static const uint16_t jump_opcodes[OPERATOR_LIMIT][SOURCE_COUNT] = {
    WASM_INTEGER_COMPARISONS(JUMPING)};
static const uint16_t from_local_opcodes[OPERATOR_LIMIT] = {COMMON_ORDERED_OPERATORS(ORDERED)
                                                                RARE_ORDERED_OPERATORS(ORDERED)};

static unsigned models_opcode(const struct lowering *lowering, unsigned shared_opcode) {
  return (unsigned)lowering->code->model->opcode_count - SHARED_OPCODE_COUNT + shared_opcode;
}

// `traffic` is how many values the instruction reads from and writes to the operand stack.
static struct instruction *emit(struct lowering *lowering, unsigned opcode, unsigned traffic,
                                uint64_t first, uint64_t second) {
  struct instruction *instruction =
      EMIT(lowering->code, models_opcode(lowering, opcode), first, second);
  if (lowering->policy->in_memory)
    instruction->frame_accesses += traffic;
  return instruction;
}

// A stack in registers is simply abandoned when a new expression starts, so there a set is a tee.
static unsigned set_opcode(const struct lowering *lowering, uint64_t slot, enum type type,
                           bool must_pop) {
  if (slot >= NEAR_SLOTS)
    return OF_TYPE(SHARED_, set_far, type);
  return must_pop || lowering->policy->in_memory ? OF_TYPE(SHARED_, set, type)
                                                 : OF_TYPE(SHARED_, tee, type);
}

// ---- Spills ----

uint64_t next_spill_slot(const struct lowering *lowering) {
  return form_scratch_slot(lowering->form, FRAME_MODEL_SLOTS + lowering->spills);
}

// Moves `top` to the next scratch slot, and returns that.
static uint64_t spill(struct lowering *lowering, enum type type) {
  uint64_t slot = next_spill_slot(lowering);
  lowering->spills++;
  bool has_depth = !lowering->policy->is_accumulator;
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
  unsigned parking = lowering->policy->park(lowering, first->type, second);
  if (parking == NOT_PARKED)
    *slot = spill(lowering, first->type);
  evaluate(lowering, second);
  if (parking == NOT_PARKED)
    *slot = unspill(lowering, *slot, 0);
  else
    lowering->policy->unpark(lowering, first->type, parking);
  return parking != NOT_PARKED;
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
                                                      : plain_opcodes[plan.code][plan.source];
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
  enum type type = node->type;
  if (parked)
    emit(lowering,
         constant ? OF_TYPE(SHARED_, select_const, type) : OF_TYPE(SHARED_, select_local, type), 3,
         second, 0);
  else
    emit(lowering,
         constant ? OF_TYPE(SHARED_, select_local_const, type)
                  : OF_TYPE(SHARED_, select_locals, type),
         2, first, second);
}

static unsigned leaf_opcode(const struct node *leaf) {
  if (leaf->kind == NODE_CONSTANT)
    return OF_TYPE(SHARED_, const, leaf->type);
  if (leaf->kind == NODE_GLOBAL)
    return OF_TYPE(SHARED_, get_global, leaf->type);
  return leaf->value < NEAR_SLOTS ? OF_TYPE(SHARED_, get, leaf->type)
                                  : OF_TYPE(SHARED_, get_far, leaf->type);
}

static void evaluate_leaf(struct lowering *lowering, const struct node *leaf) {
  const struct operand_policy *policy = lowering->policy;
  if (is_in_top(lowering, leaf)) {
    if (policy->in_memory)
      ARRAY_LAST(lowering->code->instructions)->opcode =
          models_opcode(lowering, OF_TYPE(SHARED_, tee, leaf->type));
    lowering->last_set = NULL;
  } else if (!policy->emit_leaf || !policy->emit_leaf(lowering, leaf)) {
    emit(lowering, leaf_opcode(leaf), 1, leaf->value, 0);
  }
}

static void evaluate(struct lowering *lowering, const struct node *node) {
  switch (node->kind) {
  case NODE_UNARY:
  case NODE_LOAD:
    evaluate(lowering, node_child(node, 0));
    emit(lowering, plain_opcodes[node->code][0], 2, node->value, 0);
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
  const struct operand_policy *policy = lowering->policy;
  const struct variable *variable = form_variable(lowering->form, set);
  evaluate(lowering, node_child(set, 0));
  bool keeps_value = true;
  if (!policy->emit_set || !policy->emit_set(lowering, set)) {
    keeps_value = set->value < NEAR_SLOTS;
    emit(lowering, set_opcode(lowering, set->value, set->type, false), 1, set->value, 0)->spills =
        variable && variable->is_temporary;
  }
  lowering->last_set = keeps_value ? set : NULL;
  lowering->last_set_end = lowering->code->instructions.count;
}

static void lower_store(struct lowering *lowering, const struct node *store) {
  struct plan plan = plan_pair(lowering, store);
  unsigned opcode = plain_opcodes[store->code][plan.source];
  if (plan.source != FROM_PARKED) {
    evaluate(lowering, plan.top);
    emit(lowering, opcode, 1, plan.other->value, store->value);
    return;
  }
  uint64_t slot;
  if (lowering->policy->address_opcode) {
    evaluate(lowering, plan.other);
    EMIT(lowering->code, lowering->policy->address_opcode, 0);
    lowering->address_parked = true;
    evaluate(lowering, plan.top);
    lowering->address_parked = false;
  } else if (!evaluate_both(lowering, plan.other, plan.top, &slot)) {
    emit(lowering, plain_opcodes[store->code][FROM_LOCAL_ON_LEFT], 1, slot, store->value);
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
    emit(lowering, jump_opcodes[plan.code][FROM_PARKED], 2, label, 0);
  else
    emit(lowering, jump_opcodes[plan.code][plan.source], 1, operand, label);
}

static void lower_statement(struct lowering *lowering, const struct node *statement) {
  if (lowering->policy->before_statement)
    lowering->policy->before_statement(lowering, statement);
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
    emit(lowering, OF_TYPE(SHARED_, set_global, statement->type), 1, statement->value, 0);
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

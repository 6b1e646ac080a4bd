#include "stacks/shared/one_address/lower.h"

#include "stacks/shared/control/lower.h"
#include "stacks/shared/one_address/evaluate.h"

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

struct instruction *one_address_emit(struct lowering *lowering, unsigned opcode, unsigned traffic,
                                     const uint64_t operands[MOST_OPERANDS]) {
  struct instruction *instruction =
      code_emit(lowering->code, lowering->policy->first_shared + opcode, operands);
  if (lowering->policy->in_memory)
    instruction->frame_accesses += traffic;
  if (lowering->policy->rewrite)
    lowering->policy->rewrite(lowering);
  return ARRAY_LAST(lowering->code->instructions);
}

struct instruction one_address_retract(struct lowering *lowering) {
  struct code *code = lowering->code;
  struct instruction last = code->instructions.items[--code->instructions.count];
  code->operands.count = last.first_operand;
  code->at_label = last.starts_block;
  return last;
}

// Nothing is going to read the variable that the last statement left in `top`.
static void abandon_top(struct lowering *lowering) {
  if (lowering->policy->rewrite_set && top_holds_variable(lowering))
    lowering->policy->rewrite_set(lowering);
  lowering->last_set = NULL;
}

static unsigned tee_opcode(enum type type) {
  return type == TYPE_v128 ? SHARED_v128_tee : OF_TYPE(SHARED_, tee, type);
}

static bool can_tee(uint64_t slot, enum type type) {
  return type == TYPE_v128 || slot < NEAR_SLOTS;
}

// A `top` in a register is simply overwritten by the next leaf, so there a set is a tee.
static unsigned set_opcode(const struct lowering *lowering, uint64_t slot, enum type type) {
  if (!can_tee(slot, type))
    return OF_TYPE(SHARED_, set_far, type);
  if (!lowering->policy->in_memory)
    return tee_opcode(type);
  return type == TYPE_v128 ? SHARED_v128_set : OF_TYPE(SHARED_, set, type);
}

// ---- Spills ----

uint64_t next_spill_slot(const struct lowering *lowering) {
  return form_scratch_slot(lowering->form, FRAME_MODEL_SLOTS + lowering->spills);
}

uint64_t one_address_spill(struct lowering *lowering, enum type type) {
  lowering->spills = align_slot(lowering->spills, type);
  uint64_t slot = next_spill_slot(lowering);
  lowering->spills += type_slots(type);
  EMIT_SHARED(lowering, set_opcode(lowering, slot, type), 1, slot)->spills = 1;
  lowering->last_park_end = lowering->code->instructions.count;
  return slot;
}

// Frees the latest spill's slot, and returns a near slot from which the next instruction can read
// it.
static uint64_t unspill(struct lowering *lowering, uint64_t slot, uint64_t transit) {
  lowering->spills--;
  if (slot < NEAR_SLOTS)
    return slot;
  EMIT_SHARED(lowering, SHARED_copy_far, 0, transit, slot);
  return transit;
}

// ---- Expressions ----

static struct waiting evaluate_first(struct lowering *lowering, const struct node *first,
                                     const struct node *second, enum operator_code user) {
  struct waiting waiting = {first, second, user, lowering->code->instructions.count};
  one_address_evaluate(lowering, first);
  return waiting;
}

enum outcome { IS_LEFT, IS_SPILLED, IS_USED };

// Evaluates `first` and then `second`, and says what became of the first. A spill is in `*slot`.
static enum outcome evaluate_both(struct lowering *lowering, const struct node *first,
                                  const struct node *second, enum operator_code user,
                                  uint64_t *slot) {
  struct waiting waiting = evaluate_first(lowering, first, second, user);
  unsigned parking = lowering->policy->park(lowering, &waiting);
  if (parking == NOT_PARKED)
    *slot = one_address_spill(lowering, first->type);
  one_address_evaluate(lowering, second);
  if (parking != NOT_PARKED)
    return lowering->policy->unpark(lowering, &waiting, parking) ? IS_USED : IS_LEFT;
  *slot = unspill(lowering, *slot, 0);
  return IS_SPILLED;
}

// Evaluates the operands of a binary operator. `*operand` is then the slot or constant, if any.
// The plan has no `code` if the model has emitted the operator too.
static struct plan evaluate_pair(struct lowering *lowering, const struct node *node,
                                 uint64_t *operand) {
  struct plan plan = plan_pair(lowering, node);
  *operand = plan.other->value;
  if (plan.source != FROM_PARKED) {
    one_address_evaluate(lowering, plan.top);
    return plan;
  }
  enum outcome outcome = evaluate_both(lowering, plan.other, plan.top, plan.code, operand);
  if (outcome == IS_USED) {
    plan.code = OPERATOR_NONE;
  } else if (outcome == IS_SPILLED) {
    enum operator_code mirror = operator_mirrored(plan.code);
    plan.source = mirror ? FROM_LOCAL : FROM_LOCAL_ON_LEFT;
    plan.code = mirror ? mirror : plan.code;
  }
  return plan;
}

static void evaluate_binary(struct lowering *lowering, const struct node *node) {
  uint64_t operand;
  struct plan plan = evaluate_pair(lowering, node, &operand);
  if (plan.code == OPERATOR_NONE)
    return;
  unsigned opcode = plan.source == FROM_LOCAL_ON_LEFT ? from_local_opcodes[plan.code]
                                                      : plain_opcodes[plan.code][plan.source];
  EMIT_SHARED(lowering, opcode, plan.source == FROM_PARKED ? 3 : 2, operand);
}

static void evaluate_select(struct lowering *lowering, const struct node *node) {
  const struct node *if_true = node_child(node, 0);
  const struct node *if_false = node_child(node, 1);
  enum source false_source = source_of(if_false);
  uint64_t first = if_true->value;
  uint64_t second = if_false->value;
  if (false_source == FROM_PARKED) {
    one_address_evaluate(lowering, if_false);
    second = one_address_spill(lowering, node->type);
  }
  bool parked = false;
  if (source_of(if_true) == FROM_LOCAL)
    one_address_evaluate(lowering, node_child(node, 2));
  else
    parked =
        evaluate_both(lowering, if_true, node_child(node, 2), OPERATOR_NONE, &first) == IS_LEFT;
  if (false_source == FROM_PARKED)
    second = unspill(lowering, second, 1);

  bool constant = false_source == FROM_CONSTANT;
  enum type type = node->type;
  if (parked)
    EMIT_SHARED(lowering,
                constant ? OF_TYPE(SHARED_, select_const, type)
                         : OF_TYPE(SHARED_, select_local, type),
                3, second);
  else
    EMIT_SHARED(lowering,
                constant ? OF_TYPE(SHARED_, select_local_const, type)
                         : OF_TYPE(SHARED_, select_locals, type),
                2, first, second);
}

static unsigned leaf_opcode(const struct node *leaf) {
  if (leaf->type == TYPE_v128)
    return SHARED_v128_get;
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
          (uint16_t)(policy->first_shared + tee_opcode(leaf->type));
    lowering->last_set = NULL;
    return;
  }
  abandon_top(lowering);
  if (!policy->emit_leaf || !policy->emit_leaf(lowering, leaf)) {
    if (node_is_vector_constant(leaf))
      EMIT_SHARED(lowering, SHARED_v128_const, 1, VECTOR_OPERANDS(lowering->form, leaf));
    else
      EMIT_SHARED(lowering, leaf_opcode(leaf), 1, leaf->value);
  }
}

void one_address_evaluate(struct lowering *lowering, const struct node *node) {
  if (node->children[0] && node_handles_vectors(node)) {
    one_address_evaluate_vector(lowering, node);
    return;
  }
  switch (node->kind) {
  case NODE_UNARY:
    one_address_evaluate(lowering, node_child(node, 0));
    EMIT_SHARED(lowering, plain_opcodes[node->code][0], 2, 0);
    break;
  case NODE_LOAD:
    one_address_evaluate(lowering, node_address(node).base);
    EMIT_SHARED(lowering, plain_opcodes[node->code][0], 2, node_address(node).offset);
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
  one_address_evaluate(lowering, node_child(set, 0));
  bool keeps_value = true;
  if (!policy->emit_set || !policy->emit_set(lowering, set)) {
    keeps_value = can_tee(set->value, set->type);
    EMIT_SHARED(lowering, set_opcode(lowering, set->value, set->type), 1, set->value)->spills =
        variable && variable->is_temporary;
  }
  lowering->last_set = keeps_value ? set : NULL;
  lowering->last_set_end = lowering->code->instructions.count;
}

static void lower_store(struct lowering *lowering, const struct node *store) {
  struct plan plan = plan_pair(lowering, store);
  uint64_t offset = node_address(store).offset;
  unsigned opcode = plain_opcodes[store->code][plan.source];
  if (plan.source != FROM_PARKED) {
    one_address_evaluate(lowering, plan.top);
    EMIT_SHARED(lowering, opcode, 1, plan.other->value, offset);
    return;
  }
  uint64_t slot;
  if (lowering->policy->park_address && !(plan.top->effects & EFFECT_HAS_VECTORS)) {
    struct waiting address = evaluate_first(lowering, plan.other, plan.top, OPERATOR_NONE);
    lowering->policy->park_address(lowering, &address);
    lowering->address_parked = true;
    one_address_evaluate(lowering, plan.top);
    lowering->address_parked = false;
  } else if (evaluate_both(lowering, plan.other, plan.top, OPERATOR_NONE, &slot) == IS_SPILLED) {
    EMIT_SHARED(lowering, plain_opcodes[store->code][FROM_LOCAL_ON_LEFT], 1, slot, offset);
    return;
  }
  EMIT_SHARED(lowering, opcode, 2, offset);
}

static void lower_jump_if(struct lowering *lowering, const struct node *condition, uint64_t label) {
  bool unless = node_tests_for_zero(condition);
  if (unless || !node_compares_integers(condition)) {
    one_address_evaluate(lowering, unless ? node_child(condition, 0) : condition);
    EMIT_SHARED(lowering, unless ? SHARED_jump_unless : SHARED_jump_if, 1, label);
    return;
  }
  uint64_t operand;
  struct plan plan = evaluate_pair(lowering, condition, &operand);
  if (plan.source == FROM_PARKED)
    EMIT_SHARED(lowering, jump_opcodes[plan.code][FROM_PARKED], 2, label);
  else
    EMIT_SHARED(lowering, jump_opcodes[plan.code][plan.source], 1, operand, label);
}

static void lower_statement(struct lowering *lowering, const struct node *statement) {
  switch (statement->kind) {
  case NODE_SET:
    if (!node_sets_own_slot(statement))
      lower_set(lowering, statement);
    break;
  case NODE_STORE:
    if (statement->type == TYPE_v128)
      one_address_store_vector(lowering, statement);
    else
      lower_store(lowering, statement);
    break;
  case NODE_JUMP_IF:
    lower_jump_if(lowering, node_child(statement, 0), statement->value);
    break;
  case NODE_SET_GLOBAL:
    one_address_evaluate(lowering, node_child(statement, 0));
    EMIT_SHARED(lowering, OF_TYPE(SHARED_, set_global, statement->type), 1, statement->value);
    break;
  case NODE_JUMP_TABLE:
    one_address_evaluate(lowering, node_child(statement, 0));
    EMIT_SHARED(lowering, SHARED_jump_table, 1,
                code_add_jump_table(lowering->code, lowering->form, statement->value));
    break;
  case NODE_CALL_INDIRECT:
    one_address_evaluate(lowering, node_child(statement, 0));
    EMIT_SHARED(lowering, SHARED_call_indirect, 1, statement->value, lowering->form->callee_frame);
    break;
  default:
    abandon_top(lowering);
    lower_control(lowering->code, lowering->form, statement);
  }
}

void lower_one_address(struct lowering *lowering) {
  for (size_t i = 0; i < lowering->form->statements.count; i++)
    lower_statement(lowering, form_statement(lowering->form, i));
}

// Lowers the shared form to bcmm: each tree in postfix order.
#include "stacks/shared/control/lower.h"

#include "stacks/bcmm/descriptors.h"
#include "stacks/bcmm/model.h"
#include "vm/code/opcode_table.h"

_Static_assert(OP_native == OPCODE_COUNT - 1 && OP_native <= (int)WASM_SELECT,
               "the native tokens come after the helpers");

// `items` is how many it pushes and pops.
static void emit(struct code *code, unsigned opcode, uint64_t operand, unsigned items) {
  EMIT(code, opcode, operand)->frame_accesses += items;
}

static void emit_near_or_far(struct code *code, unsigned near, unsigned far, uint64_t operand,
                             unsigned items) {
  emit(code, operand > UINT8_MAX ? far : near, operand, items);
}

static void emit_native(struct code *code, unsigned token) {
  uint64_t descriptor = descriptor_of(token);
  emit(code, OP_native, token, 1 + (descriptor & FURTHER_POPS) + !(descriptor & NO_RESULT));
}

static void emit_access(struct code *code, const struct node *access) {
  if (access->value != 0)
    emit_near_or_far(code, OP_offset, OP_offset_far, access->value, 0);
  emit_native(code, access->code);
}

static void push_constant(struct code *code, const struct node *constant) {
  int64_t value =
      type_is_wide(constant->type) ? (int64_t)constant->value : (int32_t)constant->value;
  if (value == (int8_t)value)
    emit(code, OP_const8, (uint64_t)value, 1);
  else if (value == (int16_t)value)
    emit(code, OP_const16, (uint64_t)value, 1);
  else
    emit(code, constant->value <= UINT32_MAX ? OP_const32 : OP_const64, constant->value, 1);
}

// A fetch of what has just been stored is no instruction: the store keeps the value instead.
static void push_slot(struct code *code, uint64_t slot) {
  struct instruction *last = ARRAY_LAST(code->instructions);
  if (!code->at_label && last->opcode == OP_store &&
      code->operands.items[last->first_operand] == slot)
    last->opcode = OP_keep;
  else
    emit_near_or_far(code, OP_fetch, OP_fetch_far, slot, 1);
}

static void push_tree(struct code *code, const struct node *node);

static void push_children(struct code *code, const struct node *node) {
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    push_tree(code, node_child(node, i));
}

static void push_tree(struct code *code, const struct node *node) {
  push_children(code, node);
  switch (node->kind) {
  case NODE_CONSTANT:
    push_constant(code, node);
    break;
  case NODE_VARIABLE:
    push_slot(code, node->value);
    break;
  case NODE_GLOBAL:
    emit(code, OP_fetch_global, node->value, 1);
    break;
  case NODE_LOAD:
    emit_access(code, node);
    break;
  default:
    emit_native(code, node->kind == NODE_SELECT ? WASM_SELECT : node->code);
  }
}

static void lower_statement(struct code *code, const struct form *form,
                            const struct node *statement) {
  uint64_t value = statement->value;
  bool if_zero = statement->kind == NODE_JUMP_IF && node_tests_for_zero(node_child(statement, 0));
  if (if_zero)
    push_tree(code, node_child(node_child(statement, 0), 0));
  else
    push_children(code, statement);

  switch (statement->kind) {
  case NODE_SET:
    emit_near_or_far(code, OP_store, OP_store_far, value, 1);
    break;
  case NODE_SET_GLOBAL:
    emit(code, OP_store_global, value, 1);
    break;
  case NODE_STORE:
    emit_access(code, statement);
    break;
  case NODE_JUMP_IF:
    emit(code, if_zero ? OP_jump_unless : OP_jump_if, value, 1);
    break;
  case NODE_JUMP_TABLE:
    emit(code, OP_jump_table, code_add_jump_table(code, form, value), 1);
    break;
  case NODE_CALL_INDIRECT:
    EMIT(code, OP_call_indirect, value, form->callee_frame)->frame_accesses++;
    break;
  default:
    lower_control(code, form, statement);
  }
}

static void lower(struct code *code, const struct form *form) {
  for (size_t i = 0; i < form->statements.count; i++)
    lower_statement(code, form, form_statement(form, i));
}

#define TOKEN_NAME(name, token, ...) [token] = {#name},
static struct printable spell(const struct opcode_info *opcode __attribute__((unused)),
                              const struct operand_info *operand, uint64_t value) {
  static const struct printable names[OPERATOR_LIMIT] = {[WASM_SELECT] = {"select"},
                                                         WASM_OPERATORS(TOKEN_NAME)};
  return operand->role == ROLE_subopcode ? names[value] : (struct printable){""};
}

const struct model bcmm_model = {.name = "bcmm",
                                 .opcodes = opcode_table,
                                 .opcode_count = OPCODE_COUNT,
                                 .lower = lower,
                                 .spell = spell};

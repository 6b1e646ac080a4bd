// Lowers the shared form to bcmm: each tree in postfix order.
#include "stacks/shared/control/lower.h"

#include "stacks/bcmm/descriptors.h"
#include "stacks/bcmm/model.h"
#include "vm/code/opcode_table.h"

_Static_assert(OP_native == OPCODE_COUNT - 1 && OP_native <= (int)SELECT_TOKEN,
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

static void emit_vector(struct code *code, unsigned token) {
  unsigned descriptor = vector_descriptors[token];
  emit(code, OP_vector, token,
       (descriptor % (1 << DESCRIPTOR_BITS)) + (descriptor >> DESCRIPTOR_BITS));
}

static void emit_offset(struct code *code, uint64_t offset) {
  if (offset != 0)
    emit_near_or_far(code, OP_offset, OP_offset_far, offset, 0);
}

static void emit_access(struct code *code, const struct node *access) {
  emit_offset(code, access->value);
  if (access->type != TYPE_v128)
    emit_native(code, access->code);
  else
    emit_vector(code, access->kind == NODE_LOAD ? VECTOR_v128_load : VECTOR_v128_store);
}

static void emit_vector_operator(struct code *code, const struct form *form,
                                 const struct node *node) {
  if (node->code == VECTOR_v128_const || node->code == VECTOR_i8x16_shuffle)
    EMIT(code, OP_const_vector, VECTOR_OPERANDS(form, node))->frame_accesses += VECTOR_SLOTS;
  else
    emit_offset(code, node->value);
  if (node->code != VECTOR_v128_const)
    emit_vector(code, node->code);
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

static void push_tree(struct code *code, const struct form *form, const struct node *node);

static void push_children(struct code *code, const struct form *form, const struct node *node) {
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    push_tree(code, form, node_child(node, i));
}

static void push_tree(struct code *code, const struct form *form, const struct node *node) {
  push_children(code, form, node);
  switch (node->kind) {
  case NODE_CONSTANT:
    push_constant(code, node);
    break;
  case NODE_VARIABLE:
    if (node->type == TYPE_v128)
      emit(code, OP_fetch_vector, node->value, VECTOR_SLOTS);
    else
      push_slot(code, node->value);
    break;
  case NODE_GLOBAL:
    emit(code, OP_fetch_global, node->value, 1);
    break;
  case NODE_LOAD:
    emit_access(code, node);
    break;
  case NODE_VECTOR:
    emit_vector_operator(code, form, node);
    break;
  default:
    if (node->type == TYPE_v128)
      emit_vector(code, VECTOR_v128_bitselect);
    else
      emit_native(code, node->kind == NODE_SELECT ? SELECT_TOKEN : node->code);
  }
}

static void lower_statement(struct code *code, const struct form *form,
                            const struct node *statement) {
  uint64_t value = statement->value;
  if (statement->kind == NODE_SET && node_sets_own_slot(statement))
    return;
  bool if_zero = statement->kind == NODE_JUMP_IF && node_tests_for_zero(node_child(statement, 0));
  if (if_zero)
    push_tree(code, form, node_child(node_child(statement, 0), 0));
  else
    push_children(code, form, statement);

  switch (statement->kind) {
  case NODE_SET:
    if (statement->type == TYPE_v128)
      emit(code, OP_store_vector, value, VECTOR_SLOTS);
    else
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
static struct printable spell(const struct opcode_info *opcode, const struct operand_info *operand,
                              uint64_t value) {
  static const struct printable names[OPERATOR_LIMIT] = {[SELECT_TOKEN] = {"select"},
                                                         WASM_OPERATORS(TOKEN_NAME)};
  static const struct printable vector_names[VECTOR_LIMIT] = {
      TOKEN_NAME(v128_load, VECTOR_v128_load) TOKEN_NAME(v128_store, VECTOR_v128_store)
          TOKEN_NAME(i8x16_shuffle, VECTOR_i8x16_shuffle)
              TOKEN_NAME(v128_bitselect, VECTOR_v128_bitselect)
                  VECTOR_ENGINE_OPERATORS(TOKEN_NAME)};
  if (opcode == &opcode_table[OP_vector])
    return vector_names[value];
  return operand->role == ROLE_subopcode ? names[value] : (struct printable){""};
}

const struct model bcmm_model = {.name = "bcmm",
                                 .opcodes = opcode_table,
                                 .opcode_count = OPCODE_COUNT,
                                 .lower = lower,
                                 .spell = spell};

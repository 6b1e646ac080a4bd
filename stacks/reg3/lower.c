// Lowers the shared form to reg3. Variables are registers as they stand, and a subtree's value goes
// in a scratch slot. An operand past the 64 registers passes through one of the first three,
// which in a function with vectors are pairs.
#include "stacks/shared/control/lower.h"

#include "stacks/reg3/model.h"
#include "vm/code/opcode_table.h"

enum { REGISTER_COUNT = 64, TRANSIT_REGISTERS = 3 };
_Static_assert((int)TRANSIT_REGISTERS <= FRAME_MODEL_SLOTS, "they are scratch slots");

// By operator, and by whether the second operand is a constant.
#define ONE_FORM(name, ...) [OPERATOR_##name] = {OP_##name},
#define TWO_FORMS(name, ...) [OPERATOR_##name] = {OP_##name, OP_##name##_const},
#define JUMPING(name, ...) [OPERATOR_##name] = {OP_##name##_jump, OP_##name##_jump_const},
static const uint16_t plain_opcodes[OPERATOR_LIMIT][2] = {
    WASM_BINARY(TWO_FORMS) WASM_UNARY(ONE_FORM) WASM_LOADS(ONE_FORM) WASM_STORES(ONE_FORM)};
static const uint16_t jump_opcodes[OPERATOR_LIMIT][2] = {WASM_INTEGER_COMPARISONS(JUMPING)};

#define VECTOR_FORM(name, ...) [VECTOR_##name] = {OP_##name},
#define VECTOR_FORMS(name, ...) [VECTOR_##name] = {OP_##name, OP_##name##_const},
static const uint16_t vector_opcodes[VECTOR_LIMIT][2] = {
    VECTOR_HOT_BINARY(VECTOR_FORMS) VECTOR_COMMON_SHIFTS(VECTOR_FORMS)
        VECTOR_COMMON_BINARY(VECTOR_FORM) VECTOR_ENGINE_UNARY(VECTOR_FORM)
            VECTOR_EXTRACTIONS(VECTOR_FORM)};

#define OF_SIZE(prefix, type) ((type) == TYPE_v128 ? prefix##128 : OF_WIDTH(prefix, type))

struct lowering {
  struct code *code;
  const struct form *form;
  uint32_t transit_slots; // for each transit register
};

static void compute(struct lowering *lowering, const struct node *node, uint64_t slot,
                    uint32_t depth);

static const struct node *operand_of(const struct node *node, unsigned which) {
  bool accesses = node->kind == NODE_LOAD || node->kind == NODE_STORE;
  return accesses && which == 0 ? node_address(node).base : node_child(node, which);
}

// Brings the first `count` children of `node` into registers. Scratch from `depth` on is free.
static void gather(struct lowering *lowering, const struct node *node, unsigned count,
                   uint64_t *registers, uint32_t depth) {
  for (unsigned i = 0; i < count; i++) {
    const struct node *child = operand_of(node, i);
    registers[i] = child->value;
    if (child->kind != NODE_VARIABLE) {
      uint32_t place = align_slot(depth, child->type);
      registers[i] =
          form_scratch_slot(lowering->form, (TRANSIT_REGISTERS * lowering->transit_slots) + place);
      compute(lowering, child, registers[i], depth);
      depth = place + type_slots(child->type);
    }
  }
  for (unsigned i = 0; i < count; i++) {
    if (registers[i] >= REGISTER_COUNT) {
      uint32_t transit = form_scratch_slot(lowering->form, i * lowering->transit_slots);
      EMIT(lowering->code, OF_SIZE(OP_reload, node_child(node, i)->type), transit, registers[i]);
      registers[i] = transit;
    }
  }
}

// Gathers the two sides of a binary operator. True if the second is a constant, not a register.
static bool gather_pair(struct lowering *lowering, const struct node *node, uint64_t pair[2],
                        uint32_t depth) {
  bool is_constant = node_child(node, 1)->kind == NODE_CONSTANT;
  pair[1] = node_child(node, 1)->value;
  gather(lowering, node, is_constant ? 1 : 2, pair, depth);
  return is_constant;
}

static void compute_vector_operator(struct lowering *lowering, const struct node *node,
                                    uint64_t dst, uint32_t depth) {
  struct code *code = lowering->code;
  const uint16_t *opcodes = vector_opcodes[node->code];
  const struct node *right = node_child(node, 1);
  uint64_t sources[2];
  if (node->code == VECTOR_v128_const) {
    EMIT(code, OP_const128, dst, VECTOR_OPERANDS(lowering->form, node));
  } else if (!node->children[1]) {
    gather(lowering, node, 1, sources, depth);
    EMIT(code, opcodes[0], dst, sources[0], node->value);
  } else if (opcodes[1] && node_is_vector_constant(right)) {
    gather(lowering, node, 1, sources, depth);
    EMIT(code, opcodes[1], dst, sources[0], VECTOR_OPERANDS(lowering->form, right));
  } else if (node->code == VECTOR_i8x16_shuffle) {
    gather(lowering, node, 2, sources, depth);
    EMIT(code, OP_i8x16_shuffle, dst, sources[0], sources[1],
         VECTOR_OPERANDS(lowering->form, node));
  } else { // a count's low byte is all that a shift reads
    bool is_count = gather_pair(lowering, node, sources, depth);
    EMIT(code, opcodes[is_count], dst, sources[0], (uint8_t)sources[1]);
  }
}

static unsigned plain_opcode(const struct node *node) {
  if (node->type != TYPE_v128)
    return plain_opcodes[node->code][0];
  return node->kind == NODE_LOAD ? OP_v128_load : OP_v128_store;
}

static void compute_in_register(struct lowering *lowering, const struct node *node, uint64_t dst,
                                uint32_t depth) {
  struct code *code = lowering->code;
  uint64_t sources[3];
  switch (node->kind) {
  case NODE_CONSTANT:
    EMIT(code, OF_WIDTH(OP_const, node->type), dst, node->value);
    break;
  case NODE_VARIABLE:
    EMIT(code,
         node->value < REGISTER_COUNT ? OF_SIZE(OP_move, node->type)
                                      : OF_SIZE(OP_reload, node->type),
         dst, node->value);
    break;
  case NODE_GLOBAL:
    EMIT(code, OF_WIDTH(OP_get_global, node->type), dst, node->value);
    break;
  case NODE_BINARY: {
    bool is_constant = gather_pair(lowering, node, sources, depth);
    EMIT(code, plain_opcodes[node->code][is_constant], dst, sources[0], sources[1]);
    break;
  }
  case NODE_SELECT:
    gather(lowering, node, 3, sources, depth);
    EMIT(code, OF_SIZE(OP_select, node->type), dst, sources[0], sources[1], sources[2]);
    break;
  case NODE_VECTOR:
    compute_vector_operator(lowering, node, dst, depth);
    break;
  default: // a unary operator, or a load with its offset
    gather(lowering, node, 1, sources, depth);
    EMIT(code, plain_opcode(node), dst, sources[0], node_address(node).offset);
  }
}

static void compute(struct lowering *lowering, const struct node *node, uint64_t slot,
                    uint32_t depth) {
  if (slot < REGISTER_COUNT) {
    compute_in_register(lowering, node, slot, depth);
    return;
  }
  bool in_register = node->kind == NODE_VARIABLE && node->value < REGISTER_COUNT;
  if (!in_register)
    compute_in_register(lowering, node, 0, depth);
  EMIT(lowering->code, OF_SIZE(OP_spill, node->type), in_register ? node->value : 0, slot)->spills =
      1;
}

static void lower_jump_if(struct lowering *lowering, const struct node *statement) {
  const struct node *condition = node_child(statement, 0);
  uint64_t sources[2];
  if (node_tests_for_zero(condition)) {
    gather(lowering, condition, 1, sources, 0);
    EMIT(lowering->code, OP_jump_unless, sources[0], statement->value);
  } else if (node_compares_integers(condition)) {
    bool is_constant = gather_pair(lowering, condition, sources, 0);
    EMIT(lowering->code, jump_opcodes[condition->code][is_constant], sources[0], sources[1],
         statement->value);
  } else {
    gather(lowering, statement, 1, sources, 0);
    EMIT(lowering->code, OP_jump_if, sources[0], statement->value);
  }
}

static void lower_statement(struct lowering *lowering, const struct node *statement) {
  struct code *code = lowering->code;
  uint64_t sources[2];
  switch (statement->kind) {
  case NODE_SET:
    if (!node_sets_own_slot(statement))
      compute(lowering, node_child(statement, 0), statement->value, 0);
    break;
  case NODE_SET_GLOBAL:
    gather(lowering, statement, 1, sources, 0);
    EMIT(code, OF_WIDTH(OP_set_global, statement->type), sources[0], statement->value);
    break;
  case NODE_STORE:
    gather(lowering, statement, 2, sources, 0);
    EMIT(code, plain_opcode(statement), sources[1], sources[0], node_address(statement).offset);
    break;
  case NODE_JUMP_IF:
    lower_jump_if(lowering, statement);
    break;
  case NODE_JUMP_TABLE:
    gather(lowering, statement, 1, sources, 0);
    EMIT(code, OP_jump_table, sources[0],
         code_add_jump_table(code, lowering->form, statement->value));
    break;
  case NODE_CALL_INDIRECT:
    gather(lowering, statement, 1, sources, 0);
    EMIT(code, OP_call_indirect, sources[0], statement->value, lowering->form->callee_frame);
    break;
  default:
    lower_control(code, lowering->form, statement);
  }
}

static void lower(struct code *code, const struct form *form) {
  struct lowering lowering = {code, form, form->has_vectors ? VECTOR_SLOTS : 1};
  for (size_t i = 0; i < form->statements.count; i++)
    lower_statement(&lowering, form_statement(form, i));
}

const struct model reg3_model = {
    .name = "reg3", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

#include "stacks/fast/general.h"

#include "stacks/fast/model.h"
#include "vm/code/opcode_enum.h"

static const uint64_t *operands_of(const struct lowering *lowering,
                                   struct instruction instruction) {
  return &lowering->code->operands.items[instruction.first_operand];
}

// Whether the next instruction would follow one with this opcode, with no label between them.
static bool follows(const struct lowering *lowering, unsigned opcode) {
  return !lowering->code->at_label && ARRAY_LAST(lowering->code->instructions)->opcode == opcode;
}

// ---- Shifts and masks ----

static i32 rotated(i32 value, i32 count) {
  return value << count | value >> (-count % 32);
}

// Two in a row are one.
static void make_field(struct lowering *lowering, i32 rotation, i32 mask) {
  one_address_retract(lowering);
  if (follows(lowering, OP_i32_field)) {
    const uint64_t *first = operands_of(lowering, one_address_retract(lowering));
    mask &= rotated((i32)first[1], rotation);
    rotation = (rotation + (i32)first[0]) % 32;
  }
  EMIT(lowering->code, OP_i32_field, rotation, mask);
}

// ---- Comparisons ----

struct range {
  i32 low, count;
};

// The values for which a comparison with `constant` holds. None and all both have a count of 0.
static struct range range_of(enum operator_code code, i32 constant) {
  const i32 least_signed = (i32)INT32_MIN;
  switch (code) {
  case OPERATOR_i32_eq:
    return (struct range){constant, 1};
  case OPERATOR_i32_lt_u:
    return (struct range){0, constant};
  case OPERATOR_i32_le_u:
    return (struct range){0, constant + 1};
  case OPERATOR_i32_lt_s:
    return (struct range){least_signed, constant - least_signed};
  case OPERATOR_i32_le_s:
    return (struct range){least_signed, constant + 1 - least_signed};
  default: {
    struct range others = range_of(operator_negated(code), constant);
    return (struct range){others.low + others.count, -others.count};
  }
  }
}

// `target` is a label of the whole program, or for OP_i32_within anything.
static void make_range(struct lowering *lowering, unsigned opcode, struct range range,
                       uint64_t target) {
  if (range.count == 0)
    return;
  one_address_retract(lowering);
  if (follows(lowering, OP_i32_add_const))
    range.low -= (i32)*operands_of(lowering, one_address_retract(lowering));
  EMIT(lowering->code, opcode, range.low, range.count, target - lowering->code->first_label);
}

#define COMPARISON(name, code, ...)                                              \
  case OP_##name##_const:                                                        \
    make_range(lowering, OP_i32_within, range_of(code, first), 0);               \
    break;                                                                       \
  case OP_##name##_jump_const:                                                   \
    make_range(lowering, OP_jump_if_within, range_of(code, first), operands[1]); \
    break;

void fast_generalise(struct lowering *lowering) {
  struct instruction last = *ARRAY_LAST(lowering->code->instructions);
  if (last.first_operand == lowering->code->operands.count)
    return;
  const uint64_t *operands = operands_of(lowering, last);
  i32 first = (i32)operands[0];
  switch (last.opcode) {
  case OP_i32_and_const:
    make_field(lowering, 0, first);
    break;
  case OP_i32_shl_const:
    make_field(lowering, first % 32, UINT32_MAX << first % 32);
    break;
  case OP_i32_shr_u_const:
    make_field(lowering, -first % 32, UINT32_MAX >> first % 32);
    break;
  case OP_i32_rotl_const:
  case OP_i32_rotr_const:
    make_field(lowering, (last.opcode == OP_i32_rotl_const ? first : -first) % 32, UINT32_MAX);
    break;
  case OP_jump_if:
  case OP_jump_unless:
    make_range(lowering, OP_jump_if_within,
               range_of(last.opcode == OP_jump_if ? OPERATOR_i32_ne : OPERATOR_i32_eq, 0), first);
    break;
    WASM_I32_COMPARISONS(COMPARISON)
  default:
    break;
  }
}

// ---- Moves ----

// Takes back the statement's `length` instructions, if the first is `leaf`. It is not if the
// statement began with what was already in `top`.
static bool retract_statement(struct lowering *lowering, size_t length, unsigned leaf) {
  const struct code *code = lowering->code;
  if (code->instructions.items[code->instructions.count - length].opcode != leaf)
    return false;
  while (length-- > 0)
    one_address_retract(lowering);
  return true;
}

void fast_make_move(struct lowering *lowering) {
  const struct node *set = lowering->last_set;
  const struct node *value = node_child(set, 0);
  uint8_t spills = ARRAY_LAST(lowering->code->instructions)->spills;
  bool adds = value->kind == NODE_BINARY && value->code == OPERATOR_i32_add &&
              node_child(value, 1)->kind == NODE_CONSTANT;
  const struct node *source = adds ? node_child(value, 0) : value;
  if (set->type == TYPE_v128 || !node_is_leaf(source))
    return;
  if (source->kind == NODE_CONSTANT) {
    if (!adds && !type_is_wide(set->type) &&
        retract_statement(lowering, 2, OF_TYPE(OP_, const, set->type)))
      EMIT(lowering->code, OP_move, FRAME_ZERO, source->value, set->value)->spills = spills;
  } else if (retract_statement(lowering, 2 + adds, OF_TYPE(OP_, get, set->type))) {
    if (type_is_wide(set->type))
      EMIT(lowering->code, OP_move64, source->value, set->value)->spills = spills;
    else
      EMIT(lowering->code, OP_move, source->value, adds ? node_child(value, 1)->value : 0,
           set->value)
          ->spills = spills;
  }
}

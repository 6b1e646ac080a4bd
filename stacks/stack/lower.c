// On a stack in memory an operand is parked just by leaving it where it is.
#include "stacks/shared/one_address/lower.h"

#include "stacks/stack/model.h"
#include "vm/code/opcode_table.h"

static unsigned park(struct lowering *lowering, enum type type, const struct node *next) {
  (void)lowering, (void)type, (void)next;
  return NOT_PARKED + 1;
}

static void unpark(struct lowering *lowering, enum type type, unsigned place) {
  (void)lowering, (void)type, (void)place;
}

static const struct placement placement = {
    .first_opcode = OP_i32_get, .in_memory = true, .park = park, .unpark = unpark};

static void lower(struct code *code, const struct form *form) {
  lower_one_address(&(struct lowering){.code = code, .form = form, .placement = &placement});
}

const struct model stack_model = {
    .name = "stack", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

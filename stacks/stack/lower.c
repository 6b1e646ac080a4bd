// On a stack in memory an operand is parked just by leaving it where it is.
#include "stacks/shared/one_address/lower.h"

#include "stacks/stack/model.h"
#include "vm/code/opcode_table.h"

static unsigned park(struct lowering *lowering, const struct waiting *waiting) {
  (void)lowering, (void)waiting;
  return NOT_PARKED + 1;
}

static bool unpark(struct lowering *lowering, const struct waiting *waiting, unsigned parking) {
  (void)lowering, (void)waiting, (void)parking;
  return false;
}

static const struct operand_policy policy = {
    .first_shared = OP_i32_get, .in_memory = true, .park = park, .unpark = unpark};

static void lower(struct code *code, const struct form *form) {
  lower_one_address(&(struct lowering){.code = code, .form = form, .policy = &policy});
}

const struct model stack_model = {
    .name = "stack", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

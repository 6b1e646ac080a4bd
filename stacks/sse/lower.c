#include "stacks/shared/simd/lower.h"

#include "stacks/sse/model.h"
#include "vm/code/opcode_table.h"

ASSERT_SHARED_OPCODES_COME_LAST;
static const struct operand_policy policy = {.address_opcode = OP_start_c,
                                             .park = simd_park,
                                             .unpark = simd_unpark,
                                             .emit_leaf = simd_emit_leaf};

static void lower(struct code *code, const struct form *form) {
  struct simd_lowering lowering = {.shared = {.code = code, .form = form, .policy = &policy}};
  lower_one_address(&lowering.shared);
}

const struct model sse_model = {
    .name = "sse", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

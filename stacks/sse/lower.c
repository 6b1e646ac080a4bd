#include "stacks/shared/simd/lower.h"

#include "stacks/sse/model.h"
#include "vm/code/opcode_table.h"

static const struct operand_policy policy = {.first_shared = OP_i32_get,
                                             .park = simd_park,
                                             .unpark = simd_unpark,
                                             .vector_room = 2,
                                             .vector_park_opcode = OP_push128,
                                             .vector_reload_opcode = OP_b_get128,
                                             .park_address = simd_park_address,
                                             .emit_leaf = simd_emit_leaf};

static void lower(struct code *code, const struct form *form) {
  struct simd_lowering lowering = {.shared = {.code = code, .form = form, .policy = &policy},
                                   .first_rare = OP_start_b};
  lower_one_address(&lowering.shared);
}

const struct model sse_model = {
    .name = "sse", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

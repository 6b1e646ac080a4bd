// fast has one `left` register for integers and one for each other type. While one is taken,
// further operands of its kind are spilled.
#include "stacks/fast/general.h"

#include "stacks/fast/model.h"
#include "vm/code/opcode_table.h"

struct fast_lowering {
  struct lowering shared;
  bool taken[NUMBER_TYPE_COUNT]; // the integers share that of i64
};

static bool *left_taken(struct lowering *lowering, enum type type) {
  return &((struct fast_lowering *)lowering)->taken[type == TYPE_i32 ? TYPE_i64 : type];
}

// An integer does better in a near slot: reading it back costs little, and the instructions are
// then those of any local, which more fusions cover. A float would wait ten cycles for the store.
static unsigned park(struct lowering *lowering, const struct waiting *waiting) {
  enum type type = waiting->operand->type;
  bool is_integer = type == TYPE_i32 || type == TYPE_i64;
  if (*left_taken(lowering, type) || (is_integer && next_spill_slot(lowering) < NEAR_SLOTS))
    return NOT_PARKED;
  *left_taken(lowering, type) = true;
  EMIT(lowering->code, OF_TYPE(OP_, park, type), 0);
  return NOT_PARKED + 1;
}

static bool unpark(struct lowering *lowering, const struct waiting *waiting, unsigned parking) {
  (void)parking;
  *left_taken(lowering, waiting->operand->type) = false;
  return false;
}

static const struct operand_policy policy = {.first_shared = OP_i32_get,
                                             .park = park,
                                             .unpark = unpark,
                                             .vector_room = 1,
                                             .vector_park_opcode = OP_v128_park,
                                             .vector_reload_opcode = OP_v128_reload,
                                             .rewrite = fast_generalise,
                                             .rewrite_set = fast_make_move};

static void lower(struct code *code, const struct form *form) {
  struct fast_lowering lowering = {.shared = {.code = code, .form = form, .policy = &policy}};
  lower_one_address(&lowering.shared);
}

// A filler for i32 cuts an i64 in `top` short. So each opcode that reads `top` names its type, and
// the parts of a fusion are a run that some program had.
static const struct filler fillers[] = {
    {OP_i32_add_const, {0}},
    {OP_i32_add_local, {FRAME_ZERO}},
    {OP_i32_field, {0, UINT32_MAX}},
    {OP_move, {FRAME_ZERO, 0, FIRST_MODEL_SCRATCH}},
    {OP_i32_tee, {FIRST_MODEL_SCRATCH}},
    {OP_i64_tee, {FIRST_MODEL_SCRATCH}},
    {OP_f32_tee, {FIRST_MODEL_SCRATCH}},
    {OP_f64_tee, {FIRST_MODEL_SCRATCH}},
    {OP_v128_tee, {FIRST_MODEL_SCRATCH}},
    {0},
};

const struct model fast_model = {.name = "fast",
                                 .opcodes = opcode_table,
                                 .opcode_count = OPCODE_COUNT,
                                 .lower = lower,
                                 .lowers_parts = true,
                                 .fillers = fillers};

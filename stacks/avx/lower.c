// Shares out the shadows' eight lanes for a function: to temporaries, which are spills too, and to
// operands that overflow a, b and c. In a function with vectors they take two of those instead.
//
// Other variables stay in the frame: a lane chosen at run time takes as long to reach, and a write
// to it holds up every other lane.
#include "stacks/shared/simd/lower.h"

#include "stacks/avx/model.h"
#include "stacks/shared/one_address/plan.h"
#include "vm/code/opcode_table.h"

enum { SHADOW_LANES = 2 * STACK_LANES, ALL_LANES = 0xff, S0_LANES = 0x0f };

struct avx_lowering {
  struct simd_lowering stacks;
  unsigned free_lanes;                // a bit for each
  uint32_t temporaries[SHADOW_LANES]; // the index + 1 of the one that starts at each lane
  bool has_just_parked;               // in a lane
};

static unsigned lane_mask(enum type type, unsigned lane) {
  return (type_is_wide(type) ? 3U : 1U) << lane;
}

// Takes room for a value among `allowed`. SHADOW_LANES if there is none.
static unsigned take_lanes(struct avx_lowering *avx, enum type type, unsigned allowed) {
  unsigned lane = 0;
  while (lane < SHADOW_LANES && (lane_mask(type, lane) & ~(avx->free_lanes & allowed)))
    lane += lanes_of(type);
  avx->free_lanes &= ~lane_mask(type, lane);
  return lane;
}

// SHADOW_LANES for a variable that is in the frame.
static unsigned lane_of(const struct avx_lowering *avx, const struct node *variable) {
  unsigned lane = 0;
  while (lane < SHADOW_LANES && avx->temporaries[lane] != variable->variable + 1)
    lane++;
  return lane;
}

// ---- The policy ----

enum { BY_shadow32, BY_shadow64 };
#define SHADOW_FORM(parking, prefix, leaf, ...) [BY_##parking][LEAF_##leaf] = OP_##parking##_##leaf,
#define FROM_SHADOW(name, ...) [OPERATOR_##name] = OP_##name##_shadow,
static const uint16_t parking_forms[][LEAF_COUNT] = {SHADOW_PARKINGS(SHADOW_FORM)};
static const uint16_t shadow_forms[OPERATOR_LIMIT] = {WASM_COMMON_ARITHMETIC(FROM_SHADOW)};

static bool emit_leaf(struct lowering *lowering, const struct node *leaf) {
  struct avx_lowering *avx = (struct avx_lowering *)lowering;
  if (avx->has_just_parked) {
    avx->has_just_parked = false;
    bool is_wide = ARRAY_LAST(lowering->code->instructions)->opcode == OP_tee_shadow64;
    return simd_join_leaf(lowering, parking_forms[is_wide ? BY_shadow64 : BY_shadow32], 0, leaf);
  }
  if (leaf->kind == NODE_VARIABLE && lane_of(avx, leaf) < SHADOW_LANES)
    return EMIT(lowering->code, OF_WIDTH(OP_get_shadow, leaf->type), lane_of(avx, leaf));
  return simd_emit_leaf(lowering, leaf);
}

static bool emit_set(struct lowering *lowering, const struct node *set) {
  unsigned lane = lane_of((struct avx_lowering *)lowering, set);
  return lane < SHADOW_LANES && EMIT(lowering->code, OF_WIDTH(OP_tee_shadow, set->type), lane);
}

static unsigned park(struct lowering *lowering, const struct waiting *waiting) {
  struct avx_lowering *avx = (struct avx_lowering *)lowering;
  unsigned parking = simd_park(lowering, waiting);
  if (parking != NOT_PARKED || !shadow_forms[waiting->user])
    return parking;
  unsigned lane = take_lanes(avx, waiting->operand->type, ALL_LANES);
  if (lane == SHADOW_LANES)
    return NOT_PARKED;
  EMIT(lowering->code, OF_WIDTH(OP_tee_shadow, waiting->operand->type), lane);
  avx->has_just_parked = true;
  return FIRST_OTHER_PARKING + lane;
}

static bool unpark(struct lowering *lowering, const struct waiting *waiting, unsigned parking) {
  if (parking < FIRST_OTHER_PARKING)
    return simd_unpark(lowering, waiting, parking);
  unsigned lane = parking - FIRST_OTHER_PARKING;
  ((struct avx_lowering *)lowering)->free_lanes |= lane_mask(waiting->operand->type, lane);
  return EMIT(lowering->code, shadow_forms[waiting->user], lane);
}

static const struct operand_policy policy = {.first_shared = OP_i32_get,
                                             .park = park,
                                             .unpark = unpark,
                                             .vector_room = 4,
                                             .vector_park_opcode = OP_push128,
                                             .vector_reload_opcode = OP_b_get128,
                                             .park_address = simd_park_address,
                                             .emit_leaf = emit_leaf,
                                             .emit_set = emit_set};

// ---- Temporaries ----

// An instruction can name a slot as an operand, but not a lane. So a temporary keeps its lane only
// if each read of it is what its statement starts with. `starts` says whether `node` is that.
static void evict_operands(struct avx_lowering *avx, const struct node *node, bool starts) {
  if (node->kind == NODE_VARIABLE && !starts && lane_of(avx, node) < SHADOW_LANES) {
    avx->free_lanes |= lane_mask(node->type, lane_of(avx, node));
    avx->temporaries[lane_of(avx, node)] = 0;
  }
  if (!(node->effects & EFFECT_READS_TEMPORARY))
    return;
  starts &=
      !node->children[1] || (!node->children[2] && node_child(node, 1)->kind == NODE_CONSTANT);
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    evict_operands(avx, node_child(node, i), starts);
}

// They get s0, and s1 is kept for operands.
static void place_temporaries(struct avx_lowering *avx) {
  const struct form *form = avx->stacks.shared.form;
  for (size_t i = 0; i < form->hottest.count && (avx->free_lanes & S0_LANES); i++) {
    uint32_t index = form->hottest.items[i];
    const struct variable *variable = &form->variables.items[index];
    if (!variable->is_temporary || variable->outlives_call)
      continue;
    unsigned lane = take_lanes(avx, variable->type, S0_LANES);
    if (lane < SHADOW_LANES)
      avx->temporaries[lane] = index + 1;
  }
  for (size_t i = 0; i < form->statements.count && avx->free_lanes != ALL_LANES; i++)
    evict_operands(avx, form_statement(form, i), true);
}

static void lower(struct code *code, const struct form *form) {
  struct avx_lowering avx = {.stacks = {.shared = {.code = code, .form = form, .policy = &policy},
                                        .first_rare = OP_start_b},
                             .free_lanes = form->has_vectors ? 0 : ALL_LANES};
  if (!form->has_vectors)
    place_temporaries(&avx);
  lower_one_address(&avx.stacks.shared);
}

const struct model avx_model = {
    .name = "avx", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

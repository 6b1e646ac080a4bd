// Shares out the shadows' eight lanes for a function: the top of s0 to its hottest variable, then
// to operands that overflow a, b and c, and the rest to temporaries, which are spills too.
//
// The hottest variable is written to the frame as well, so that an instruction can still name it as
// an operand. Other variables stay there: a lane chosen at run time takes as long to reach, and a
// write to it holds up every other lane.
#include "stacks/shared/simd/lower.h"

#include "stacks/avx/model.h"
#include "vm/code/opcode_table.h"

enum {
  SHADOW_LANES = 2 * STACK_LANES,
  ALL_LANES = 0xff,
  WORTH_CACHING = 16, // as a variable's weight: two uses in a loop
};

struct avx_lowering {
  struct simd_lowering stacks;
  unsigned free_lanes;                // a bit for each
  uint32_t temporaries[SHADOW_LANES]; // the index + 1 of the one that starts at each lane
  const struct variable *cached;      // or NULL
  bool cache_is_stale;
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

static unsigned lane_of(const struct lowering *lowering, const struct node *variable) {
  const struct avx_lowering *avx = (const struct avx_lowering *)lowering;
  unsigned lane = 0;
  while (lane < SHADOW_LANES && avx->temporaries[lane] != variable->variable + 1)
    lane++;
  return lane;
}

static bool is_cached(const struct avx_lowering *avx, const struct node *variable) {
  return avx->cached && form_variable(avx->stacks.shared.form, variable) == avx->cached;
}

// ---- The policy ----

static bool holds(const struct lowering *lowering, const struct node *variable) {
  return lane_of(lowering, variable) < SHADOW_LANES;
}

static bool emit_leaf(struct lowering *lowering, const struct node *leaf) {
  struct avx_lowering *avx = (struct avx_lowering *)lowering;
  if (simd_emit_leaf(lowering, leaf))
    return true;
  if (leaf->kind != NODE_VARIABLE)
    return false;
  if (is_cached(avx, leaf) && !avx->cache_is_stale)
    return EMIT(lowering->code, OF_WIDTH(OP_get_cached, leaf->type), 0);
  return holds(lowering, leaf) &&
         EMIT(lowering->code, OF_WIDTH(OP_get_shadow, leaf->type), lane_of(lowering, leaf));
}

static bool emit_set(struct lowering *lowering, const struct node *set) {
  struct avx_lowering *avx = (struct avx_lowering *)lowering;
  if (is_cached(avx, set)) {
    avx->cache_is_stale = false;
    return EMIT(lowering->code, OF_WIDTH(OP_tee_cached, set->type), set->value);
  }
  return holds(lowering, set) &&
         EMIT(lowering->code, OF_WIDTH(OP_tee_shadow, set->type), lane_of(lowering, set));
}

static unsigned park(struct lowering *lowering, enum type type, const struct node *next) {
  unsigned parking = simd_park(lowering, type, next);
  if (parking != NOT_PARKED)
    return parking;
  unsigned lane = take_lanes((struct avx_lowering *)lowering, type, ALL_LANES);
  if (lane == SHADOW_LANES)
    return NOT_PARKED;
  EMIT(lowering->code, OF_WIDTH(OP_park_shadow, type), lane);
  return FIRST_OTHER_PARKING + lane;
}

static void unpark(struct lowering *lowering, enum type type, unsigned parking) {
  if (parking < FIRST_OTHER_PARKING) {
    simd_unpark(lowering, type, parking);
    return;
  }
  unsigned lane = parking - FIRST_OTHER_PARKING;
  ((struct avx_lowering *)lowering)->free_lanes |= lane_mask(type, lane);
  EMIT(lowering->code, OF_WIDTH(OP_shadow_to_b, type), lane);
}

// The cache is fresh at every label. After a call it is loaded again only when a jump needs that.
static void before_statement(struct lowering *lowering, const struct node *statement) {
  struct avx_lowering *avx = (struct avx_lowering *)lowering;
  if (avx->cached && avx->cache_is_stale && statement->kind >= NODE_LABEL &&
      statement->kind <= NODE_JUMP_TABLE) {
    EMIT(lowering->code, OF_WIDTH(OP_cache, avx->cached->type), avx->cached->slot);
    avx->cache_is_stale = false;
  }
  avx->cache_is_stale |= statement->kind == NODE_CALL || statement->kind == NODE_CALL_INDIRECT;
}

ASSERT_SHARED_OPCODES_COME_LAST;
static const struct operand_policy policy = {.address_opcode = OP_start_c,
                                             .park = park,
                                             .unpark = unpark,
                                             .emit_leaf = emit_leaf,
                                             .emit_set = emit_set,
                                             .holds = holds,
                                             .before_statement = before_statement};

// ---- Sharing out the lanes ----

// The lanes of s1 that the deepest statement may need once b and c are full.
static unsigned overflow_lanes(const struct lowering *lowering) {
  enum { ROOM = (2 * STACK_LANES) - 1 }; // an address may be on c
  unsigned most = ROOM;
  for (size_t i = 0; i < lowering->form->statements.count; i++) {
    const struct node *statement = form_statement(lowering->form, i);
    unsigned lanes = 2U * statement->need > most ? parked_lanes(lowering, statement) : 0;
    most = lanes > most ? lanes : most;
  }
  return ALL_LANES & ~(ALL_LANES >> (most - ROOM < STACK_LANES ? most - ROOM : STACK_LANES));
}

static void choose_cached(struct avx_lowering *avx) {
  const struct form *form = avx->stacks.shared.form;
  for (size_t i = 0; i < form->hottest.count && !avx->cached; i++) {
    const struct variable *variable = &form->variables.items[form->hottest.items[i]];
    if (!variable->is_temporary && variable->weight >= WORTH_CACHING &&
        variable->slot < NEAR_SLOTS) {
      avx->cached = variable;
      take_lanes(avx, variable->type, ALL_LANES);
    }
  }
}

static void place_temporaries(struct avx_lowering *avx, unsigned allowed) {
  const struct form *form = avx->stacks.shared.form;
  for (size_t i = 0; i < form->hottest.count && (avx->free_lanes & allowed); i++) {
    uint32_t index = form->hottest.items[i];
    const struct variable *variable = &form->variables.items[index];
    if (!variable->is_temporary || variable->outlives_call)
      continue;
    unsigned lane = take_lanes(avx, variable->type, allowed);
    if (lane < SHADOW_LANES)
      avx->temporaries[lane] = index + 1;
  }
}

static void lower(struct code *code, const struct form *form) {
  struct avx_lowering avx = {.stacks.shared = {.code = code, .form = form, .policy = &policy},
                             .free_lanes = ALL_LANES,
                             .cache_is_stale = true};
  choose_cached(&avx);
  place_temporaries(&avx, ALL_LANES & ~overflow_lanes(&avx.stacks.shared));
  lower_one_address(&avx.stacks.shared);
}

const struct model avx_model = {
    .name = "avx", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

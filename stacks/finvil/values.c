// Hands out the temporaries, and moves values between groups and the frame.
#include "stacks/finvil/lowering.h"

struct value finvil_locate(const struct lowering *lowering, uint32_t variable, uint32_t web) {
  const struct allocation *allocation = &lowering->allocation;
  if (variable < VARIABLE_RESULT) {
    const struct home *home = &allocation->homes[variable];
    const struct web *root =
        &allocation->webs.items[home->bit < TRACKED ? root_of(allocation, web) : 0];
    return (struct value){.location = root->location,
                          .index = root->location == IN_FRAME ? home->slot : root->index};
  }
  bool is_outgoing = variable & VARIABLE_OUTGOING;
  uint32_t number = variable & (VARIABLE_RESULT - 1);
  if (number < SHARED_REGISTERS)
    return (struct value){.location = SCALAR, .index = (is_outgoing ? 0 : FIRST_INPUT) + number};
  uint32_t frame = is_outgoing ? allocation->callee_frame : 0;
  return (struct value){.location = IN_FRAME, .index = frame + FRAME_PARAMETERS + number};
}

// ---- Copying ----

void finvil_emit_indexed(struct code *code, unsigned near, unsigned far, uint64_t value,
                         uint64_t index) {
  EMIT(code, index >> 6 ? far : near, value, index);
}

static void spill(struct code *code, const struct value *value, uint64_t slot) {
  if (value->location == PREDICATE)
    EMIT(code, OP_b_spill, value->index, value->negated, slot);
  else if (value->location == POINTER)
    finvil_emit_indexed(code, OP_p_spill, OP_p_spill_far, value->index, slot);
  else if (value->location == VECTOR)
    finvil_emit_indexed(code, OP_v_spill, OP_v_spill_far, value->index, slot);
  else
    finvil_emit_indexed(code, OP_spill, OP_spill_far, value->index, slot);
  ARRAY_LAST(code->instructions)->spills = 1;
}

// The callers make sure that one instruction can do it.
static void copy(struct code *code, const struct value *value, enum location location,
                 uint64_t index) {
  static const uint16_t opcodes[GROUP_COUNT][GROUP_COUNT] = {
      [SCALAR] = {OP_copy, OP_p_get, OP_b_get},
      [POINTER] = {OP_p_set, OP_p_add3},
      [PREDICATE] = {[PREDICATE] = OP_b_copy},
      [VECTOR] = {[VECTOR] = OP_v_copy}};
  if (location == IN_FRAME)
    spill(code, value, index);
  else if (value->location == IN_CODE)
    finvil_load_constant(code, value, location, index);
  else if (value->location == IN_FRAME && location == POINTER)
    finvil_emit_indexed(code, OP_p_reload, OP_p_reload_far, index, value->index);
  else if (value->location == IN_FRAME && location == VECTOR)
    finvil_emit_indexed(code, OP_v_reload, OP_v_reload_far, index, value->index);
  else if (value->location == IN_FRAME)
    finvil_emit_indexed(code, OP_reload, OP_reload_far, index, value->index);
  else
    EMIT(code, opcodes[location][value->location], index, value->index, value->negated);
}

// A pointer has no sign, so a negative constant is shorter as a scalar.
static bool goes_by_scalar(const struct value *value, enum location location) {
  if (location == POINTER)
    return value->location == PREDICATE ||
           (value->location == IN_CODE && value->type == TYPE_i32 && value->index >= 0xffff0000);
  return location != SCALAR && value->location >= IN_FRAME && value->type != TYPE_v128;
}

// ---- Temporaries ----

static unsigned highest(uint32_t registers) {
  return 31 - (unsigned)__builtin_clz(registers);
}

static void move(struct lowering *lowering, struct value *value, enum location group,
                 unsigned index) {
  copy(lowering->code, value, group, index);
  drop(lowering, value);
  hold(lowering, value, group, index);
  value->negated = false;
}

void finvil_spill(struct lowering *lowering, struct value *value) {
  spill(lowering->code, value, value->spill_slot);
  drop(lowering, value);
  value->location = IN_FRAME;
  value->index = value->spill_slot;
  value->negated = false;
}

// No instruction pins more than one accumulator of a group while it asks for another.
static unsigned evict(struct lowering *lowering, enum location group, uint32_t allowed) {
  uint64_t candidates = in_group(lowering->held & ~lowering->pinned, group) & allowed;
  struct value *oldest = lowering->holders[group][take_lowest(&candidates)];
  while (candidates) {
    struct value *other = lowering->holders[group][take_lowest(&candidates)];
    oldest = other->spill_slot < oldest->spill_slot ? other : oldest;
  }
  unsigned index = (unsigned)oldest->index;
  uint32_t spare = in_group(lowering->temporaries & ~lowering->held & ~lowering->pinned, group);
  bool is_outgoing =
      oldest->spill_slot >= lowering->allocation.callee_frame; // and outlasts the spare
  if (spare && !is_outgoing)
    move(lowering, oldest, group, highest(spare));
  else
    finvil_spill(lowering, oldest);
  return index;
}

// The accumulators go last, as more instructions need them.
static unsigned take(struct lowering *lowering, enum location group, uint32_t allowed) {
  uint32_t free = in_group(lowering->temporaries & ~lowering->held, group) & allowed;
  if (!free)
    return evict(lowering, group, allowed);
  return free & ~(uint32_t)ACCUMULATORS ? highest(free) : (unsigned)__builtin_ctz(free);
}

static void pin(struct lowering *lowering, const struct value *value) {
  if (value->location < IN_FRAME)
    lowering->pinned |= register_bit(value->location, value->index);
}

// A number becomes a predicate by a test for zero.
static void test(struct lowering *lowering, struct value *value) {
  unsigned index = take(lowering, PREDICATE, ACCUMULATORS);
  EMIT(lowering->code, value->location == POINTER ? OP_p_eq_imm : OP_i32_eq_imm, index,
       value->index, 0);
  drop(lowering, value);
  hold(lowering, value, PREDICATE, index);
  value->negated = true;
}

unsigned finvil_use_in(struct lowering *lowering, struct value *value, enum location group,
                       uint32_t allowed) {
  uint32_t pinned = lowering->pinned;
  if (goes_by_scalar(value, group))
    use(lowering, value, SCALAR);
  pin(lowering, value);
  if (group == PREDICATE && value->location != PREDICATE) {
    test(lowering, value);
  } else if (value->location != group || !(allowed >> value->index & 1)) {
    if (value->location == IN_CODE && finvil_constant_needs_accumulator(value, group))
      allowed = ACCUMULATORS;
    move(lowering, value, group, take(lowering, group, allowed));
  }
  lowering->pinned = pinned;
  pin(lowering, value);
  return (unsigned)value->index;
}

unsigned finvil_give(struct lowering *lowering, struct value *result, enum location group,
                     struct hint hint, uint32_t allowed) {
  if (hint.group == group && (allowed >> hint.index & 1)) {
    result->location = group;
    result->index = hint.index;
  } else {
    hold(lowering, result, group, take(lowering, group, allowed));
  }
  return (unsigned)result->index;
}

void finvil_hand_over(struct lowering *lowering, struct value *from, struct value *to) {
  if (!holds_temporary(lowering, from)) {
    to->location = from->location;
    to->index = from->index;
  } else {
    hold(lowering, to, from->location, from->index);
  }
  to->negated = from->negated;
}

void finvil_put(struct lowering *lowering, struct value *value, enum location location,
                uint64_t index) {
  if (value->location != location || value->index != index || value->negated) {
    if (goes_by_scalar(value, location) && location != PREDICATE)
      use(lowering, value, SCALAR);
    else if (value->type == TYPE_v128 && location == IN_FRAME)
      use(lowering, value, VECTOR);
    else if (location == PREDICATE || (value->location == IN_CODE && index > 1 &&
                                       finvil_constant_needs_accumulator(value, location)))
      use(lowering, value, location);
    copy(lowering->code, value, location, index);
  }
  drop(lowering, value);
}

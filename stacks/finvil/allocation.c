// Gives each web a register or a slot, and lays out the frame.
#include "stacks/finvil/allocation.h"

#include <stdlib.h>

// ---- Registers that calls and returns need ----

static uint32_t result_registers(const struct node *set) {
  uint32_t first = set->variable - VARIABLE_RESULT;
  uint32_t registers = 0;
  for (uint32_t i = first; i < SHARED_REGISTERS && i < first + type_slots(set->type); i++)
    registers |= register_bit(SCALAR, FIRST_INPUT + i);
  return registers;
}

// Arguments in x0 and x1 are left to the lowering, as those are accumulators.
static void reserve_for_calls(struct allocation *allocation) {
  const uint32_t third = register_bit(SCALAR, SHARED_REGISTERS - 1);
  const struct form *form = allocation->form;
  uint32_t results = 0;
  for (size_t at = 0; at < form->statements.count; at++) {
    const struct node *statement = form_statement(form, at);
    if (allocation->points[at].live & variable_set(TRACKED + SHARED_REGISTERS - 1))
      allocation->busy[at] |= third;
    if (statement->kind == NODE_RETURN || statement->kind == NODE_TAIL_CALL)
      results = 0;
    else if (statement->kind == NODE_SET)
      results |= result_registers(statement);
    else if (is_call(statement))
      allocation->busy[at + 1] |= third | WHOLE_GROUP * register_bit(PREDICATE, 0);
    if (statement->kind == NODE_CALL || statement->kind == NODE_CALL_INDIRECT)
      allocation->busy[at + 1] |= WHOLE_GROUP * register_bit(VECTOR, 0);
    allocation->busy[at + 1] |= results;
  }
}

// A select of vectors reads three registers. So beside the accumulators it gets v2, which is busy
// only while the webs choose.
static void reserve_for_selects(struct allocation *allocation, bool is_busy) {
  const uint32_t third = register_bit(VECTOR, 2);
  for (size_t at = 0; allocation->form->has_vectors && at < allocation->form->statements.count;
       at++)
    for (size_t point = at; allocation->points[at].selects_vectors && point <= at + 1; point++)
      allocation->busy[point] = (allocation->busy[point] & ~third) | (is_busy ? third : 0);
}

// ---- Webs ----

static void gather_at_roots(struct allocation *allocation) {
  struct web *webs = allocation->webs.items;
  for (uint32_t i = 1; i < allocation->webs.count; i++) {
    struct web *root = &webs[root_of(allocation, i)];
    if (root == &webs[i])
      continue;
    for (unsigned group = 0; group < GROUP_COUNT; group++)
      root->gain[group] += webs[i].gain[group];
    root->preferred |= webs[i].preferred;
    root->forbidden |= webs[i].forbidden;
    root->partner = webs[i].partner ? webs[i].partner : root->partner;
  }
  for (uint32_t i = 1; i < allocation->ranges.count; i++) {
    struct range *range = &allocation->ranges.items[i];
    struct web *root = &webs[root_of(allocation, range->web)];
    range->next = root->first_range;
    root->first_range = i;
  }
}

static uint32_t free_for(const struct allocation *allocation, const struct web *web) {
  uint32_t taken = web->forbidden | ALL_ACCUMULATORS;
  for (uint32_t i = web->first_range; i; i = allocation->ranges.items[i].next)
    for (uint32_t at = allocation->ranges.items[i].start; at < allocation->ranges.items[i].end;
         at++)
      taken |= allocation->busy[at];
  enum type type = allocation->form->variables.items[web->variable].type;
  uint32_t vectors = WHOLE_GROUP * register_bit(VECTOR, 0);
  if (type != TYPE_i32)
    taken |= WHOLE_GROUP * register_bit(POINTER, 0);
  return ~taken & (type == TYPE_v128 ? vectors : ~vectors);
}

// Of two groups with equal gains the later is chosen, as more values can use a scalar register.
static enum location choose_group(const struct web *web, uint32_t free) {
  enum location best = IN_FRAME;
  for (unsigned group = 0; group < GROUP_COUNT; group++)
    if (in_group(free, group) && web->gain[group] > 0 &&
        (best == IN_FRAME || web->gain[group] >= web->gain[best]))
      best = group;
  return best;
}

// With no preference, a web takes first the registers that other webs are least likely to prefer.
static uint8_t choose_register(const struct allocation *allocation, const struct web *web,
                               uint32_t free) {
  static const uint8_t orders[GROUP_COUNT][GROUP_SIZE - 2] = {
      {3, 4, 7, 6, 5, 2}, {7, 6, 5, 4, 3, 2}, {2, 3, 4, 5, 6, 7}, {7, 6, 5, 4, 3, 2}};
  const struct web *partner = &allocation->webs.items[root_of(allocation, web->partner)];
  uint32_t choices = in_group(free, web->location);
  if (choices & in_group(web->preferred, web->location))
    choices &= in_group(web->preferred, web->location);
  if (partner != web && partner->location == web->location && (choices >> partner->index & 1))
    return partner->index;
  const uint8_t *index = orders[web->location];
  while (!(choices >> *index & 1))
    index++;
  return *index;
}

static void place_web(struct allocation *allocation, struct web *web) {
  uint32_t free = free_for(allocation, web);
  web->location = choose_group(web, free);
  if (web->location == IN_FRAME) {
    allocation->homes[web->variable].is_needed = true;
    return;
  }
  web->index = choose_register(allocation, web, free);
  uint32_t taken = register_bit(web->location, web->index);
  for (uint32_t i = web->first_range; i; i = allocation->ranges.items[i].next) {
    struct range range = allocation->ranges.items[i];
    for (uint32_t at = range.start; at < range.end; at++)
      allocation->busy[at] |= taken;
  }
}

enum { RANKS = 256 };

// The logarithm of the best gain, in quarters of an octave, read off the float's own bits.
static unsigned rank_of(const struct web *web) {
  enum { QUARTER_OCTAVE_SHIFT = 21, RANK_OF_ONE = 4 * 127 };
  vmlab_value best = {.f32 = 1};
  for (unsigned group = 0; group < GROUP_COUNT; group++)
    best.f32 = web->gain[group] > best.f32 ? web->gain[group] : best.f32;
  uint32_t rank = (best.i32 >> QUARTER_OCTAVE_SHIFT) - RANK_OF_ONE;
  return rank < RANKS ? rank : RANKS - 1;
}

static void place_webs(struct allocation *allocation) {
  struct web *webs = allocation->webs.items;
  uint32_t lines[RANKS] = {0};
  unsigned highest = 0;
  size_t waiting = 0;
  for (uint32_t i = (uint32_t)allocation->webs.count; --i > 0;) {
    if (webs[i].parent != i)
      continue;
    unsigned rank = rank_of(&webs[i]);
    highest = rank > highest ? rank : highest;
    webs[i].next_in_line = lines[rank];
    lines[rank] = i;
    waiting++;
  }
  for (unsigned rank = highest; waiting > 0; rank--)
    for (uint32_t i = lines[rank]; i; i = webs[i].next_in_line, waiting--)
      place_web(allocation, &webs[i]);
}

// ---- The frame ----

// This is at most twenty slots larger than the shared form's, well within MODEL_SLACK_SLOTS.
static void lay_out_slots(struct allocation *allocation) {
  _Static_assert(FRAME_FUNCTION < FRAME_PARAMETERS + SHARED_REGISTERS, "only these slots are free");
  const struct form *form = allocation->form;
  uint32_t passed =
      parameter_slots(form) > SHARED_REGISTERS ? parameter_slots(form) : SHARED_REGISTERS;
  passed = allocation->result_slots > passed ? allocation->result_slots : passed;
  uint32_t slot = FRAME_PARAMETERS + passed;
  uint32_t gap = 0; // that aligning a vector has left
  for (size_t i = 0; i < form->hottest.count; i++) {
    uint32_t variable = form->hottest.items[i];
    enum type type = form->variables.items[variable].type;
    struct home *home = &allocation->homes[variable];
    if (variable < form->parameter_count && parameter_slot(form, variable) >= SHARED_REGISTERS) {
      home->slot = form->variables.items[variable].slot;
    } else if (!home->is_needed && home->bit != UNTRACKED) {
      continue;
    } else if (gap && type != TYPE_v128) {
      home->slot = gap;
      gap = 0;
    } else {
      home->slot = align_slot(slot, type);
      gap = home->slot > slot ? slot : gap;
      slot = home->slot + type_slots(type);
    }
  }
  allocation->first_spill_slot = slot;
  // A vector may be evaluated before a number that the form has first, and then waits for it.
  slot += 1 + allocation->most_needed + (form->has_vectors ? 2 * VECTOR_SLOTS : 0);
  allocation->callee_frame = align_slot(slot + FRAME_LINK_SLOTS, TYPE_v128);
}

void finvil_allocate(struct allocation *allocation) {
  const struct form *form = allocation->form;
  struct guard *guard = allocation->guard;
  allocation->points = guard_allocate(guard, form->statements.count + 1, sizeof(struct point));
  allocation->busy = guard_allocate(guard, form->statements.count + 1, sizeof(uint32_t));
  allocation->labels = guard_allocate(guard, form->label_count + 1, sizeof(struct label_facts));
  allocation->homes = guard_allocate(guard, form->variables.count, sizeof(struct home));
  for (size_t i = 0; i < form->hottest.count; i++)
    allocation->homes[form->hottest.items[i]].bit = i < TRACKED ? (uint8_t)i : UNTRACKED;

  finvil_find_liveness(allocation);
  finvil_find_webs(allocation);
  gather_at_roots(allocation);
  reserve_for_calls(allocation);
  reserve_for_selects(allocation, true);
  place_webs(allocation);
  reserve_for_selects(allocation, false);
  lay_out_slots(allocation);
}

void finvil_release_allocation(struct allocation *allocation) {
  free(allocation->points);
  free(allocation->busy);
  free(allocation->labels);
  free(allocation->homes);
  free(allocation->webs.items);
  free(allocation->ranges.items);
  free(allocation->arrivals.items);
}

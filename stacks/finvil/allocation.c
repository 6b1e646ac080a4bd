// Gives each web a register or a slot, and lays out the frame.
#include "stacks/finvil/allocation.h"

#include <stdlib.h>

// ---- Registers that calls and returns need ----

// Arguments in x0 and x1 are left to the lowering, as those are accumulators.
static void reserve_for_calls(struct allocation *allocation) {
  const uint32_t third = register_bit(SCALAR, SHARED_REGISTERS - 1);
  const struct form *form = allocation->form;
  uint32_t results = 0;
  for (size_t at = 0; at < form->statements.count; at++) {
    const struct node *statement = form_statement(form, at);
    if (allocation->points[at].live & variable_set(TRACKED + SHARED_REGISTERS - 1))
      allocation->busy[at] |= third;
    if (statement->kind == NODE_RETURN)
      results = 0;
    else if (statement->kind == NODE_SET &&
             statement->variable - VARIABLE_RESULT < SHARED_REGISTERS)
      results |= register_bit(SCALAR, FIRST_INPUT + statement->variable - VARIABLE_RESULT);
    else if (is_call(statement))
      allocation->busy[at + 1] |= third | WHOLE_GROUP * register_bit(PREDICATE, 0);
    allocation->busy[at + 1] |= results;
  }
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
  if (allocation->form->variables.items[web->variable].type != TYPE_i32)
    taken |= WHOLE_GROUP * register_bit(POINTER, 0);
  return ~taken;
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
      {3, 4, 7, 6, 5, 2}, {7, 6, 5, 4, 3, 2}, {2, 3, 4, 5, 6, 7}};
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

// This is at most a dozen slots larger than the shared form's, well within STACK_SLACK_SLOTS.
static void lay_out_slots(struct allocation *allocation) {
  _Static_assert(FRAME_FUNCTION < FRAME_PARAMETERS + SHARED_REGISTERS, "only these slots are free");
  const struct form *form = allocation->form;
  uint32_t passed =
      form->parameter_count > SHARED_REGISTERS ? form->parameter_count : SHARED_REGISTERS;
  uint32_t slot =
      FRAME_PARAMETERS + (allocation->result_count > passed ? allocation->result_count : passed);
  for (size_t i = 0; i < form->hottest.count; i++) {
    uint32_t variable = form->hottest.items[i];
    struct home *home = &allocation->homes[variable];
    if (variable >= SHARED_REGISTERS && variable < form->parameter_count)
      home->slot = FRAME_PARAMETERS + variable;
    else if (home->is_needed || home->bit == UNTRACKED)
      home->slot = slot++;
  }
  allocation->first_spill_slot = slot;
  allocation->callee_frame = slot + allocation->most_needed + 1 + FRAME_LINK_SLOTS;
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
  place_webs(allocation);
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

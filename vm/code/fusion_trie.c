#include "vm/code/fusion_trie.h"

static const uint16_t *parts_left(const struct trie *trie, struct match match) {
  return trie->model->opcodes[match.fusion].parts + match.next_part;
}

static void add_match(struct trie *trie, struct match match) {
  const uint16_t *parts = parts_left(trie, match);
  for (match.skippable = 0; trie->fillers[parts[match.skippable]];)
    match.skippable++;
  match.next_opcode = parts[match.skippable];
  *ARRAY_PUSH(trie->guard, trie->matches) = match;
}

static unsigned bits_from(unsigned first, unsigned count) {
  return ((1U << count) - 1) << first;
}

// Moves `match` past its part `opcode`. False if fillers cannot get it there.
static bool advance(const struct trie *trie, struct match *match, unsigned opcode) {
  unsigned skipped = match->skippable;
  if (match->next_opcode != opcode) {
    if (skipped == 0 || !trie->fillers[opcode])
      return false;
    const uint16_t *parts = parts_left(trie, *match);
    for (skipped = 0; parts[skipped] != opcode;)
      if (++skipped == match->skippable)
        return false;
  }
  match->filled |= bits_from(match->next_part, skipped);
  match->next_part += skipped + 1;
  return true;
}

// Finds the matches of the longer run, and its cheapest cover.
uint32_t trie_add_run(struct trie *trie, uint32_t shorter, unsigned opcode) {
  struct run from = trie->runs.items[shorter];
  struct run run = {.first_match = (uint32_t)trie->matches.count, .cost = INFINITY};
  for (uint32_t i = 0; i < from.match_count; i++) {
    struct match match = trie->matches.items[from.first_match + i];
    if (!advance(trie, &match, opcode))
      continue;
    add_match(trie, match);
    run.match_count++;
    match = *ARRAY_LAST(trie->matches);
    for (unsigned part = 0; part < match.skippable + (match.next_opcode != 0U); part++)
      run.next_opcodes |= 1ULL << (parts_left(trie, match)[part] % 64);
    unsigned filled = match.filled | bits_from(match.next_part, match.skippable);
    float cost = vmlab_fusion_cost((unsigned)__builtin_popcount(filled));
    if (match.next_opcode == 0 && cost < run.cost) {
      run.cost = cost;
      run.fusion = match.fusion;
      run.filled = (uint16_t)filled;
    }
  }
  if (run.match_count == 0)
    return DEAD_END;
  *ARRAY_PUSH(trie->guard, trie->runs) = run;
  return (uint32_t)trie->runs.count - 1;
}

bool trie_plant(struct trie *trie, const struct model *model, struct guard *guard) {
  trie->model = model;
  trie->guard = guard;
  trie->fillers =
      (const struct filler **)guard_allocate(guard, model->opcode_count, sizeof(struct filler *));
  for (const struct filler *filler = model->fillers; filler && filler->opcode; filler++)
    trie->fillers[filler->opcode] = filler;
  for (size_t opcode = 0; opcode < model->opcode_count; opcode++)
    if (model->opcodes[opcode].parts[0])
      add_match(trie, (struct match){.fusion = (uint16_t)opcode});
  *ARRAY_PUSH(guard, trie->runs) = (struct run){.match_count = (uint32_t)trie->matches.count};
  *ARRAY_PUSH(guard, trie->runs) = (struct run){.cost = INFINITY};
  return trie->matches.count > 0;
}

void trie_release(struct trie *trie) {
  free((void *)trie->fillers);
  free(trie->matches.items);
  free(trie->runs.items);
  free(trie->edges.slots);
}

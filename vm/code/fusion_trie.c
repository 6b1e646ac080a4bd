#include "vm/code/fusion_trie.h"

#include <stdlib.h>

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

// Finds the matches of the run that `opcode` makes of `from`, and its cheapest cover.
static struct run extend(struct trie *trie, struct run from, unsigned opcode, unsigned *cost) {
  struct run run = {.first_match = (uint32_t)trie->matches.count};
  for (uint32_t i = 0; i < from.match_count; i++) {
    struct match match = trie->matches.items[from.first_match + i];
    if (!advance(trie, &match, opcode))
      continue;
    add_match(trie, match);
    run.match_count++;
    match = *ARRAY_LAST(trie->matches);
    unsigned filled = match.filled | bits_from(match.next_part, match.skippable);
    if (match.next_opcode == 0 && DISPATCH_COST + (unsigned)__builtin_popcount(filled) < *cost) {
      *cost = DISPATCH_COST + (unsigned)__builtin_popcount(filled);
      run.fusion = match.fusion;
      run.filled = (uint16_t)filled;
    }
  }
  return run;
}

static void grow_edges(struct trie *trie) {
  size_t old_size = trie->edges ? trie->edge_mask + 1 : 0;
  size_t size = old_size ? 2 * old_size : 256;
  struct edge *old = trie->edges;
  trie->edges = guard_allocate(trie->guard, size, sizeof *trie->edges);
  trie->edge_mask = size - 1;
  for (size_t i = 0; i < old_size; i++)
    if (old[i].key)
      *trie_find(trie, old[i].key) = old[i];
  free(old);
}

static uint64_t next_opcodes(const struct trie *trie, struct run run) {
  uint64_t bits = 0;
  for (uint32_t i = 0; i < run.match_count; i++) {
    struct match match = trie->matches.items[run.first_match + i];
    for (unsigned part = 0; part < match.skippable + (match.next_opcode != 0U); part++)
      bits |= 1ULL << (parts_left(trie, match)[part] % 64);
  }
  return bits;
}

const struct edge *trie_add_edge(struct trie *trie, uint32_t run, unsigned opcode) {
  if (2 * ++trie->edge_count > trie->edge_mask)
    grow_edges(trie);
  unsigned cost = UNCOVERED;
  struct run longer = extend(trie, trie->runs.items[run], opcode, &cost);
  uint32_t key = run << MOST_OPCODE_BITS | opcode;
  struct edge *edge = trie_find(trie, key);
  *edge = (struct edge){.key = key, .cost = UNCOVERED};
  if (longer.match_count > 0 && trie->runs.count < TRIE_MOST_RUNS) {
    *edge = (struct edge){key, trie->runs.count, cost, next_opcodes(trie, longer)};
    *ARRAY_PUSH(trie->guard, trie->runs) = longer;
  }
  return edge;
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
  grow_edges(trie);
  return trie->matches.count > 0;
}

void trie_release(struct trie *trie) {
  free((void *)trie->fillers);
  free(trie->matches.items);
  free(trie->runs.items);
  free(trie->edges);
}

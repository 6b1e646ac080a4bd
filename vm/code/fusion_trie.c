#include "vm/code/fusion_trie.h"

// ---- The tree of prefixes ----

// Fusions are listed in order, so only the latest child can be the one that is wanted. Out of order
// they would get the same prefix twice, which is only slower.
static uint16_t extend_prefix(struct trie *trie, uint16_t parent, uint16_t opcode) {
  bool has_filler = trie->fillers[opcode];
  uint16_t first = trie->prefixes.items[parent].children[has_filler];
  if (first && trie->prefixes.items[first].opcode == opcode)
    return first;
  struct prefix *from = &trie->prefixes.items[parent];
  trie->prefixes.items[trie->prefixes.count] = (struct prefix){
      .opcode = opcode, .parent = parent, .sibling = first, .length = from->length + 1};
  return from->children[has_filler] = (uint16_t)trie->prefixes.count++;
}

static void add_fusion(struct trie *trie, uint16_t fusion) {
  ARRAY_RESERVE(trie->guard, trie->prefixes, trie->prefixes.count + MOST_PARTS);
  uint16_t prefix = 0;
  for (const uint16_t *part = trie->model->opcodes[fusion].parts; *part; part++)
    prefix = extend_prefix(trie, prefix, *part);
  if (!trie->prefixes.items[prefix].fusion)
    trie->prefixes.items[prefix].fusion = fusion;
}

// Tells each prefix what its children lead to. They all come after it.
static void look_ahead(struct trie *trie) {
  for (size_t i = trie->prefixes.count; --i > 0;) {
    const struct prefix *child = &trie->prefixes.items[i];
    struct prefix *parent = &trie->prefixes.items[child->parent];
    parent->next_opcodes |= 1ULL << (child->opcode % 64);
    if (!trie->fillers[child->opcode])
      continue;
    parent->next_opcodes |= child->next_opcodes;
    unsigned missing = child->missing + 1U;
    if (child->fusion && (!parent->fusion || missing < parent->missing ||
                          (missing == parent->missing && child->fusion < parent->fusion))) {
      parent->fusion = child->fusion;
      parent->missing = (uint8_t)missing;
    }
  }
}

// ---- Runs ----

static void add_match(struct trie *trie, struct run *run, struct match match) {
  const struct prefix *prefix = &trie->prefixes.items[match.prefix];
  *ARRAY_PUSH(trie->guard, trie->matches) = match;
  run->match_count++;
  run->next_opcodes |= prefix->next_opcodes;
  if (!prefix->fusion)
    return;
  unsigned filled = match.filled | ((1U << prefix->missing) - 1) << prefix->length;
  float cost = vmlab_fusion_cost((unsigned)__builtin_popcount(filled));
  if (cost < run->cost || (cost == run->cost && prefix->fusion < run->fusion)) {
    run->cost = cost;
    run->fusion = prefix->fusion;
    run->filled = (uint16_t)filled;
  }
}

// Adds to `run` the matches that `opcode` makes of `from`, at once or after fillers.
static void advance(struct trie *trie, struct run *run, struct match from, unsigned opcode) {
  const struct prefix *prefixes = trie->prefixes.items;
  const struct prefix *prefix = &prefixes[from.prefix];
  uint16_t child = trie->fillers[opcode] ? 0 : prefix->children[false];
  for (; child; child = prefixes[child].sibling)
    if (prefixes[child].opcode == opcode)
      add_match(trie, run, (struct match){child, from.filled});
  for (child = prefix->children[true]; child; child = prefixes[child].sibling) {
    if (prefixes[child].opcode == opcode)
      add_match(trie, run, (struct match){child, from.filled});
    else if (prefixes[child].next_opcodes >> (opcode % 64) & 1)
      advance(trie, run, (struct match){child, from.filled | 1U << prefix->length}, opcode);
  }
}

// Finds the matches of the longer run, and its cheapest cover.
uint32_t trie_add_run(struct trie *trie, uint32_t shorter, unsigned opcode) {
  struct run from = trie->runs.items[shorter];
  struct run run = {.first_match = (uint32_t)trie->matches.count, .cost = INFINITY};
  for (uint32_t i = 0; i < from.match_count; i++) {
    struct match match = trie->matches.items[from.first_match + i];
    if (trie->prefixes.items[match.prefix].next_opcodes >> (opcode % 64) & 1)
      advance(trie, &run, match, opcode);
  }
  if (run.match_count == 0)
    return DEAD_END;
  *ARRAY_PUSH(trie->guard, trie->runs) = run;
  return (uint32_t)trie->runs.count - 1;
}

bool trie_plant(struct trie *trie, const struct model *model, struct guard *guard) {
  _Static_assert(MOST_PARTS << MOST_OPCODE_BITS <= UINT16_MAX, "prefixes have 16-bit numbers");
  trie->model = model;
  trie->guard = guard;
  trie->fillers =
      (const struct filler **)guard_allocate(guard, model->opcode_count, sizeof(struct filler *));
  for (const struct filler *filler = model->fillers; filler && filler->opcode; filler++)
    trie->fillers[filler->opcode] = filler;
  ARRAY_RESERVE(guard, trie->prefixes, model->opcode_count); // a guess
  *ARRAY_PUSH(guard, trie->prefixes) = (struct prefix){0};
  for (size_t opcode = 0; opcode < model->opcode_count; opcode++)
    if (model->opcodes[opcode].parts[0])
      add_fusion(trie, (uint16_t)opcode);
  look_ahead(trie);
  *ARRAY_PUSH(guard, trie->matches) = (struct match){0};
  *ARRAY_PUSH(guard, trie->runs) = (struct run){.match_count = 1};
  *ARRAY_PUSH(guard, trie->runs) = (struct run){.cost = INFINITY};
  return trie->prefixes.count > 1;
}

void trie_release(struct trie *trie) {
  free((void *)trie->fillers);
  free(trie->prefixes.items);
  free(trie->matches.items);
  free(trie->runs.items);
  free(trie->edges.slots);
}

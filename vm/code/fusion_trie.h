// Which runs of opcodes a model's fusions cover.
//
// A fusion also covers a run that lacks some of its parts, if the model has fillers for those. That
// makes far too many runs to list in advance, so the trie grows as a program is read.
#ifndef VM_CODE_FUSION_TRIE_H
#define VM_CODE_FUSION_TRIE_H

#include "vm/code/code.h"

// What the fuser takes a dispatch to cost, where a filler costs 1.
enum { DISPATCH_COST = 4, UNCOVERED = UINT8_MAX };

// A fusion that a run could be the start of.
struct match {
  uint16_t fusion;
  uint16_t filled; // a bit for each part that a filler supplies
  uint8_t next_part;
  uint8_t skippable;    // how many parts from there on have fillers
  uint16_t next_opcode; // the first that has none, or 0
};

// A run of opcodes. The first is the empty run.
struct run {
  uint32_t first_match, match_count;
  uint16_t fusion, filled; // the best cover of the whole run; fusion 0 if there is none
};

struct edge {
  uint32_t key;          // a run and the opcode that follows it, or 0
  uint32_t to : 24;      // the longer run, or 0 if no fusion goes on like that
  uint32_t cost : 8;     // of its cover, or UNCOVERED
  uint64_t next_opcodes; // see trie_may_go_on
};

enum { TRIE_MOST_RUNS = 1 << (32 - MOST_OPCODE_BITS) };

struct trie {
  const struct model *model;
  struct guard *guard;
  const struct filler **fillers; // by opcode
  ARRAY(struct match) matches;
  ARRAY(struct run) runs;
  struct edge *edges; // a hash table
  size_t edge_mask, edge_count;
};

// `trie` starts as all zeroes. False if the model has no fusions.
bool trie_plant(struct trie *trie, const struct model *model, struct guard *guard);
void trie_release(struct trie *trie);

const struct edge *trie_add_edge(struct trie *trie, uint32_t run, unsigned opcode);

// Most runs end for want of a fusion, and this tells most of those apart without a search.
static inline bool trie_may_go_on(const struct edge *edge, unsigned opcode) {
  return edge->next_opcodes >> (opcode % 64) & 1;
}

static inline struct edge *trie_find(const struct trie *trie, uint32_t key) {
  size_t index = key * 0x9e3779b97f4a7c15U >> 40;
  while (trie->edges[index & trie->edge_mask].key != key &&
         trie->edges[index & trie->edge_mask].key != 0)
    index++;
  return &trie->edges[index & trie->edge_mask];
}

// The result is valid until the next call.
static inline const struct edge *trie_follow(struct trie *trie, uint32_t run, unsigned opcode) {
  const struct edge *edge = trie_find(trie, run << MOST_OPCODE_BITS | opcode);
  return edge->key ? edge : trie_add_edge(trie, run, opcode);
}

#endif

// Which runs of opcodes a model's fusions cover.
//
// A fusion also covers a run that lacks some of its parts, if the model has fillers for those. That
// makes far too many runs to list in advance, so the trie grows as a program is read.
#ifndef VM_CODE_FUSION_TRIE_H
#define VM_CODE_FUSION_TRIE_H

#include "vm/base/map.h"
#include "vm/code/code.h"

// The first parts of one or more fusions, as a node of a tree. Node 0 is its root, and so can stand
// for none.
struct prefix {
  uint64_t next_opcodes; // a bit, modulo 64, for each that can come next, also after fillers
  uint16_t opcode;       // of its last part
  uint16_t parent, sibling;
  uint16_t children[2]; // the first whose last part has no filler, and the first whose has
  uint16_t fusion;      // the one that the fewest fillers complete, or 0
  uint8_t missing;      // how many
  uint8_t length;
};

// A prefix that a run is, with the help of fillers.
struct match {
  uint16_t prefix;
  uint16_t filled; // a bit for each part that a filler supplies
};

// A run of opcodes, as a node of the trie.
struct run {
  uint64_t next_opcodes; // a bit, modulo 64, for each opcode with which some fusion goes on
  uint32_t first_match, match_count;
  float cost;              // of its best cover, or INFINITY
  uint16_t fusion, filled; // that cover; fusion 0 if there is none
};

enum { EMPTY_RUN, DEAD_END }; // the second stands for every run that no fusion starts with

struct trie {
  const struct model *model;
  struct guard *guard;
  const struct filler **fillers; // by opcode
  ARRAY(struct prefix) prefixes;
  ARRAY(struct match) matches;
  ARRAY(struct run) runs;
  struct map edges; // from a run and an opcode to the longer run
};

// `trie` starts as all zeroes. False if the model has no fusions.
bool trie_plant(struct trie *trie, const struct model *model, struct guard *guard);
void trie_release(struct trie *trie);
uint32_t trie_add_run(struct trie *trie, uint32_t shorter, unsigned opcode);

// Most runs end for want of a fusion, and this tells most of those apart without a search.
static inline bool trie_may_go_on(const struct trie *trie, uint32_t run, unsigned opcode) {
  return trie->runs.items[run].next_opcodes >> (opcode % 64) & 1;
}

static inline uint32_t trie_follow(struct trie *trie, uint32_t run, unsigned opcode) {
  uint32_t *longer = map_at(&trie->edges, run, opcode, trie->guard);
  if (!*longer)
    *longer = trie_add_run(trie, run, opcode);
  return *longer;
}

#endif

// Decides which of a cell's pairs run in slices and which in turn, and watches what the slices
// cost.
//
// Stopping and starting costs both sides time, and they share caches and predictors. Pairs in turn
// show how much that is. docs/gating.md gives the rules and the bias that remains.
#ifndef BENCH_GATE_SLICING_H
#define BENCH_GATE_SLICING_H

#include "bench/gate/doubts.h"
#include "bench/gate/slices.h"

// Start from `{threshold}`.
typedef struct {
  double threshold;     // the gate's, in percent
  char *obstacle;       // why all further pairs run in turn, or NULL
  unsigned longer;      // how often the slices were lengthened
  size_t pairs;         // since then
  unsigned unequal;     // pairs in a row whose sides started different numbers of tasks
  bool needs_turn;      // the next pair is wanted in turn
  bool was_sliced;      // the last pair
  double seconds;       // its CPU time
  sorted_samples costs; // the CPU time of a pair in slices over that of a neighbour in turn
} slicing;

void slicing_give_up(slicing *state, const char *format, ...) __attribute__((format(printf, 2, 3)));
void slicing_free(slicing *state);

// The length of the next pair's slices in seconds, or 0 if it is to run in turn.
double slicing_next(const slicing *state);

// Whether a pair that slices_run has finished behaved as those in turn did, and so may count.
bool slicing_accepts(slicing *state, const sliced_side sides[SIDE_COUNT], int status,
                     const pair_record *in_turn);

// Sees every pair that counts. True if those so far are to be forgotten, which it never asks once
// they are enough for a verdict.
bool slicing_review(slicing *state, const gate_sample *pair);

// How far the slices may have moved a change.
method_bias slicing_bias(const slicing *state);

// Whether slices could make a regression of a change that lies at the threshold. That takes sides
// whose data just fill a cache together. `least_change` already allows for `slicing_bias`.
bool slicing_may_explain(const slicing *state, double least_change, double threshold);

#endif

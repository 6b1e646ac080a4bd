// Gates one stored result file against another.
#ifndef BENCH_GATE_COMPARE_H
#define BENCH_GATE_COMPARE_H

#include "bench/base/allocate.h"
#include "bench/gate/result.h"
#include "bench/results/results.h"

typedef struct {
  const results *base, *new;
  gate_metric metric;
  word_list only, except; // patterns for the names of cells; no `only` means all
  bool allows_new;        // a cell that only the new file has is listed, and is no failure
} comparison;

static inline bool compare_selects(const comparison *files, const char *name) {
  return gate_selects(&files->only, name) &&
         !(files->except.count > 0 && gate_selects(&files->except, name));
}

// Plain Google Benchmark files have only times, which then stand in for cycles.
static inline bool compares_time(const comparison *files) {
  return !files->base->vmlab || !files->new->vmlab;
}

// Where the file has the metric from, for whole or reduced runs; NULL if it does not have it.
const char *compare_source(const results *file, gate_metric metric);

// A line for each way in which the two files were not measured alike.
word_list compare_differences(const comparison *files);

// Adds a cell for each benchmark of either file, and fills in the figure and its source.
void compare_cells(const comparison *files, gate_result *result);

#endif

// Finds where a series of runs moves to another level. docs/reports.md gives the method.
#ifndef BENCH_RESULTS_STEPS_H
#define BENCH_RESULTS_STEPS_H

#include "bench/base/statistics.h"

typedef struct {
  size_t at;       // the first run at the new level
  size_t length;   // how many runs stay there
  estimate change; // of the level
} level_step;

// `runs` are estimates of logarithms, and this is one of `series` series that are searched. The
// caller frees the steps, which are in order.
level_step *steps_find(const estimate *runs, size_t count, size_t series, size_t *step_count);

#endif

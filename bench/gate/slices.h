// Runs both sides of a pair on one CPU in alternating slices of time, so that whatever slows the
// machine slows both. One side is stopped, with all its threads and children, while the other runs.
#ifndef BENCH_GATE_SLICES_H
#define BENCH_GATE_SLICES_H

#include "bench/gate/guard.h"
#include "bench/gate/pairs.h"
#include "bench/measure/counters_group.h"

typedef struct {
  process_options options[SIDE_COUNT];
  gate_side first;
  double slice, time_limit;      // seconds
  const counter_group *counters; // NULL if there are none
} slice_plan;

typedef struct {
  process_result run; // its wall time is that of its own slices
  counter_reading reading;
  task_count tasks;
  const char *objection; // what it did that cannot be done in slices, as in "takes a lock"; or NULL
} sliced_side;

// False after an objection, at the time limit, or if we are stopped. Both sides have then been
// killed, before either changed anything outside itself. The caller frees both runs either way.
bool slices_run(const slice_plan *plan, sliced_side sides[SIDE_COUNT]);

#endif

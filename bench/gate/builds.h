// Gates one build of vmlab against another, cell by cell. Both run this program's copy of each
// workload, so that they run the same bytes.
#ifndef BENCH_GATE_BUILDS_H
#define BENCH_GATE_BUILDS_H

#include "bench/gate/pairs.h"
#include "bench/measure/harness.h"

typedef struct {
  const workload *subject;
  const char *engine;
} build_cell;

typedef struct {
  const gate_job *job;
  word_list programs[SIDE_COUNT]; // a path for each link order
  word_list patterns, files;
  harness lab;       // only its setup and workloads are used
  word_list engines; // those that both builds have
  build_cell *cells; // of those engines, a workload's together; the result's first cells
  size_t cell_count;
} build_pair;

// Adds a cell for each workload and each engine of its language. False after a message.
bool gate_builds(build_pair *builds, gate_result *result);
void build_pair_free(build_pair *builds);

// builds_counts.c: decides those cells on a repeatable count.
void gate_build_counts(const build_pair *builds, gate_result *result);

#endif

// What a pair of commands shows beside its figure, and that may put the verdict in doubt.
#ifndef BENCH_GATE_DOUBTS_H
#define BENCH_GATE_DOUBTS_H

#include "bench/gate/pairs.h"

// Of one side's runs so far.
typedef struct {
  uint64_t first_digest;
  bool output_varies;
  double first_cpu_seconds;
  sorted_samples cpu_seconds, idle_seconds; // idle is wall time less CPU time
} side_record;

typedef struct {
  side_record sides[SIDE_COUNT];
} pair_record;

void gate_record_pair(pair_record *record, const gate_sample *pair);
void pair_record_free(pair_record *record);

// Says in the cell's note if the outputs differ. If they must not, the cell fails.
void gate_check_output(const pair_record *record, bool must_be_same, gate_cell *cell);

// Whether the new side seems to wait longer, in too few pairs to tell.
bool gate_suspects_waiting(const pair_record *record);

// Says where the CPU time is not the whole story, and withdraws a pass that rests on it.
// `start_up` is the CPU time of an empty program.
void gate_check_times(const pair_record *record, double start_up, double threshold,
                      gate_cell *cell);

#endif

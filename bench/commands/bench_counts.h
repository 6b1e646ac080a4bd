// Callgrind's counts for the outside commands that `bench` has timed.
#ifndef BENCH_COMMANDS_BENCH_COUNTS_H
#define BENCH_COMMANDS_BENCH_COUNTS_H

#include "bench/measure/harness.h"

// Simulates whole workloads, the shortest first, for as long as the budget lasts.
void bench_count_commands(harness *lab);

#endif

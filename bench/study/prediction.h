// Two predictors of indirect jumps, run over a trace of opcodes.
#ifndef BENCH_STUDY_PREDICTION_H
#define BENCH_STUDY_PREDICTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Each returns its misses. With `threaded` every handler has a jump of its own; without, all share
// one.

// A branch target buffer without limit: each jump goes where it went last time.
uint64_t prediction_by_last_target(const uint16_t *trace, size_t length, bool threaded);

// After Seznec's ITTAGE: tagged tables, indexed by ever longer histories of targets.
uint64_t prediction_by_history(const uint16_t *trace, size_t length, bool threaded);

#define PREDICTION_HISTORY "five tagged tables of 1,024 entries, with histories of 4 to 64 jumps"

#endif

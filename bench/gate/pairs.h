// Measures cells in randomly ordered pairs until each is decided or time runs out.
#ifndef BENCH_GATE_PAIRS_H
#define BENCH_GATE_PAIRS_H

#include <stdint.h>

#include "bench/base/process.h"
#include "bench/gate/result.h"

typedef enum { SIDE_BASE, SIDE_NEW, SIDE_COUNT } gate_side;

extern const char *const gate_side_names[SIDE_COUNT];

// What gating commands and gating builds have in common.
typedef struct {
  gate_metric metric;
  double max_time;        // seconds; 0 is the default
  const char *input_path; // NULL is our own standard input
  char *scratch;          // a folder
} gate_job;

enum { GATE_INPUT_PATIENCE = 5 }; // seconds for which a pipe may be silent

// A simulation takes some fifty times as long as a run.
static inline double gate_max_time(const gate_job *job, size_t cells) {
  double seconds = job->metric == METRIC_CYCLES ? 60 : 1800;
  return job->max_time > 0 ? job->max_time : seconds + (5 * (double)(cells - 1));
}

#define GATE_SCALED_MARK ", shared with another user and scaled up from part of a run"

typedef struct {
  size_t cell, layout;
  gate_side side;
  double time_limit; // seconds
} sample_request;

typedef struct {
  double value;    // NAN if absent
  uint64_t digest; // of what the run computed or printed
  double cpu_seconds, wall_seconds, peak_bytes;
  bool out_of_time, was_outlived, is_sliced;
  char problem[320]; // why the run failed, or ""
} gate_sample;

// Runs a side. Unless it exits with `status`, `sample` says how it ended. The caller frees `run`
// either way.
bool gate_sample_run(const process_options *options, int status, process_result *run,
                     gate_sample *sample);

typedef enum {
  PAIR_COUNTS,
  PAIR_DEFERS,       // it counts, but there is to be no pass before the next
  PAIR_STARTS_AGAIN, // neither it nor those before it count
} pair_finding;

typedef struct {
  void (*measure)(void *data, const sample_request *request, gate_sample *sample);
  void *data;
  size_t layouts; // how many link orders each side comes in
  double max_time;
  double reserve;      // seconds of that, which are left unused once a cell has regressed
  const double *slack; // for each cell, a difference that counts as none; may be NULL
  // Called before each pair, with the side that goes first; may be NULL. True if it has measured
  // both sides itself.
  bool (*begin_pair)(void *data, const sample_request *request, gate_sample *pair);
  // Sees every pair that is taken, and may fail the cell.
  pair_finding (*inspect)(void *data, size_t index, const gate_sample *pair, gate_cell *cell);
} pair_plan;

// Works on the undecided cells of `result`.
void gate_run_pairs(const pair_plan *plan, gate_result *result);

#endif

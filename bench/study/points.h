// The measuring half of a study. Points are added, and then timed together in rounds.
#ifndef BENCH_STUDY_POINTS_H
#define BENCH_STUDY_POINTS_H

#include "bench/measure/harness.h"
#include "bench/study/study.h"

// Code that is timed without a guest.
typedef struct {
  void (*run)(const void *code, uint64_t passes);
  const void *code;
  uint64_t warm_up_passes, passes;
} study_probe;

// It is timed if it has a subject or a probe. It frees `entry.program` and `owned`.
typedef struct study_point {
  cell entry;
  const workload *subject;
  const workload *simulated; // what the next study_simulate runs on `entry.engine`, or NULL
  study_probe probe;
  void *owned;
  // Before each round, unless it is NULL.
  void (*renew)(harness *lab, struct study_point *point, size_t round);
} study_point;

struct study {
  harness lab; // its engines are those that -e leaves to choose from
  word_list files;
  bool quick;

  study_point **points; // not yet timed
  size_t point_count;
  engine_list timed_engines;
  size_t shared_runs; // those that shared their core
  json_t *timed, *untimed, *failures, *sources;
};

// Loads the files, or the bundled workloads, and runs each once. False after a message.
bool study_load(study *work);

// Of the engines in `pool` with this model and decoding, where NULL is any, the one nearest to
// stack/musttail/table. NULL if there is none.
const vmlab_engine *study_engine(const engine_list *pool, const char *model, const char *decoding);

// Such an engine for each model that can run `subject`.
engine_list study_engine_of_each_model(const workload *subject);

// The engine with the loop of `engine`, and this model and decoding where they are not NULL.
const vmlab_engine *study_sibling(const vmlab_engine *engine, const char *model,
                                  const char *decoding);

study_point *study_add(study *work, const char *part, const char *series, const char *position);
void study_set(study *work, study_point *point, const char *key, double value, const char *source);
void study_set_size(study *work, study_point *point, vmlab_program_size size);

// Makes `point` a run of `subject`, and gives it the program's sizes.
void study_make_run(study *work, study_point *point, const workload *subject,
                    const vmlab_engine *engine, vmlab_options options);

// What a counting twin saw. A long run's trace is its start.
enum { STUDY_LONGEST_TRACE = 1 << 23 };

typedef struct {
  uint16_t *opcodes;
  size_t length;
  uint64_t *runs; // for each opcode of the model, in the whole run
} study_trace;

// Gives `point` its exact counts, or fails it. Fills in `trace` unless that is NULL.
void study_count(study *work, study_point *point, const workload *subject,
                 const vmlab_engine *engine, vmlab_options options, study_trace *trace);
void study_trace_free(study_trace *trace);

// The model's opcodes, the most often run first. The caller frees them.
size_t *study_hottest_opcodes(const study_trace *trace, const vmlab_engine *engine);

// Gives Callgrind's counts to the points that ask for them, of which no two have the same engine
// and workload. An `icache_size` of 0 is the usual one.
void study_simulate(study *work, uint64_t icache_size);

// Times the points that have been added, records them and frees them.
void study_time(study *work);

// The contents of the result file.
json_t *study_results(study *work, const study_kind *kind);
void study_free(study *work);

// Xorshift: the same sequence on every machine.
static inline uint32_t study_random(uint32_t *state) {
  *state ^= *state << 13;
  *state ^= *state >> 17;
  *state ^= *state << 5;
  return *state;
}

#endif

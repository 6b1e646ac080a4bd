// Instructions, cache misses and branch misses from Callgrind, for machines without counters.
//
// `bench` starts itself under Callgrind as the hidden command `simulate`, which runs one workload
// on many engines, and has the counts of each written out through client requests.
#ifndef BENCH_MEASURE_SIMULATION_H
#define BENCH_MEASURE_SIMULATION_H

#include "bench/measure/harness.h"
#include "vm/include/vmlab_inspect.h"

// Counts from a smaller size or a slice of a workload have this before their names.
#define REDUCED "reduced_"

// simulation_plan.c: decides how much of each workload fits the budget, from exact counts alone.
void simulation_plan(harness *lab);
double simulation_forecast(const harness *lab);

// simulation_jobs.c
void simulation_run_all(harness *lab);

// simulation_callgrind.c
extern const char simulation_description[];
bool simulation_available(vmlab_error *error);
void simulation_add_command(word_list *words, const char *dump_path); // up to the program's name
void simulation_add_settings(word_list *words); // those that an outside command gets too
char *simulation_escape_path(const char *path); // Valgrind expands '%' in the names of its files
bool simulation_gives(const char *key);

// Adds the counts that `dump` has under `label` to `facts`. False if it has none.
bool simulation_read_dump(const char *dump, const char *label, const char *prefix, json_t *facts);

// A counter summed over every part of `dump`, or NAN.
double simulation_read_total(const char *dump, const char *counter_name);

// simulation_run.c: runs the part that counts, after its warm-up. With `dispatches` the program is
// a counting twin.
typedef struct {
  guest_setup setup;
  const guest_setup *warm_up; // a run that comes first, or NULL
  uint64_t slice; // if not 0, the setup's fuel is the warm-up, and so many more instructions count
} simulation_task;

outcome simulation_run(const vmlab_program *program, const simulation_task *task, const char *label,
                       uint64_t *dispatches);

#endif

// Instructions, cache misses and branch misses from Callgrind, for machines without counters.
//
// `bench` starts itself under Callgrind as the hidden command `simulate`, which runs one workload
// on many engines, and has the counts of each written out through client requests.
#ifndef BENCH_MEASURE_SIMULATION_H
#define BENCH_MEASURE_SIMULATION_H

#include "bench/measure/harness.h"
#include "vm/include/vmlab_inspect.h"

// Counts from a smaller size or from windows of a workload have this before their names.
#define REDUCED "reduced_"

// simulation_plan.c: decides how much of each workload fits the budget, from exact counts alone.
void simulation_plan(harness *lab);
// `affordable` is a number of the guest's instructions.
void simulation_plan_workload(const harness *lab, workload *subject, double affordable);
double simulation_forecast(const harness *lab);

// simulation_windows.c: gives the workload windows that hold about `instructions` between them,
// which is under half of its own. It gets none if its run cannot be cut so finely.
void simulation_place_windows(workload *subject, double instructions);

// simulation_jobs.c
void simulation_run_all(harness *lab);

// simulation_callgrind.c
typedef struct {
  char *copy;   // the path of the program to run
  char *folder; // where the original lies
} callgrind_tool;
const callgrind_tool *simulation_tool(vmlab_error *error); // NULL if there is no Valgrind
// An `icache_size` of 0 is 32 KiB.
char *simulation_describe(uint64_t icache_size);
unsigned simulation_ways(uint64_t icache_size); // 0 if there can be no such cache
// Appends the words up to the program's name, or only those that an outside command gets too.
void simulation_add_command(word_list *words, const char *dump_path, uint64_t icache_size);
void simulation_add_settings(word_list *words, uint64_t icache_size);
char *simulation_escape_path(const char *path); // Valgrind expands '%' in the names of its files
bool simulation_gives(const char *key);
// Adds the first counts that `dump` has under `label` to `facts`. Returns the rest of it, or NULL.
const char *simulation_read_dump(const char *dump, const char *label, const char *prefix,
                                 json_t *facts);
// A counter summed over every part of `dump`, or NAN.
double simulation_read_total(const char *dump, const char *counter_name);

// simulation_run.c
typedef struct {
  guest_setup setup;
  const guest_setup *warm_up; // a run that comes first, or NULL
  sampling windows;           // with a count of 0, the whole run counts
} simulation_task;

// The options of a program that can run the task.
vmlab_options simulation_options(const simulation_task *task, bool unfused);
// Has the counts of each window, or of the whole run, written out under `label`. With `dispatches`
// the program is a counting twin, and each window's go there.
outcome simulation_run(const vmlab_program *program, const vmlab_engine *engine,
                       const simulation_task *task, const char *label, uint64_t *dispatches);

// simulation_gather.c: gives the cells from `first` to `end` the counts in a dump, if `digests`
// shows that they ran rightly. Returns how many have none.
size_t simulation_gather(const workload *subject, size_t first, size_t end, const char *dump,
                         const char *digests);
// What is simulated of a workload. The caller frees its arguments.
simulation_task simulation_task_of(const workload *subject);
static inline bool simulation_wants(const cell *entry) {
  return entry->kind == CELL_ENGINE && !entry->failure && entry->has_run;
}

#endif

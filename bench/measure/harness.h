// What `bench` does, step by step. docs/measuring.md gives the method and its reasons.
//
// A cell is one workload on one engine, peer or outside command. The workloads are timed one after
// another, each in rounds that run all of its cells once, in random order.
#ifndef BENCH_MEASURE_HARNESS_H
#define BENCH_MEASURE_HARNESS_H

#include <jansson.h>

#include "bench/guest/engines.h"
#include "bench/guest/trial.h"
#include "bench/measure/counters_group.h"
#include "bench/measure/layout.h"
#include "bench/measure/timing.h"
#include "bench/outside/outside.h"

#define NATIVE_PEER "native"

// The parts of --budget.
#define TIMING_SHARE 0.30
#define REPEATING_SHARE 0.10
#define COUNTING_SHARE 0.15
#define SIMULATION_SHARE 0.45

enum { USUAL_REPETITIONS = 10, COMMAND_REPETITIONS = 30, FEWEST_LAYOUTS = 5 };

typedef enum { COUNTERS_AUTO, COUNTERS_HARDWARE, COUNTERS_SIM, COUNTERS_TIME } counters_mode;

typedef struct {
  char *name;
  word_list command; // "{}" stands for the module's file
} peer;

// What one run gives. Times are in nanoseconds, and NAN is absent.
enum {
  FIGURE_REAL_TIME,
  FIGURE_CPU_TIME,
  FIGURE_INSTANTIATION_TIME,
  FIGURE_PAGE_FAULTS,
  FIGURE_CLOCK_RATE,
  FIGURE_ISSUE_RATE, // in thousandths, the lesser of before and after
  FIGURE_COUNTERS,   // and on, in the order of `counter`
};
enum { FIGURE_COUNT = FIGURE_COUNTERS + COUNTER_COUNT };

typedef struct {
  double figures[FIGURE_COUNT];
  unsigned iterations;
  uint32_t layout; // its seed
} repetition;

typedef enum {
  CELL_ENGINE,
  CELL_PEER,
  CELL_NATIVE,
  CELL_COLD_ENGINE, // the pilot's engine in a process of its own, as a peer is
  CELL_START_UP,    // the cell before it, given nothing to do
  CELL_COMMAND,     // an outside command, of which the workload is any file
} cell_kind;

typedef struct {
  cell_kind kind;
  char *name;
  const vmlab_engine *engine;
  vmlab_options options;
  engine_layout layout;
  vmlab_program *program; // in that layout
  word_list command;      // of a process
  outside_command outside;

  char *failure;
  bool has_run;
  bool output_varies; // which only an outside command's may
  outcome first;      // which every later run must repeat
  unsigned iterations;
  repetition warm_up; // with 0 iterations if there was none
  repetition *repetitions;
  size_t repetition_count;
  json_t *facts; // the figures that are the same for every repetition
} cell;

// What a workload's clock and random bytes decide. Only engines have the virtual ones.
typedef enum { WORLD_DECIDES_NOTHING, WORLD_DECIDES_OUTPUT, WORLD_DECIDES_WORK } world_dependence;

typedef enum {
  SIMULATE_NOTHING,
  SIMULATE_WHOLE,
  SIMULATE_SMALL,
  SIMULATE_WINDOWS
} simulation_extent;

// Windows that are spread over a run. Each has three marks, in the fuel used so far: where its
// warm-up begins, where it begins itself, and where it ends.
enum { MOST_WINDOWS = 64, WINDOW_MARKS = 3 };
typedef struct {
  size_t count;
  uint64_t marks[MOST_WINDOWS * WINDOW_MARKS];
  double share; // of the run's dispatches
} sampling;

typedef struct {
  char *name;
  bool bundled;
  char *module_path;
  char *native_path;      // NULL if there is no native build
  char *small_argument;   // NULL if it has no smaller size
  char *warm_up_argument; // a tenth of the small size's work again
  vmlab_module *module;
  engine_list engines; // those of the harness's that can run it
  bool reads_input, reads_world;
  guest_setup setup;
  double load_time;
  json_t *facts; // its part of context.vmlab.workloads

  // From the pilot, a metered run on one engine.
  outcome pilot;
  double pilot_seconds;
  world_dependence dependence;
  unsigned char *touched; // for each page of the initial memory, whether the pilot used it
  size_t page_count;

  simulation_extent extent;
  sampling windows;

  cell *cells;
  size_t cell_count;
} workload;

typedef struct {
  // What the user asked for.
  engine_list engines;
  bool engines_named; // by -e or --all
  peer *peers;
  size_t peer_count;
  peer *commands; // if there are any, there are no engines
  size_t command_count;
  outside_settings outside;
  const char *name; // for the only workload, or NULL
  guest_setup setup;
  counters_mode mode;
  uint64_t repetitions; // 0 fits them to the budget
  uint64_t layouts;     // 0 gives each round its own
  uint64_t icache_size; // of the simulation; 0 is the usual one
  bool unfused;         // every engine runs without superinstructions
  bool repeats_shared;  // runs that shared their core are made again
  bool with_twins;      // some engines also run without them
  double budget, scale;
  double time_limit; // 0 fits it to the pilot
  bool full, without_native;
  size_t shard, shard_count;
  const char *input_path; // NULL is our own standard input
  int input_patience;     // see input_read
  char *command_line;

  // What this machine gives.
  int cpu;
  bool has_hardware, simulates;
  counter_group counters;
  size_t workers;

  workload *workloads;
  size_t workload_count;
  char *scratch;
  replayed_input input;
  double started, ends; // on clock_wall; `ends` is a forecast
  bool counters_scaled;
  double best_issue_rates[8]; // the highest that were seen, in falling order
  uint64_t layout_salt;       // makes the layouts of each run new
  word_list notes; // what the reader of the results must know, and above all what was left out
} harness;

// harness.c
bool harness_measure(harness *lab, const word_list *files); // false after a message
bool harness_prepare(harness *lab);                         // its first step, which pins and probes
void harness_free(harness *lab);

// Whether any of the flags for a guest was given.
bool harness_sets_up_guest(const guest_setup *setup);

// Whether `output` can be written, and is none of the workloads' `files`. False after a message.
bool harness_can_save(const char *output, const word_list *files);

// workloads.c
bool harness_load_workloads(harness *lab, const word_list *files);
void harness_free_workload(workload *subject);
// Adds the file's name, without folder and extension, made printable and unlike the others.
void harness_add_name(word_list *names, const char *path);
// Adds a workload's arguments, and the name of the file that is its standard input, to its facts.
void harness_describe_input(json_t *facts, const word_list *arguments, const replayed_input *input);

// commands.c: outside commands in place of engines. It loads, checks and times them.
bool harness_load_commands(harness *lab, const word_list *files); // false after a message
void harness_time_commands(harness *lab);
void harness_describe_commands(const harness *lab, json_t *about);
// The facts of a workload that is `path`, which may be NULL, given to a command.
json_t *harness_describe_file(const char *path, const word_list *arguments,
                              const replayed_input *input);

// pilot.c
bool harness_pilot(harness *lab, workload *subject);
double harness_round_seconds(const harness *lab, const workload *subject); // a forecast
double harness_time_limit(const harness *lab, const workload *subject);

// engines.c: gives each workload its engines, and later takes away those that do not fit.
bool harness_assign_engines(harness *lab);
void harness_keep_usual_engines(harness *lab);
void harness_fit_engines(harness *lab);
const vmlab_engine *harness_pilot_engine(const workload *subject);

// cells.c
void harness_make_cells(harness *lab, workload *subject);
cell *harness_add_cell(workload *subject, cell_kind kind, const char *name);
cell *harness_add_engine(workload *subject, const vmlab_engine *engine, bool unfused);
// "model/loop/decoding", with "/unfused" if it is.
const char *harness_engine_name(const cell *entry);
// Whether two engines' cells run the same instructions.
bool harness_share_instructions(const cell *one, const cell *other);
// Frees the cell's program and gives it the layout of a round, unless it has that. True if it did.
bool harness_change_layout(harness *lab, cell *entry, size_t round);
// The same, with a program for the new layout. It fails the cell if there can be none.
void harness_lay_out(harness *lab, const workload *subject, cell *entry, size_t round);
void harness_drop_program(cell *entry);
void harness_free_cell(cell *entry);
bool harness_is_sound_engine(const cell *entry);
void harness_fail(cell *entry, const char *format, ...) __attribute__((format(printf, 2, 3)));
void harness_fail_from(cell *entry, const vmlab_error *error);

// processes.c: adds two cells for each peer, and up to four more.
void harness_add_processes(harness *lab, workload *subject);

// runs.c: one run of a cell. False if the cell has failed, or the user has stopped us.
bool harness_run_cell(harness *lab, const workload *subject, cell *entry, double *figures);

// A run of an outside command. Without `figures` it measures only the peak of its memory.
bool harness_run_command(harness *lab, const workload *subject, cell *entry, double *figures);

// These go around what is measured. The CPU time must be in `figures` before the second.
void harness_begin_counting(harness *lab, counter_target target, double *figures);
void harness_end_counting(harness *lab, counter_target target, double *figures);

// shared_core.c: a busy sibling thread slows some engines more than others, for seconds on end.
double harness_probe_core(harness *lab, double clock_rate); // gives FIGURE_ISSUE_RATE
bool harness_shared_core(const harness *lab, const repetition *run);
// Whether `run` shared its core, which is free now. It waits until `deadline` for that.
bool harness_should_repeat(harness *lab, const repetition *run, double deadline);
// Runs `body` on `entry` again, and keeps the figures if it had more of its core.
void harness_repeat(repetition *run, cell *entry, timing_body body, void *context, void *data);
void harness_note_shared(harness *lab, size_t shared, size_t runs);

// verify.c: compares the cells' first runs, and fails those that are wrong.
void harness_verify(harness *lab, workload *subject);

// rounds.c and counts.c take about `seconds`, if they can. `later` is the forecast
// for what comes after them.
void harness_time(harness *lab, workload *subject, double seconds, double later);
void harness_repeat_shared(harness *lab, double seconds); // in all the workloads
void harness_count(harness *lab, workload *subject, double seconds);

// results.c: the contents of the result file.
json_t *harness_results(harness *lab);
// Those of any result file, with `more` in context.vmlab. It takes both over.
json_t *harness_document(json_t *more, json_t *entries);

#endif

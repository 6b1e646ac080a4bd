// The order of the steps, and how the budget is shared between them.
#include "bench/measure/harness.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "bench/base/clock.h"
#include "bench/base/cpu.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/simulation.h"

static bool choose_sources(harness *lab) {
  vmlab_error error;
  if (lab->mode != COUNTERS_SIM) {
    lab->has_hardware = counters_probe(&lab->counters, NULL, &error);
    if (!lab->has_hardware && lab->mode == COUNTERS_HARDWARE)
      return complain("no hardware counters: %s.\n--counters auto does without them.",
                      error.message);
    if (!lab->has_hardware)
      word_list_addf(&lab->notes, "Cycles are estimated: %s.", error.message);
  }
  bool counts_misses = lab->has_hardware && lab->counters.member[COUNTER_ICACHE_MISSES];
  lab->simulates = lab->mode == COUNTERS_SIM || (lab->mode == COUNTERS_AUTO && !counts_misses);
  if (!lab->simulates || simulation_tool(&error))
    return true;
  lab->simulates = false;
  word_list_addf(&lab->notes, "Nothing was simulated: %s.", error.message);
  return lab->mode != COUNTERS_SIM || complain("cannot simulate: %s", error.message);
}

bool harness_sets_up_guest(const guest_setup *setup) {
  return setup->invoke || setup->directories.count || setup->environment.count ||
         setup->fuel != GUEST_NO_FUEL_LIMIT || setup->stack_size || setup->c_flags.count ||
         setup->excluded.count || setup->factor ||
         setup->window_shift != VMLAB_DEFAULT_WINDOW_SHIFT;
}

bool harness_can_save(const char *output, const word_list *files) {
  vmlab_error error;
  for (size_t i = 0; i < files->count; i++)
    if (files_are_same(output, files->items[i]))
      return complain("-o %s would overwrite the workload", output);
  return files_can_write(output, &error) || complain("%s", error.message);
}

// Native builds inherit this limit.
static void share_stack_size(uint64_t size) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_STACK, &limit) != 0 || limit.rlim_cur >= size)
    return;
  limit.rlim_cur = size < limit.rlim_max ? size : limit.rlim_max;
  setrlimit(RLIMIT_STACK, &limit);
}

bool harness_prepare(harness *lab) {
  if (!watchdog_install())
    return complain("cannot set time limits: %s", strerror(errno));
  share_stack_size(lab->setup.stack_size);
  arc4random_buf(&lab->layout_salt, sizeof lab->layout_salt);
  lab->workers = cpu_allowed_count();
  int wanted = lab->cpu;
  lab->cpu = cpu_pin(wanted);
  if (lab->cpu < 0 && wanted != CPU_ANY)
    return complain(CPU_REFUSAL, wanted);
  if (lab->cpu < 0)
    word_list_addf(&lab->notes, "The runs were not pinned to one CPU: %s.", strerror(errno));
  if (lab->setup.factor)
    word_list_add(&lab->notes, "--factor changed only WebAssembly programs under a window "
                               "decoding. Its dispatches are counted apart, as factoring.");
  vmlab_error error;
  lab->scratch = files_make_scratch(&error);
  return (lab->scratch || complain("%s", error.message)) && choose_sources(lab);
}

// The workload's part of the engine cells that the workloads from `first` on have.
static double part_of_cells(const harness *lab, const workload *subject, size_t first) {
  size_t cells = 0;
  for (size_t i = first; i < lab->workload_count; i++)
    cells += lab->workloads[i].engines.count;
  return (double)subject->engines.count / (double)cells;
}

// How long the workloads from `first` on are expected to take, with all the simulation.
static double forecast(const harness *lab, size_t first) {
  const double counting_in_rounds = 1.5;
  double repetitions = lab->repetitions > 0 ? (double)lab->repetitions : USUAL_REPETITIONS;
  double seconds = simulation_forecast(lab);
  for (size_t i = first; i < lab->workload_count; i++) {
    double share =
        (TIMING_SHARE + COUNTING_SHARE) * lab->budget * part_of_cells(lab, &lab->workloads[i], 0);
    double round = harness_round_seconds(lab, &lab->workloads[i]);
    double wanted = round * (1 + repetitions + counting_in_rounds);
    seconds += lab->repetitions > 0 ? wanted : fmin(wanted, fmax(share, round));
  }
  return seconds;
}

// What one workload leaves of its part of the budget goes to those after it.
static void measure_workloads(harness *lab) {
  double timing_left = TIMING_SHARE * lab->budget;
  double counting_left = COUNTING_SHARE * lab->budget;
  for (size_t i = 0; i < lab->workload_count && !watchdog_stopping(); i++) {
    workload *subject = &lab->workloads[i];
    double part = part_of_cells(lab, subject, i);
    double start = clock_wall();
    lab->ends = start + forecast(lab, i);
    harness_make_cells(lab, subject);
    harness_time(lab, subject, timing_left * part, forecast(lab, i + 1));
    double timed = clock_wall();
    timing_left -= timed - start;
    harness_count(lab, subject, counting_left * part);
    counting_left -= clock_wall() - timed;
    for (size_t j = 0; j < subject->cell_count; j++)
      harness_drop_program(&subject->cells[j]);
  }
  double taken = (TIMING_SHARE * lab->budget) - timing_left;
  double spare = (REPEATING_SHARE * lab->budget) + fmax(timing_left, 0);
  if (lab->repeats_shared)
    harness_repeat_shared(lab, fmin(3 * taken, lab->repetitions > 0 ? fmax(spare, taken) : spare));
}

static bool measure_commands(harness *lab, const word_list *files) {
  bool usable = harness_prepare(lab) && harness_load_commands(lab, files);
  if (usable)
    harness_time_commands(lab);
  progress_clear();
  return usable;
}

bool harness_measure(harness *lab, const word_list *files) {
  if (lab->command_count > 0)
    return measure_commands(lab, files);
  bool usable = harness_prepare(lab) && harness_load_workloads(lab, files);
  lab->started = clock_wall();
  for (size_t i = 0; usable && i < lab->workload_count && !watchdog_stopping(); i++)
    usable = harness_pilot(lab, &lab->workloads[i]);
  if (usable) {
    harness_keep_usual_engines(lab);
    harness_fit_engines(lab);
    simulation_plan(lab);
    measure_workloads(lab);
  }
  cpu_unpin(); // the simulation may use every CPU, now that nothing is being timed
  if (usable)
    simulation_run_all(lab);
  progress_clear();
  return usable;
}

static void free_peers(peer *peers, size_t count) {
  for (size_t i = 0; i < count; i++) {
    free(peers[i].name);
    word_list_free(&peers[i].command);
  }
  free(peers);
}

void harness_free(harness *lab) {
  for (size_t i = 0; i < lab->workload_count; i++)
    harness_free_workload(&lab->workloads[i]);
  free(lab->workloads);
  free_peers(lab->peers, lab->peer_count);
  free_peers(lab->commands, lab->command_count);
  files_remove_scratch(lab->scratch);
  free(lab->input.bytes);
  free(lab->command_line);
  word_list_free(&lab->notes);
  guest_setup_free(&lab->setup);
  engine_list_free(&lab->engines);
}

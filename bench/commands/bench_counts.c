#include "bench/commands/bench_counts.h"

#include <dirent.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>

#include "bench/base/clock.h"
#include "bench/base/files.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/explain/counting.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"

static const char *const keys[] = {"instructions",  "icache_misses",     "dcache_misses",
                                   "branch_misses", "indirect_branches", "indirect_misses"};

static void sum_dumps(const char *folder, double *totals) {
  DIR *entries = opendir(folder);
  for (const struct dirent *entry; entries && (entry = readdir(entries));) {
    char *path = format_text("%s/%s", folder, entry->d_name);
    size_t size = 0;
    char *dump = fnmatch("*.out", entry->d_name, 0) == 0 ? files_read(path, &size) : NULL;
    for (size_t i = 0; dump && i < COUNT_OF(keys); i++)
      totals[i] += simulation_read_total(dump, keys[i]);
    free(dump);
    free(path);
  }
  if (entries)
    closedir(entries);
}

static void count_cell(harness *lab, cell *entry, const char *folder, double time_limit) {
  word_list words = {0};
  simulation_add_launcher(&words, folder, true);
  word_list_extend(&words, &entry->outside.words);
  process_options options = outside_options(&entry->outside, &lab->input, time_limit);
  options.words = words.items;
  process_result run = {.exit_code = -1};
  vmlab_error error = {.message = "passed its time limit"};
  if (outside_prepare(&entry->outside, time_limit, error.message, sizeof error.message) &&
      process_run(&options, &run, &error))
    process_describe(&run, error.message, sizeof error.message);
  if (run.exit_code == (int)lab->outside.status)
    error.message[0] = '\0';
  double totals[COUNT_OF(keys)] = {0};
  sum_dumps(folder, totals);
  simulation_collect(folder, keys[0], error.message, sizeof error.message);
  for (size_t i = 0; i < COUNT_OF(keys) && !error.message[0]; i++)
    results_set_number(entry->facts, keys[i], totals[i]);
  if (error.message[0] && !watchdog_stopping())
    word_list_addf(&lab->notes, "%s has no counts: under Callgrind it %s.", entry->name,
                   error.message);
  process_result_free(&run);
  word_list_free(&words);
}

static bool is_timed(const cell *entry) {
  return !entry->failure && entry->repetition_count > 0;
}

static double forecast(const workload *subject) {
  const double slowdown = 150; // of an interpreter, with the caches
  const double start_up = 0.2;
  double seconds = 0;
  for (const cell *entry = subject->cells; entry < subject->cells + subject->cell_count; entry++)
    if (is_timed(entry))
      seconds += start_up + (slowdown * 1e-9 * entry->repetitions[0].figures[FIGURE_CPU_TIME]);
  return seconds;
}

static int by_forecast(const void *left, const void *right) {
  double difference = forecast(*(workload *const *)left) - forecast(*(workload *const *)right);
  return (difference > 0) - (difference < 0);
}

static void count_workloads(harness *lab, workload **order, const char *folder) {
  double deadline = clock_wall() + (SIMULATION_SHARE * lab->budget);
  size_t done = 0;
  for (; done < lab->workload_count && !watchdog_stopping(); done++) {
    workload *subject = order[done];
    double ends = clock_wall() + forecast(subject);
    if (!lab->full && ends > deadline)
      break;
    for (size_t i = 0; i < subject->cell_count && !watchdog_stopping(); i++) {
      progress_show(ends, "Simulating %s", subject->cells[i].name);
      if (is_timed(&subject->cells[i]))
        count_cell(lab, &subject->cells[i], folder, lab->full ? 0 : 60 + (4 * forecast(subject)));
    }
  }
  progress_clear();
  if (done < lab->workload_count && !watchdog_stopping())
    word_list_addf(&lab->notes,
                   "%zu of %zu workloads have no counts, as Callgrind would take too long. --full "
                   "simulates all of them.",
                   lab->workload_count - done, lab->workload_count);
}

// One command runs at a time, since it may write files.
void bench_count_commands(harness *lab) {
  if (!lab->simulates || watchdog_stopping())
    return;
  char *scratch = realpath(lab->scratch, NULL); // a command may change its folder
  char *folder = format_text("%s/counts", scratch ? scratch : lab->scratch);
  workload **order = (workload **)allocate(lab->workload_count, sizeof(void *));
  for (size_t i = 0; i < lab->workload_count; i++)
    order[i] = &lab->workloads[i];
  qsort((void *)order, lab->workload_count, sizeof(void *), by_forecast);
  vmlab_error error;
  if (simulation_prepare_launcher(folder, &error))
    count_workloads(lab, order, folder);
  else
    word_list_addf(&lab->notes, "Nothing was simulated: %s.", error.message);
  free((void *)order);
  free(folder);
  free(scratch);
}

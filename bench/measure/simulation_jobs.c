// Runs the simulation, in a process for each CPU.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/files.h"
#include "bench/base/process.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"

// A process simulates a run of one workload's cells.
typedef struct {
  workload *subject;
  size_t first, end;
  char *dump_path;
  process child;
  bool running, cut_short;
  size_t lost; // how many of its engines have no counts
} job;

static bool start_job(const harness *lab, job *work, vmlab_error *error) {
  const workload *subject = work->subject;
  work->dump_path =
      format_text("%s/callgrind-%td-%zu", lab->scratch, subject - lab->workloads, work->first);
  word_list words = {0};
  simulation_add_command(&words, work->dump_path, lab->icache_size);
  char *self = process_own_path();
  word_list_add(&words, self);
  free(self);
  word_list_add(&words, "simulate");
  for (size_t i = work->first; i < work->end; i++)
    if (simulation_wants(&subject->cells[i]))
      word_list_addf(&words, "--engine=%s", harness_engine_name(&subject->cells[i]));
  simulation_task task = simulation_task_of(subject);
  guest_setup setup = task.setup;
  guest_write_options(&setup, &words);
  for (size_t i = 0; i < task.windows.count * WINDOW_MARKS; i++)
    word_list_addf(&words, "--mark=%" PRIu64, task.windows.marks[i]);
  if (subject->extent == SIMULATE_SMALL)
    word_list_addf(&words, "--warm-up=%s", subject->warm_up_argument);
  word_list_add(&words, "--");
  word_list_add(&words, subject->module_path);
  word_list_extend(&words, &setup.arguments);
  word_list_free(&setup.arguments);
  process_options options = {words.items, .input = setup.input, .input_size = setup.input_size};
  work->running = process_start(&options, &work->child, error);
  word_list_free(&words);
  return work->running;
}

static void finish_job(harness *lab, job *work, bool cut_short) {
  work->cut_short = cut_short;
  if (cut_short)
    process_kill(&work->child);
  process_result result;
  process_wait(&work->child, &result);
  work->running = false;
  size_t size = 0;
  char *dump = files_read(work->dump_path, &size);
  size_t lost = watchdog_stopping() ? 0
                                    : simulation_gather(work->subject, work->first, work->end,
                                                        dump ? dump : "", result.output);
  work->lost = lost;
  if (lost > 0 && !cut_short) {
    char cause[256] = "gave another digest than the real run";
    if (result.exit_code != 0)
      process_describe(&result, cause, sizeof cause);
    word_list_addf(&lab->notes, "%s: %zu engines have no simulated counts, as Callgrind %s",
                   work->subject->name, lost, cause);
  }
  free(dump);
  process_result_free(&result);
}

static size_t count_engines(const job *work) {
  size_t count = 0;
  for (size_t i = work->first; i < work->end; i++)
    count += simulation_wants(&work->subject->cells[i]);
  return count;
}

// Starting Callgrind is dear, so a workload is split only if it would leave a CPU idle otherwise.
static job *list_jobs(const harness *lab, size_t *count) {
  size_t with_cells = 0;
  for (size_t i = 0; i < lab->workload_count; i++)
    with_cells += lab->workloads[i].cell_count > 0;
  size_t parts = with_cells < 4 ? 2 : 1;
  job *jobs = allocate(lab->workload_count * parts, sizeof *jobs);
  *count = 0;
  for (size_t i = 0; i < lab->workload_count; i++) {
    workload *subject = &lab->workloads[i];
    size_t size = (subject->cell_count + parts - 1) / parts;
    for (size_t part = 0; part < parts && subject->extent != SIMULATE_NOTHING; part++) {
      jobs[*count] = (job){subject, MIN(part * size, subject->cell_count),
                           .end = MIN((part + 1) * size, subject->cell_count)};
      jobs[*count].lost = count_engines(&jobs[*count]);
      jobs[*count].cut_short = true; // until it has run
      *count += jobs[*count].lost > 0;
    }
  }
  return jobs;
}

static void run_jobs(harness *lab, job *jobs, size_t count, double deadline) {
  enum { POLL_MICROSECONDS = 20000 };
  double start = clock_wall();
  lab->ends = start + simulation_forecast(lab);
  size_t started = 0;
  size_t ended = 0;
  while (ended < count && clock_wall() < deadline && !watchdog_stopping()) {
    vmlab_error error;
    if (started < count && started - ended < lab->workers) {
      if (!start_job(lab, &jobs[started++], &error)) {
        word_list_addf(&lab->notes, "A simulation did not start: %s", error.message);
        jobs[started - 1].cut_short = false;
        ended++;
      }
      continue;
    }
    progress_show(fmin(lab->ends, deadline), "Simulating, %zu of %zu parts done", ended, count);
    usleep(POLL_MICROSECONDS);
    for (size_t i = 0; i < started; i++) {
      if (!jobs[i].running || !process_has_ended(&jobs[i].child))
        continue;
      finish_job(lab, &jobs[i], false);
      if (++ended >= lab->workers)
        lab->ends = start + ((clock_wall() - start) * (double)count / (double)ended);
    }
  }
}

void simulation_run_all(harness *lab) {
  // The plan is for a typical machine. A slow one stops here, some way past the budget. A study has
  // none.
  const double grace = 1.15;
  const double least_seconds = 20;
  double deadline = fmax(lab->started + (grace * lab->budget),
                         clock_wall() + fmax(least_seconds, SIMULATION_SHARE * lab->budget));
  size_t count = 0;
  job *jobs = list_jobs(lab, &count);
  run_jobs(lab, jobs, count, lab->full || lab->budget == 0 ? INFINITY : deadline);
  size_t cells = 0;
  size_t too_late = 0;
  for (size_t i = 0; i < count; i++) {
    if (jobs[i].running)
      finish_job(lab, &jobs[i], true);
    cells += count_engines(&jobs[i]);
    too_late += jobs[i].cut_short ? jobs[i].lost : 0;
    free(jobs[i].dump_path);
  }
  if (too_late > 0 && !watchdog_stopping())
    word_list_addf(&lab->notes,
                   "Time ran out in the simulation, so %zu of %zu cells have no simulated counts. "
                   "Raise --budget, or choose fewer engines with -e.",
                   too_late, cells);
  free(jobs);
}

// Runs the simulation, in a process for each CPU, and gathers its counts.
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
  bool running;
} job;

// The caller frees the arguments.
static guest_setup reduced_setup(const workload *subject) {
  guest_setup setup = subject->setup;
  setup.arguments = (word_list){0};
  if (subject->extent == SIMULATE_SMALL) {
    word_list_add(&setup.arguments, subject->name);
    word_list_add(&setup.arguments, subject->small_argument);
  } else {
    word_list_extend(&setup.arguments, &subject->setup.arguments);
  }
  if (subject->extent == SIMULATE_SLICE)
    setup.fuel = subject->slice;
  return setup;
}

static bool start_job(const harness *lab, job *work, vmlab_error *error) {
  const workload *subject = work->subject;
  work->dump_path =
      format_text("%s/callgrind-%td-%zu", lab->scratch, subject - lab->workloads, work->first);
  word_list words = {0};
  simulation_add_command(&words, work->dump_path);
  char *self = process_own_path();
  word_list_add(&words, self);
  free(self);
  word_list_add(&words, "simulate");
  for (size_t i = work->first; i < work->end; i++)
    if (harness_is_sound_engine(&subject->cells[i]))
      word_list_addf(&words, "--engine=%s", vmlab_engine_name(subject->cells[i].engine));
  guest_setup setup = reduced_setup(subject);
  guest_write_options(&setup, &words);
  word_list_addf(&words, "--slice=%" PRIu64, subject->slice);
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

// Runs what was simulated on the model's counting twin, for its dispatches and its digest.
static outcome count_reduced(const workload *subject, const vmlab_engine *engine,
                             uint64_t *dispatches) {
  simulation_task task = {reduced_setup(subject), .slice = subject->slice};
  vmlab_options options = guest_program_options(&task.setup);
  options.counted = true;
  outcome result = {0};
  vmlab_program *program = vmlab_program_new(subject->module, engine, &options, &result.error);
  if (program)
    result = simulation_run(program, &task, "", dispatches);
  vmlab_program_free(program);
  word_list_free(&task.setup.arguments);
  return result;
}

static void describe_extent(const workload *subject) {
  static const char *const names[] = {
      [SIMULATE_WHOLE] = "whole", [SIMULATE_SMALL] = "small", [SIMULATE_SLICE] = "slice"};
  json_t *about = json_pack("{ss}", "extent", names[subject->extent]);
  if (subject->extent == SIMULATE_SMALL)
    results_set_text(about, "argument", subject->small_argument);
  if (subject->extent == SIMULATE_SLICE)
    results_set_number(about, "slice", (double)subject->slice);
  json_object_set_new(subject->facts, "simulation", about);
}

// A count is believed only if the simulated run gave the right digest. Returns how many are lost.
static size_t gather(const job *work, const char *dump, const char *digests) {
  const workload *subject = work->subject;
  bool reduced = subject->extent != SIMULATE_WHOLE;
  const vmlab_engine *counted = NULL;
  outcome twin = {0};
  uint64_t dispatches = 0;
  size_t lost = 0;
  for (size_t i = work->first; i < work->end; i++) {
    const cell *entry = &subject->cells[i];
    if (!harness_is_sound_engine(entry))
      continue;
    if (reduced && !(counted && engines_share(counted, entry->engine, AXIS_MODEL))) {
      counted = entry->engine;
      twin = count_reduced(subject, counted, &dispatches);
    }
    const char *name = vmlab_engine_name(entry->engine);
    char *line = format_text("%s %016" PRIx64 "\n", name, (reduced ? twin : entry->first).digest);
    bool read = strstr(digests, line) &&
                simulation_read_dump(dump, name, reduced ? REDUCED : "", entry->facts);
    free(line);
    if (read && reduced)
      results_set_number(entry->facts, REDUCED "dispatches", (double)dispatches);
    if (read)
      describe_extent(subject);
    lost += !read;
  }
  return lost;
}

static void finish_job(harness *lab, job *work, bool cut_short) {
  if (cut_short)
    process_kill(&work->child);
  process_result result;
  process_wait(&work->child, &result);
  work->running = false;
  size_t size = 0;
  char *dump = files_read(work->dump_path, &size);
  size_t lost = watchdog_stopping() ? 0 : gather(work, dump ? dump : "", result.output);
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

static bool has_sound_engine(const job *work) {
  for (size_t i = work->first; i < work->end; i++)
    if (harness_is_sound_engine(&work->subject->cells[i]))
      return true;
  return false;
}

// Starting Callgrind is dear, so a workload is split only if it would leave a CPU idle otherwise.
static job *list_jobs(const harness *lab, size_t *count) {
  size_t parts = lab->workload_count < 4 ? 2 : 1;
  job *jobs = allocate(lab->workload_count * parts, sizeof *jobs);
  *count = 0;
  for (size_t i = 0; i < lab->workload_count; i++) {
    workload *subject = &lab->workloads[i];
    size_t size = (subject->engines.count + parts - 1) / parts;
    for (size_t part = 0; part < parts && subject->extent != SIMULATE_NOTHING; part++) {
      jobs[*count] =
          (job){subject, part * size, .end = MIN((part + 1) * size, subject->cell_count)};
      *count += has_sound_engine(&jobs[*count]);
    }
  }
  return jobs;
}

// Returns how many of the jobs ran to their end before the deadline.
static size_t run_jobs(harness *lab, job *jobs, size_t count, double deadline) {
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
  return ended;
}

void simulation_run_all(harness *lab) {
  // The plan is for a typical machine. A slow one stops here, some way past the budget.
  const double grace = 1.15;
  const double least_seconds = 20;
  double deadline = fmax(lab->started + (grace * lab->budget),
                         clock_wall() + fmax(least_seconds, SIMULATION_SHARE * lab->budget));
  size_t count = 0;
  job *jobs = list_jobs(lab, &count);
  size_t ended = run_jobs(lab, jobs, count, lab->full ? INFINITY : deadline);
  for (size_t i = 0; i < count; i++) {
    if (jobs[i].running)
      finish_job(lab, &jobs[i], true);
    free(jobs[i].dump_path);
  }
  if (ended < count && !watchdog_stopping())
    word_list_addf(&lab->notes,
                   "Time ran out with %zu of the simulation's %zu parts done; see --budget.", ended,
                   count);
  free(jobs);
}

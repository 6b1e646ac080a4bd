// Times a study's points, and writes them as entries of a result file.
#include <math.h>
#include <stdlib.h>

#include "bench/base/clock.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/study/points.h"

static bool run_probe(harness *lab, const study_probe *probe, double *figures) {
  for (int i = 0; i < FIGURE_COUNT; i++)
    figures[i] = NAN;
  if (probe->warm_up_passes > 0)
    probe->run(probe->code, probe->warm_up_passes);
  harness_begin_counting(lab, COUNT_THIS_THREAD, figures);
  double real_start = clock_wall();
  double cpu_start = clock_thread();
  probe->run(probe->code, probe->passes);
  figures[FIGURE_CPU_TIME] = 1e9 * (clock_thread() - cpu_start);
  figures[FIGURE_REAL_TIME] = 1e9 * (clock_wall() - real_start);
  harness_end_counting(lab, COUNT_THIS_THREAD, figures);
  return true;
}

static bool run_point(void *context, void *data, double *figures) {
  harness *lab = context;
  study_point *point = data;
  if (!point->subject)
    return !watchdog_stopping() && run_probe(lab, &point->probe, figures);
  bool ran = harness_run_cell(lab, point->subject, &point->entry, figures);
  if (ran && point->entry.first.digest != point->subject->pilot.digest)
    harness_fail(&point->entry, "it and the pilot disagree");
  return ran && !point->entry.failure;
}

static bool is_timed(const study_point *point) {
  return (point->subject || point->probe.run) && !point->entry.failure;
}

static bool lay_out(study *work, study_point *point, size_t index) {
  if (is_timed(point) && point->subject)
    harness_lay_out(&work->lab, point->subject, &point->entry, index);
  if (is_timed(point) && point->renew)
    point->renew(&work->lab, point, index);
  return is_timed(point);
}

// Round 0 is the warm-up, and the first repetition overwrites it.
static void run_round(study *work, size_t round) {
  timing_case *cases = allocate(work->point_count, sizeof *cases);
  size_t count = 0;
  for (size_t i = 0; i < work->point_count; i++) {
    study_point *point = work->points[i];
    cell *entry = &point->entry;
    size_t index = round - (round > 0);
    if (!lay_out(work, point, index))
      continue;
    if (round == 0)
      entry->repetitions = allocate(work->lab.repetitions, sizeof *entry->repetitions);
    entry->repetition_count = round;
    entry->repetitions[index] = (repetition){.iterations = 1, .layout = entry->layout.seed};
    cases[count++] =
        (timing_case){entry->name, 1, point, .figures = entry->repetitions[index].figures};
  }
  if (count > 0)
    progress_show(0, "Timing %zu points, from %s", count, cases->name);
  timing_round(cases, count, FIGURE_COUNT, run_point, &work->lab);
  free(cases);
}

// Returns how many runs still shared their core.
static size_t repeat_shared(study *work, double deadline) {
  size_t shared = 0;
  for (size_t index = 0; index < work->lab.repetitions; index++) {
    for (size_t i = 0; i < work->point_count; i++) {
      study_point *point = work->points[i];
      if (!is_timed(point) || index >= point->entry.repetition_count)
        continue;
      repetition *run = &point->entry.repetitions[index];
      if (harness_should_repeat(&work->lab, run, deadline) && lay_out(work, point, index))
        harness_repeat(run, &point->entry, run_point, &work->lab, point);
      shared += harness_shared_core(&work->lab, run);
    }
  }
  return shared;
}

static json_t *timed_entry(study *work, const cell *entry, size_t index) {
  const double *figures = entry->repetitions[index].figures;
  json_t *object = json_pack("{ss si si ss}", "run_type", "iteration", "repetition_index",
                             (int)index, "iterations", 1, "time_unit", "ns");
  results_set_number(object, "real_time", round(figures[FIGURE_REAL_TIME]));
  results_set_number(object, "cpu_time", round(figures[FIGURE_CPU_TIME]));
  if (entry->engine)
    results_set_number(object, "layout", entry->repetitions[index].layout);
  for (int i = 0; i < COUNTER_COUNT; i++) {
    results_set_number(object, counter_names[i], round(figures[FIGURE_COUNTERS + i]));
    if (!isnan(figures[FIGURE_COUNTERS + i]))
      results_set_text(work->sources, counter_names[i],
                       work->lab.has_hardware ? "hardware" : "estimated");
  }
  return object;
}

static void append(json_t *entries, const cell *entry, json_t *figures) {
  json_t *object = json_pack("{so}", "name", results_text(entry->name));
  json_object_update_new(object, figures);
  if (!entry->failure)
    json_object_update_missing(object, entry->facts);
  json_array_append_new(entries, object);
}

static void record(study *work, const study_point *point) {
  const cell *entry = &point->entry;
  if (entry->failure)
    append(work->failures, entry,
           json_pack("{sb so}", "error_occurred", true, "error_message",
                     results_text(entry->failure)));
  else if (!is_timed(point))
    append(work->untimed, entry, json_object());
  for (size_t i = 0; is_timed(point) && i < entry->repetition_count; i++)
    append(work->timed, entry, timed_entry(work, entry, i));
}

void study_time(study *work) {
  double start = clock_wall();
  for (size_t round = 0; round <= work->lab.repetitions && !watchdog_stopping(); round++)
    run_round(work, round);
  double deadline = clock_wall() + (2 * (clock_wall() - start));
  size_t shared = 1;
  for (bool again = true; shared > 0 && again && !watchdog_stopping();
       again = clock_wall() < deadline)
    shared = repeat_shared(work, deadline);
  work->shared_runs += shared;
  for (size_t i = 0; i < work->point_count; i++) {
    if (!watchdog_stopping())
      record(work, work->points[i]);
    harness_free_cell(&work->points[i]->entry);
    free(work->points[i]->owned);
    free(work->points[i]);
  }
  work->point_count = 0;
}

// The harness describes the machine and the workloads, and audits the engines that were timed.
json_t *study_results(study *work, const study_kind *kind) {
  harness_note_shared(&work->lab, work->shared_runs, json_array_size(work->timed));
  engine_list_free(&work->lab.engines);
  work->lab.engines = work->timed_engines;
  work->timed_engines = (engine_list){0};
  json_t *root = harness_results(&work->lab);
  json_t *about = json_object_get(json_object_get(root, "context"), "vmlab");
  results_set_text(about, "study", kind->name);
  json_object_set(about, "sources", work->sources);
  json_object_set(about, "failures", work->failures);
  json_object_set(about, "untimed", work->untimed);
  json_object_set(root, "benchmarks", work->timed);
  return root;
}

void study_free(study *work) {
  json_decref(work->timed);
  json_decref(work->untimed);
  json_decref(work->failures);
  json_decref(work->sources);
  free((void *)work->points);
  engine_list_free(&work->timed_engines);
  word_list_free(&work->files);
  harness_free(&work->lab);
}

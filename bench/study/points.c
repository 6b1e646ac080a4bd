// Makes the points of a study.
#include "bench/study/points.h"

#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"

bool study_load(study *work) {
  harness *lab = &work->lab;
  if (work->quick && work->files.count == 0) {
    word_list_add(&work->files, "calls");
    word_list_add(&work->files, "sha256");
  }
  if (!harness_load_workloads(lab, &work->files))
    return false;
  for (workload *subject = lab->workloads; subject < lab->workloads + lab->workload_count;
       subject++) {
    if (!harness_pilot(lab, subject) || watchdog_stopping())
      return false;
    if (subject->pilot.error.status != VMLAB_OK)
      return complain("%s: %s", subject->name, subject->pilot.error.message);
  }
  return true;
}

// ---- Engines ----

static bool is(const char *part, const char *wanted) {
  return !wanted || strcmp(part, wanted) == 0;
}

const vmlab_engine *study_engine(const engine_list *pool, const char *model, const char *decoding) {
  const vmlab_engine *best = NULL;
  int best_score = -1;
  for (size_t i = 0; i < pool->count; i++) {
    const vmlab_engine *engine = pool->items[i];
    int score = (4 * is(vmlab_engine_model(engine), "stack")) +
                (2 * is(vmlab_engine_decoding(engine), "table")) +
                is(vmlab_engine_loop(engine), "musttail");
    if (is(vmlab_engine_model(engine), model) && is(vmlab_engine_decoding(engine), decoding) &&
        score > best_score) {
      best = engine;
      best_score = score;
    }
  }
  return best;
}

engine_list study_engine_of_each_model(const workload *subject) {
  const engine_list *pool = &subject->engines;
  engine_list chosen = {(const vmlab_engine **)allocate(pool->count, sizeof(void *)), 0};
  for (size_t i = 0; i < pool->count; i++)
    if (study_engine(pool, vmlab_engine_model(pool->items[i]), NULL) == pool->items[i])
      chosen.items[chosen.count++] = pool->items[i];
  return chosen;
}

const vmlab_engine *study_sibling(const vmlab_engine *engine, const char *model,
                                  const char *decoding) {
  char *name =
      format_text("%s/%s/%s", model ? model : vmlab_engine_model(engine), vmlab_engine_loop(engine),
                  decoding ? decoding : vmlab_engine_decoding(engine));
  const vmlab_engine *sibling = vmlab_engine_find(name);
  free(name);
  return sibling;
}

// ---- Points ----

study_point *study_add(study *work, const char *part, const char *series, const char *position) {
  study_point *point = allocate(1, sizeof *point);
  point->entry =
      (cell){.name = format_text("%s/%s/%s", part, series, position), .facts = json_object()};
  work->points =
      (study_point **)reallocate((void *)work->points, work->point_count + 1, sizeof(void *));
  work->points[work->point_count++] = point;
  progress_show(0, "Preparing %s", point->entry.name);
  return point;
}

void study_set(study *work, study_point *point, const char *key, double value, const char *source) {
  results_set_number(point->entry.facts, key, value);
  if (json_object_get(point->entry.facts, key))
    results_set_text(work->sources, key, source);
}

void study_set_size(study *work, study_point *point, vmlab_program_size size) {
  study_set(work, point, "code_bytes", (double)(size.stream_bytes + size.table_bytes), "exact");
  study_set(work, point, "stream_bytes", (double)size.stream_bytes, "exact");
  study_set(work, point, "table_bytes", (double)size.table_bytes, "exact");
  study_set(work, point, "overruns", (double)size.overruns, "exact");
}

void study_make_run(study *work, study_point *point, const workload *subject,
                    const vmlab_engine *engine, vmlab_options options) {
  point->subject = subject;
  point->entry.engine = engine;
  point->entry.options = options;
  harness_lay_out(&work->lab, subject, &point->entry, 0);
  if (point->entry.program)
    study_set_size(work, point, vmlab_measure(point->entry.program));

  engine_list *timed = &work->timed_engines;
  for (size_t i = 0; i < timed->count; i++)
    if (timed->items[i] == engine)
      return;
  timed->items =
      (const vmlab_engine **)reallocate((void *)timed->items, timed->count + 1, sizeof(void *));
  timed->items[timed->count++] = engine;
}

// ---- Counts and traces ----

static void record(void *data, size_t opcode) {
  study_trace *trace = data;
  trace->runs[opcode]++;
  if (trace->length < STUDY_LONGEST_TRACE)
    trace->opcodes[trace->length++] = (uint16_t)opcode;
}

void study_count(study *work, study_point *point, const workload *subject,
                 const vmlab_engine *engine, vmlab_options options, study_trace *trace) {
  const double traced_over_timed = 20;
  if (trace)
    *trace = (study_trace){allocate(STUDY_LONGEST_TRACE, sizeof *trace->opcodes), 0,
                           allocate(vmlab_opcode_count(engine), sizeof *trace->runs)};
  options.counted = true;
  vmlab_error error;
  vmlab_program *program = vmlab_program_new(subject->module, engine, &options, &error);
  if (!program) {
    harness_fail_from(&point->entry, &error);
    return;
  }
  watchdog_arm(traced_over_timed * harness_time_limit(&work->lab, subject));
  trial run;
  trial_open(&run, program, &subject->setup);
  vmlab_instance *instance = run.guest.instance;
  if (instance && trace)
    vmlab_trace(instance, record, trace);
  trial_execute(&run);
  watchdog_arm(0);
  vmlab_counts counts = instance ? vmlab_count(instance) : (vmlab_counts){0};
  uint64_t factoring = instance ? vmlab_count_factoring(instance) : 0;
  outcome result = trial_close(&run);
  vmlab_program_free(program);
  if (result.error.status != VMLAB_OK)
    harness_fail_from(&point->entry, &result.error);
  else if (result.digest != subject->pilot.digest)
    harness_fail(&point->entry, "its counting twin and the pilot disagree");
  study_set(work, point, "dispatches", (double)counts.dispatches, "exact");
  study_set(work, point, "padding", (double)counts.padding, "exact");
  study_set(work, point, "prefixes", (double)counts.prefixes, "exact");
  study_set(work, point, "spills", (double)counts.spills, "exact");
  if (options.window_shift & VMLAB_FACTOR)
    study_set(work, point, "factoring", (double)factoring, "exact");
}

void study_trace_free(study_trace *trace) {
  free(trace->opcodes);
  free(trace->runs);
}

static int hotter_first(const void *left, const void *right, void *runs) {
  size_t a = *(const size_t *)left;
  size_t b = *(const size_t *)right;
  const uint64_t *counts = runs;
  if (counts[a] != counts[b])
    return counts[a] > counts[b] ? -1 : 1;
  return a < b ? -1 : 1;
}

size_t *study_hottest_opcodes(const study_trace *trace, const vmlab_engine *engine) {
  size_t count = vmlab_opcode_count(engine);
  size_t *opcodes = allocate(count, sizeof *opcodes);
  for (size_t i = 0; i < count; i++)
    opcodes[i] = i;
  qsort_r(opcodes, count, sizeof *opcodes, hotter_first, trace->runs);
  return opcodes;
}

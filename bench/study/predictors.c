// Each model's traces through an old predictor and a modern one.
#include <math.h>
#include <stdlib.h>

#include "bench/base/watchdog.h"
#include "bench/study/points.h"
#include "bench/study/prediction.h"

static void add_trace(study *work, const workload *subject, const vmlab_engine *engine) {
  study_point *point = study_add(work, "trace", vmlab_engine_model(engine), subject->name);
  study_trace trace;
  study_count(work, point, subject, engine, guest_program_options(&subject->setup), &trace);
  study_set(work, point, "traced", (double)trace.length, "exact");
  for (int threaded = 0; threaded <= 1; threaded++) {
    study_set(work, point, threaded ? "last_target_threaded_misses" : "last_target_shared_misses",
              (double)prediction_by_last_target(trace.opcodes, trace.length, threaded),
              "simulated");
    study_set(work, point, threaded ? "history_threaded_misses" : "history_shared_misses",
              (double)prediction_by_history(trace.opcodes, trace.length, threaded), "simulated");
  }
  study_trace_free(&trace);
}

static bool measure(study *work) {
  word_list_free(&work->lab.notes); // they are about timing, of which there is none
  if (!study_load(work))
    return false;
  for (size_t i = 0; i < work->lab.workload_count && !watchdog_stopping(); i++) {
    engine_list engines = study_engine_of_each_model(&work->lab.workloads[i]);
    for (size_t j = 0; j < engines.count; j++)
      add_trace(work, &work->lab.workloads[i], engines.items[j]);
    engine_list_free(&engines);
  }
  study_time(work);
  return true;
}

// ---- The finding ----

static double rate_of(const study_view *view, const char *model, const char *name,
                      const char *key) {
  return study_read(view, model, name, key) / study_read(view, model, name, "traced");
}

static double last_shared(const study_view *view, const char *model, const char *name) {
  return rate_of(view, model, name, "last_target_shared_misses");
}

static double last_threaded(const study_view *view, const char *model, const char *name) {
  return rate_of(view, model, name, "last_target_threaded_misses");
}

static double history_shared(const study_view *view, const char *model, const char *name) {
  return rate_of(view, model, name, "history_shared_misses");
}

static double history_threaded(const study_view *view, const char *model, const char *name) {
  return rate_of(view, model, name, "history_threaded_misses");
}

static const struct {
  const char *title;
  study_reader reader;
} cases[] = {
    {"Last target, shared", last_shared},
    {"Last target, threaded", last_threaded},
    {"History, shared", history_shared},
    {"History, threaded", history_threaded},
};

static void say_how_it_did(word_list *finding, const study_view *view, const char *predictor,
                           study_reader shared, study_reader threaded) {
  study_range ranges[3] = {STUDY_NO_RANGE, STUDY_NO_RANGE, STUDY_NO_RANGE};
  for (size_t i = 0; i < view->series.count; i++) {
    const char *model = view->series.items[i];
    double one_jump = 100 * study_mean(view, model, shared);
    double many_jumps = 100 * study_mean(view, model, threaded);
    study_range_add(&ranges[0], one_jump, model);
    study_range_add(&ranges[1], many_jumps, model);
    study_range_add(&ranges[2], (double)lround(10 * (one_jump - many_jumps)) / 10, model);
  }
  if (!isnan(ranges[0].low))
    word_list_addf(
        finding,
        "The %s predictor misses %.1f%% to %.1f%% of dispatches through one shared jump, "
        "depending on the model, and %.1f%% to %.1f%% when threaded. Threading gains "
        "%.1f to %.1f points.",
        predictor, ranges[0].low, ranges[0].high, ranges[1].low, ranges[1].high, ranges[2].low,
        ranges[2].high);
}

static void present(page *sheet, const results *file) {
  study_view view = study_view_of(file, "trace");
  word_list finding = {0};
  say_how_it_did(&finding, &view, "last-target", last_shared, last_threaded);
  say_how_it_did(&finding, &view, "history-based", history_shared, history_threaded);
  page_sentences(sheet, PROSE_ANSWER, &finding);

  grid table = {.caption = "Percent of dispatches missed: means of the workloads", .full_bar = 100};
  word_list_add(&table.titles, "Model");
  for (size_t i = 0; i < COUNT_OF(cases); i++)
    word_list_add(&table.titles, cases[i].title);
  for (size_t i = 0; i < view.series.count; i++) {
    grid_text(&table, "%s", view.series.items[i]);
    for (size_t j = 0; j < COUNT_OF(cases); j++)
      grid_bar(&table, 100 * study_mean(&view, view.series.items[i], cases[j].reader), 1);
  }
  page_table(sheet, &table);
  for (size_t i = 0; i < COUNT_OF(cases) && sheet->style->folds; i++)
    study_write_table(
        sheet, &view,
        (study_table){cases[i].title, "Workload", cases[i].reader, STUDY_PERCENT, .folded = true});
  page_paragraph(sheet, "A model has one trace on all its engines. The loops switch and call share "
                        "one jump; goto and musttail are threaded, here with one jump a handler, "
                        "though the real ones have a second for a taken branch. The history-based "
                        "predictor has " PREDICTION_HISTORY ", and sees no conditional branches. "
                        "Both start cold, and neither is a model of this machine's.");
  study_view_free(&view);
}

const study_kind study_predictors = {
    "predictors", "Does threading still help the branch predictor?", measure, .present = present};

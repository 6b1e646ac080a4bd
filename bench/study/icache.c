// How cost grows with the live handler code, and how much of it the real engines have.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/audit/engine.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/simulation.h"
#include "bench/results/table.h"
#include "bench/study/footprint.h"
#include "bench/study/icache_curve.h"

// Callgrind's output, or NULL after a note.
static char *simulate(harness *lab, size_t most_kib) {
  progress_show(0, "Simulating up to %zu KiB of handlers", most_kib);
  char *path = format_text("%s/footprint", lab->scratch);
  char *self = process_own_path();
  word_list words = {0};
  simulation_add_command(&words, path, 0);
  word_list_add(&words, "--smc-check=none"); // the handlers never change once they have run
  word_list_add(&words, self);
  word_list_add(&words, "footprint");
  word_list_addf(&words, "--kib=%zu", most_kib);
  process_result child;
  vmlab_error error;
  char *dump = NULL;
  size_t size = 0;
  if (process_run(&(process_options){.words = words.items}, &child, &error)) {
    process_describe(&child, error.message, sizeof error.message);
    dump = child.exit_code == 0 ? files_read(path, &size) : NULL;
    process_result_free(&child);
  }
  if (!dump)
    word_list_addf(&lab->notes, "Nothing was simulated: Callgrind %s.", error.message);
  word_list_free(&words);
  free(self);
  free(path);
  return dump;
}

static void add_tour(study *work, const footprint *handlers, size_t kib, const char *dump) {
  size_t bytes_to_run = work->quick ? 1 << 20 : 32 << 20;
  size_t dispatches = 0;
  const void **tour = footprint_tour(handlers, kib, &dispatches);
  uint64_t passes = bytes_to_run / (dispatches * handlers->handler_bytes);
  char *series = format_text("%zu-byte handlers", handlers->handler_bytes);
  study_point *point = study_add(work, "tour", series, table_fixed((double)kib, 0).text);
  point->probe = (study_probe){footprint_run, (const void *)tour, passes / 4, passes};
  point->owned = (void *)tour;
  study_set(work, point, "dispatches", (double)(passes * dispatches), "exact");

  char *label = footprint_label(handlers->handler_bytes, kib);
  json_t *counts = json_object();
  if (dump && simulation_read_dump(dump, label, "", counts)) {
    study_set(work, point, REDUCED "icache_misses", results_number(counts, "icache_misses"),
              "simulated");
    study_set(work, point, REDUCED "dispatches", (double)dispatches, "exact");
  }
  json_decref(counts);
  free(label);
  free(series);
}

static bool measure_tours(study *work) {
  size_t most_kib = work->quick ? 64 : FOOTPRINT_MOST_KIB;
  char *dump = work->lab.simulates ? simulate(&work->lab, most_kib) : NULL;
  footprint handlers[FOOTPRINT_SIZES] = {0};
  vmlab_error error;
  bool mapped = true;
  for (size_t i = 0; i < FOOTPRINT_SIZES && mapped; i++) {
    mapped = footprint_map(&handlers[i], footprint_handler_bytes[i], most_kib, &error);
    for (size_t kib = FOOTPRINT_LEAST_KIB; kib <= most_kib && mapped; kib *= 2)
      add_tour(work, &handlers[i], kib, dump);
  }
  study_time(work);
  for (size_t i = 0; i < FOOTPRINT_SIZES; i++)
    footprint_unmap(&handlers[i]);
  free(dump);
  return mapped || complain("%s", error.message);
}

static double bytes_of(const engine_audit *audit, size_t opcode) {
  for (size_t i = 0; i < audit->handler_count; i++)
    if (strcmp(audit->handlers[i].name, vmlab_opcode_name(audit->engine, opcode)) == 0)
      return (double)audit->handlers[i].bytes;
  return 0;
}

static void add_live_code(study *work, const workload *subject, const engine_audit *audit) {
  const vmlab_engine *engine = audit->engine;
  study_point *point = study_add(work, "live", vmlab_engine_name(engine), subject->name);
  study_make_run(work, point, subject, engine, guest_program_options(&subject->setup));
  study_trace trace;
  study_count(work, point, subject, engine, guest_program_options(&subject->setup), &trace);
  size_t *hottest = study_hottest_opcodes(&trace, engine);
  double uncovered = 0.99 * results_number(point->entry.facts, "dispatches");
  double live = 0;
  double busy = 0;
  for (size_t i = 0; i < vmlab_opcode_count(engine) && trace.runs[hottest[i]] > 0; i++) {
    live += bytes_of(audit, hottest[i]);
    busy = uncovered > 0 ? live : busy;
    uncovered -= (double)trace.runs[hottest[i]];
  }
  study_set(work, point, "handler_bytes", (double)audit->bytes, "exact");
  study_set(work, point, "live_bytes", live, "exact");
  study_set(work, point, "busy_bytes", busy, "exact");
  free(hottest);
  study_trace_free(&trace);
}

static void measure_engines(study *work) {
  const harness *lab = &work->lab;
  code_image image;
  vmlab_error error;
  if (!audit_open_self(&image, &error)) {
    word_list_addf(&work->lab.notes, "The engines' code was not measured: %s.", error.message);
    return;
  }
  for (size_t i = 0; i < lab->engines.count && !watchdog_stopping(); i++) {
    const vmlab_engine *engine = lab->engines.items[i];
    if (study_engine(&lab->engines, vmlab_engine_model(engine), NULL) != engine)
      continue;
    engine_audit audit = audit_engine(&image, engine);
    for (size_t j = 0; j < lab->workload_count; j++)
      if (vmlab_module_language(lab->workloads[j].module) == vmlab_engine_language(engine))
        add_live_code(work, &lab->workloads[j], &audit);
    engine_audit_free(&audit);
  }
  image_close(&image);
  study_time(work);
}

static bool measure(study *work) {
  if (!study_load(work) || !measure_tours(work))
    return false;
  measure_engines(work);
  icache_curve_measure(work);
  return true;
}

// ---- The finding ----

static double slowdown(const study_view *view, const char *series, const char *kib) {
  return study_cycles_a_dispatch(view, series, kib) /
         study_cycles_a_dispatch(view, series, view->positions.items[0]);
}

static double misses(const study_view *view, const char *series, const char *kib) {
  return study_misses(view, series, kib, "icache") / 1000;
}

// The size from which on a dispatch costs at least a quarter more, or NAN.
static double knee_of(const study_view *view, const char *series) {
  size_t at = view->positions.count;
  while (at > 0 && slowdown(view, series, view->positions.items[at - 1]) >= 1.25)
    at--;
  return at < view->positions.count ? strtod(view->positions.items[at], NULL) : NAN;
}

static study_range range_of(const study_view *view, const char *engine, const char *key) {
  study_range range = STUDY_NO_RANGE;
  for (size_t i = 0; i < view->positions.count; i++)
    study_range_add(&range, study_read(view, engine, view->positions.items[i], key) / 1024,
                    view->positions.items[i]);
  return range;
}

// Over the engine that has the fewest on that workload.
static double over_fastest(const study_view *live, const char *engine, const char *name) {
  double fewest = NAN;
  for (size_t i = 0; i < live->series.count; i++)
    fewest = fmin(fewest, study_read(live, live->series.items[i], name, "cycles"));
  return study_read(live, engine, name, "cycles") / fewest;
}

// Cascade runs other programs than the rest, so it has none to be set against.
static double relative_cycles(const study_view *live, const char *engine) {
  for (char *const *other = live->series.items; other && *other; other++)
    for (char *const *name = live->positions.items; *name; name++)
      if (*other != engine && study_cell(live, engine, *name) && study_cell(live, *other, *name))
        return study_geometric_mean(live, engine, over_fastest);
  return NAN;
}

static void say_what_size_buys(word_list *finding, const study_view *live) {
  study_range sizes = STUDY_NO_RANGE;
  for (char *const *engine = live->series.items; engine && *engine; engine++)
    if (!isnan(relative_cycles(live, *engine)))
      study_range_add(&sizes, range_of(live, *engine, "handler_bytes").high, *engine);
  if (sizes.low < sizes.high)
    word_list_addf(finding,
                   "The smallest interpreter, %s, has %.1f KiB of handlers, and takes %.2f times "
                   "the cycles of the largest, %s, which has %.1f KiB.",
                   sizes.lowest, sizes.low,
                   relative_cycles(live, sizes.lowest) / relative_cycles(live, sizes.highest),
                   sizes.highest, sizes.high);
}

static void write_finding(page *sheet, const study_view *tours, const study_view *live) {
  word_list finding = {0};
  for (size_t i = 0; i < tours->series.count; i++) {
    const char *series = tours->series.items[i];
    const char *last = tours->positions.items[tours->positions.count - 1];
    double knee = knee_of(tours, series);
    word_list_addf(&finding,
                   "With %s, a dispatch costs %.2f times as much at %s KiB as at %s KiB%s%s%s.",
                   series, slowdown(tours, series, last), last, tours->positions.items[0],
                   isnan(knee) ? "" : ", and at least a quarter more from ",
                   isnan(knee) ? "" : table_fixed(knee, 0).text, isnan(knee) ? "" : " KiB on");
  }
  study_range largest = STUDY_NO_RANGE;
  study_range busiest = STUDY_NO_RANGE;
  for (size_t i = 0; i < live->series.count; i++) {
    const char *engine = live->series.items[i];
    study_range_add(&largest, range_of(live, engine, "live_bytes").high, engine);
    study_range_add(&busiest, range_of(live, engine, "busy_bytes").high, engine);
  }
  if (!isnan(largest.high))
    word_list_addf(&finding,
                   "On the real engines no workload runs more than %.1f KiB of handlers (%s), and "
                   "99%% of its dispatches stay within %.1f KiB (%s).",
                   largest.high, largest.highest, busiest.high, busiest.highest);
  say_what_size_buys(&finding, live);
  page_sentences(sheet, PROSE_ANSWER, &finding);
}

static void write_live_code(page *sheet, const study_view *live) {
  grid table = {.caption = "KiB of handlers in the real engines, on the workload that needs most"};
  GRID_TITLES(&table, "Engine", "All handlers", "Those that ran", "For 99% of dispatches",
              "Cycles over the fastest");
  chart figure = {"Bytes of interpreter against speed",
                  {"KiB of handlers", SCALE_LOG},
                  .y = {"cycles over the fastest", SCALE_LOG}};
  for (size_t i = 0; i < live->series.count; i++) {
    const char *engine = live->series.items[i];
    double kib = range_of(live, engine, "handler_bytes").high;
    grid_text(&table, "%s", engine);
    grid_number(&table, kib, 1);
    grid_number(&table, range_of(live, engine, "live_bytes").high, 1);
    grid_number(&table, range_of(live, engine, "busy_bytes").high, 1);
    grid_number(&table, relative_cycles(live, engine), 2);
    chart_add(&figure, engine, kib, relative_cycles(live, engine), NULL);
  }
  page_chart(sheet, &figure);
  page_table(sheet, &table);
}

static void present(page *sheet, const results *file) {
  study_view tours = study_view_of(file, "tour");
  study_view live = study_view_of(file, "live");
  chart_axis size = {"KiB of live handler code", SCALE_DOUBLING};
  write_finding(sheet, &tours, &live);
  page_tiles(sheet, true);
  study_write_chart(
      sheet, &tours,
      (chart){"Cycles as the code grows", size,
              .y = {"cost of a dispatch over that at the least size", SCALE_FROM_ZERO}},
      slowdown);
  study_write_chart(
      sheet, &tours,
      (chart){"L1i misses as the code grows", size, .y = {"misses a dispatch", SCALE_FROM_ZERO}},
      misses);
  page_tiles(sheet, false);
  study_write_table(sheet, &tours,
                    (study_table){"Cycles a dispatch, by KiB of live code", "Series",
                                  study_cycles_a_dispatch, 1, .series_down = true, .folded = true});
  study_write_table(sheet, &tours,
                    (study_table){"L1i misses a dispatch, by KiB of live code", "Series", misses, 2,
                                  .series_down = true, .folded = true});
  write_live_code(sheet, &live);
  icache_curve_present(sheet, file);
  page_paragraph(sheet,
                 "The synthetic handlers run in one fixed order, which is the worst case for "
                 "a cache and the best for a prefetcher. A rise at one size in every series "
                 "is the cache's; one at the same number of handlers is the predictor's. "
                 "The real engines' bytes are exact, and leave out the unused parts of the "
                 "cache lines that hold them.");
  study_view_free(&tours);
  study_view_free(&live);
}

const study_kind study_icache = {"icache", "Is a rich instruction set limited by the i-cache?",
                                 measure, present, .simulates = true};

#include "bench/study/icache_curve.h"

#include <stdlib.h>

#include "bench/base/watchdog.h"
#include "bench/measure/simulation.h"

enum { LEAST_KIB = 1, MOST_KIB = 64 };
#define PART "cache-%uK"

static void add_points(study *work, const workload *subject, unsigned kib) {
  char *part = format_text(PART, kib);
  engine_list engines = study_engine_of_each_model(subject);
  for (size_t i = 0; i < engines.count; i++) {
    const char *model = vmlab_engine_model(engines.items[i]);
    study_point *point = study_add(work, part, model, subject->name);
    point->simulated = subject;
    point->entry.engine = engines.items[i];
    study_count(work, point, subject, engines.items[i], guest_program_options(&subject->setup),
                NULL);
  }
  engine_list_free(&engines);
  free(part);
}

// No hardware has a cache of every size, so this is simulated even where there are counters.
void icache_curve_measure(study *work) {
  vmlab_error error;
  if (!simulation_tool(&error)) {
    word_list_addf(&work->lab.notes, "There is no curve over cache sizes: %s.", error.message);
    return;
  }
  for (unsigned kib = LEAST_KIB; kib <= MOST_KIB && !watchdog_stopping();
       kib *= work->quick ? 32 : 2) {
    for (size_t i = 0; i < work->lab.workload_count; i++)
      add_points(work, &work->lab.workloads[i], kib);
    study_simulate(work, (uint64_t)kib << 10);
    study_time(work);
  }
}

static double misses(const study_view *view, const char *model, const char *name) {
  return study_misses(view, model, name, "icache");
}

static study_view view_at(const results *file, unsigned kib, char (*part)[16]) {
  snprintf(*part, sizeof *part, PART, kib);
  return study_view_of(file, *part);
}

void icache_curve_present(page *sheet, const results *file) {
  static const char caption[] = "L1i misses in 1,000 dispatches of each model, by the cache's size";
  char part[16];
  study_view first = view_at(file, LEAST_KIB, &part);
  chart figure = {caption,
                  {"KiB of simulated L1i", SCALE_DOUBLING},
                  {"misses in 1,000 dispatches", SCALE_FROM_ZERO},
                  .joined = true};
  grid table = {.caption = caption};
  word_list_add(&table.titles, "KiB");
  word_list_extend(&table.titles, &first.series);
  for (unsigned kib = LEAST_KIB; kib <= MOST_KIB; kib *= 2) {
    study_view view = view_at(file, kib, &part);
    if (view.series.count > 0)
      grid_text(&table, "%u", kib);
    for (size_t i = 0; i < first.series.count && view.series.count > 0; i++) {
      double mean = study_mean(&view, first.series.items[i], misses);
      chart_add(&figure, first.series.items[i], kib, mean, NULL);
      grid_number(&table, mean, mean < 9.995 ? 2 : 0);
    }
    study_view_free(&view);
  }
  page_chart(sheet, &figure);
  page_table(sheet, &table);
  study_view_free(&first);
}

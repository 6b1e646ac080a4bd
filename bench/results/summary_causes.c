// What lies behind an engine's cycles: cache misses, and the luck of layout.
#include <math.h>
#include <stdlib.h>

#include "bench/results/summary.h"

static double figure_of(const result_cell *cell, const char *form, const char *cache) {
  char *key = format_text(form, cache);
  double value = results_median(cell, key);
  free(key);
  return value;
}

miss_rate summary_cell_misses(const result_cell *cell, const char *cache) {
  if (!cell)
    return (miss_rate){NAN, NAN, 0};
  double whole = 1000 * figure_of(cell, "%s_misses", cache) / results_median(cell, "dispatches");
  if (!isnan(whole))
    return (miss_rate){whole, NAN, 1};
  double thousands = results_median(cell, "reduced_dispatches") / 1000;
  return (miss_rate){figure_of(cell, "reduced_%s_misses", cache) / thousands,
                     figure_of(cell, "reduced_%s_margin", cache) / thousands, 1};
}

miss_rate summary_misses(const summary *overview, const summary_row *row, const char *cache) {
  double sum = 0;
  double squares = NAN;
  size_t used = 0;
  for (size_t i = 0; i < overview->workloads.count; i++) {
    bool everywhere = row->cells[i] != NULL;
    for (size_t j = 0; j < overview->ranked_count && everywhere; j++)
      everywhere = isfinite(summary_cell_misses(overview->rows[j].cells[i], cache).rate);
    if (!everywhere)
      continue;
    miss_rate part = summary_cell_misses(row->cells[i], cache);
    sum += part.rate;
    if (!isnan(part.margin))
      squares = fmax(squares, 0) + (part.margin * part.margin);
    used++;
  }
  double count = used > 0 ? (double)used : NAN;
  return (miss_rate){sum / count, sqrt(squares) / count, used};
}

// ---- Layouts ----

typedef struct {
  double *values;
  size_t count;
} sample;

static void add(sample *to, double value) {
  if (!isfinite(value))
    return;
  to->values = reallocate(to->values, to->count + 1, sizeof *to->values);
  to->values[to->count++] = value;
}

// Adds each row's deviation from its `centres` in one round, less what the machine did to all of
// them alike. False past the last round.
static bool add_round(const summary *overview, size_t workload, size_t round, const double *centres,
                      sample *of_rows) {
  enum { FEWEST_FOR_A_TREND = 8 };
  double *deviations = allocate(overview->row_count, sizeof *deviations);
  sample all = {0};
  for (size_t i = 0; i < overview->row_count; i++) {
    const result_cell *cell = overview->rows[i].cells[workload];
    const json_t *entry = cell ? json_array_get(cell->repetitions, round) : NULL;
    deviations[i] = log(results_number(entry, "cycles")) - centres[i];
    add(&all, deviations[i]);
  }
  double trend = all.count >= FEWEST_FOR_A_TREND ? statistics_median(all.values, all.count) : 0;
  for (size_t i = 0; i < overview->row_count; i++)
    add(&of_rows[i], deviations[i] - trend);
  free(all.values);
  free(deviations);
  return all.count > 0;
}

static void add_deviations(const summary *overview, size_t workload, sample *of_rows) {
  double *centres = allocate(overview->row_count, sizeof *centres);
  for (size_t i = 0; i < overview->row_count; i++) {
    const result_cell *cell = overview->rows[i].cells[workload];
    centres[i] = cell && results_layouts(cell) > 1 ? results_estimate(cell, "cycles").value : NAN;
  }
  for (size_t round = 0; add_round(overview, workload, round, centres, of_rows);)
    round++;
  free(centres);
}

// The warm-up and the first repetition share a layout, so their difference is noise twice over.
static void add_noise(const summary *overview, size_t workload, sample *noise) {
  size_t first = noise->count;
  for (size_t i = 0; i < overview->row_count; i++) {
    const result_cell *cell = overview->rows[i].cells[workload];
    const json_t *entry = cell ? json_array_get(cell->repetitions, 0) : NULL;
    add(noise, log(results_number(entry, "warm_up_cycles") / results_number(entry, "cycles")));
  }
  if (noise->count == first)
    return;
  double coldness = statistics_median(noise->values + first, noise->count - first);
  for (size_t i = first; i < noise->count; i++)
    noise->values[i] = (noise->values[i] - coldness) / M_SQRT2;
}

double *summary_layout_spreads(const summary *overview) {
  sample *of_rows = allocate(overview->row_count, sizeof *of_rows);
  sample noise = {0};
  for (size_t i = 0; i < overview->workloads.count; i++) {
    add_deviations(overview, i, of_rows);
    add_noise(overview, i, &noise);
  }
  double least = fmax(statistics_spread(noise.values, noise.count), 0);
  double *spreads = allocate(overview->row_count, sizeof *spreads);
  for (size_t i = 0; i < overview->row_count; i++) {
    double spread = statistics_spread(of_rows[i].values, of_rows[i].count);
    spreads[i] = spread < least ? 0 : sqrt((spread * spread) - (least * least));
    free(of_rows[i].values);
  }
  free(noise.values);
  free(of_rows);
  return spreads;
}

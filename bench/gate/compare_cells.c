#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/statistics.h"
#include "bench/gate/compare.h"
#include "bench/measure/simulation.h"

// What one file says about one cell.
typedef struct {
  double value; // NAN if absent
  estimate logarithm;
  size_t samples;
} stored_figure;

static const char *key_of(const comparison *files, const char *name) {
  if (results_are_hyperfine(files->base) || results_are_hyperfine(files->new))
    return "real_time";
  // Google Benchmark marks in the name the benchmarks whose CPU time is beside the point.
  if (compares_time(files))
    return strstr(name, "/real_time") || strstr(name, "/manual_time") ? "real_time" : "cpu_time";
  const char *whole = gate_metric_names[files->metric];
  static const char *const reduced_keys[] = {[METRIC_INSTRUCTIONS] = REDUCED "instructions",
                                             [METRIC_ICACHE_MISSES] = REDUCED "icache_misses",
                                             [METRIC_DCACHE_MISSES] = REDUCED "dcache_misses"};
  const char *reduced = reduced_keys[files->metric];
  if (!reduced)
    return whole;
  const result_cell *base = results_find(files->base, name);
  bool only_reduced =
      base && isnan(results_median(base, whole)) && !isnan(results_median(base, reduced));
  return only_reduced ? reduced : whole;
}

static bool is_repeatable(const comparison *files) {
  const results *sides[] = {files->base, files->new};
  for (size_t i = 0; i < COUNT_OF(sides); i++) {
    const char *source = compare_source(sides[i], files->metric);
    if (!source || (strcmp(source, "exact") != 0 && strcmp(source, "simulated") != 0))
      return false;
  }
  return true;
}

static stored_figure figure_of(const result_cell *cell, const char *key, bool is_timing) {
  if (!cell)
    return (stored_figure){.value = NAN};
  stored_figure figure = {results_median(cell, key), results_estimate(cell, key),
                          results_repetitions(cell)};
  if (is_timing && isfinite(figure.logarithm.value))
    figure.value = exp(figure.logarithm.value);
  if (figure.value < 0 || (is_timing && figure.value == 0))
    figure.value = NAN; // nothing runs in no time, so the clock was not read
  return figure;
}

// A single run has no spread of its own, and is taken to vary as the other side's runs do.
static estimate with_spread(stored_figure figure, stored_figure other) {
  if (!isnan(figure.logarithm.variance))
    return figure.logarithm;
  return (estimate){figure.logarithm.value, other.logarithm.variance * (double)other.samples,
                    other.logarithm.freedom};
}

// As in the sequential test, the cells share the error rate of the lower bound.
static ratio_interval timing_interval(stored_figure base, stored_figure new, size_t cells) {
  estimate change = {0};
  estimate_add(&change, with_spread(new, base), 1);
  estimate_add(&change, with_spread(base, new), -1);
  double ratio = gate_ratio(base.value, new.value);
  if (change.variance == 0)
    return (ratio_interval){ratio, ratio, ratio};
  double below = estimate_margin(change, 1 - (2 * GATE_ERROR_RATE / (double)cells));
  double above = estimate_margin(change, 1 - (2 * GATE_ERROR_RATE));
  return (ratio_interval){ratio, ratio / exp(below), ratio * exp(above)};
}

static bool are_same_runs(const result_cell *base, const result_cell *new) {
  return json_equal(base->repetitions, new->repetitions) &&
         json_equal(base->aggregates, new->aggregates);
}

// NULL if the side has the figure.
static char *side_problem(bool is_new, const result_cell *stored, const char *key, double value) {
  const char *side = is_new ? "new" : "base";
  if (!stored)
    return format_text("missing from the %s file; %s", side,
                       is_new ? "--except leaves it out" : "--allow-new accepts that");
  if (stored->failure)
    return format_text("the %s side %s: %s", side, stored->skipped ? "skipped it" : "failed",
                       stored->failure);
  return isnan(value) ? format_text("the %s file has no %s for it", side, key) : NULL;
}

// hyperfine names a result by its command, which may be old/lua in one file and new/lua in the
// other.
static bool pairs_by_place(const comparison *files) {
  return results_are_hyperfine(files->base) && results_are_hyperfine(files->new) &&
         files->base->count == 1 && files->new->count == 1;
}

static void judge_figure(const comparison *files, const gate_result *result, const char *key,
                         gate_cell *cell) {
  const result_cell *base = results_find(files->base, cell->name);
  const result_cell *new =
      pairs_by_place(files) ? files->new->cells : results_find(files->new, cell->name);
  if (new && strcmp(new->name, cell->name) != 0)
    gate_remark(cell, "against %s", new->name);
  stored_figure figures[] = {figure_of(base, key, files->metric == METRIC_CYCLES),
                             figure_of(new, key, files->metric == METRIC_CYCLES)};
  cell->base = figures[0].value;
  cell->new = figures[1].value;
  if (new && new->skipped && (base ? base->skipped : files->allows_new)) {
    gate_explain(cell, VERDICT_SKIPPED,
                 format_text("%s: %s", base ? "on both sides" : "it is new", new->failure));
    return;
  }
  char *problem = side_problem(true, new, key, cell->new);
  // A baseline from before `bench` added engines without superinstructions stays good.
  bool may_be_new =
      files->allows_new || (files->base->vmlab && strstr(cell->name, UNFUSED_SUFFIX) &&
                            !json_object_get(files->base->vmlab, "superinstructions"));
  if (!problem && may_be_new && (!base || base->skipped)) {
    gate_explain(cell, VERDICT_SKIPPED, format_text("it is new, so it has no base"));
    return;
  }
  problem = problem ? problem : side_problem(false, base, key, cell->base);
  if (problem || !base || !new) {
    gate_explain(cell, VERDICT_FAILED, problem);
    return;
  }
  cell->samples = figures[figures[1].samples < figures[0].samples].samples;
  double ratio = gate_ratio(cell->base, cell->new);
  cell->ratio = (ratio_interval){ratio, ratio, ratio};
  if (!is_repeatable(files) && !are_same_runs(base, new)) {
    ratio_interval interval = timing_interval(figures[0], figures[1], result->count);
    if (isnan(interval.low))
      gate_remark(cell, "no spread was recorded, so this may be noise");
    else
      cell->ratio = interval;
  }
  gate_judge(cell, result->threshold);
}

// Google Benchmark's CPU time is that of the measuring thread alone.
static bool works_elsewhere(const results *file, const char *name) {
  const double most_of_it = 0.8;
  const result_cell *stored = results_find(file, name);
  return stored &&
         results_median(stored, "cpu_time") < most_of_it * results_median(stored, "real_time");
}

static void judge_cell(const comparison *files, const gate_result *result, gate_cell *cell) {
  const char *key = key_of(files, cell->name);
  gate_cell by_real_time = *cell;
  judge_figure(files, result, key, cell);
  if (strcmp(key, "cpu_time") != 0 || cell->verdict == VERDICT_SKIPPED ||
      !(works_elsewhere(files->base, cell->name) || works_elsewhere(files->new, cell->name)))
    return;
  judge_figure(files, result, "real_time", &by_real_time);
  gate_remark(&by_real_time, "by real time, since CPU time misses the work of other threads");
  // A thread that only waits may have no CPU time to speak of, so only a regression in it counts.
  bool keeps_cpu_time =
      cell->verdict == VERDICT_REGRESSION && by_real_time.verdict < VERDICT_REGRESSION;
  free(keeps_cpu_time ? by_real_time.note : cell->note);
  if (!keeps_cpu_time)
    *cell = by_real_time;
}

// A peer is another runtime, whose counts we never have.
static bool is_gated(const comparison *files, const result_cell *stored, const results *other) {
  if (!compare_selects(files, stored->name))
    return false;
  if (files->metric == METRIC_CYCLES || !strstr(stored->name, "/peer/"))
    return true;
  const char *key = gate_metric_names[files->metric];
  const result_cell *twin = results_find(other, stored->name);
  return !isnan(results_median(stored, key)) || (twin && !isnan(results_median(twin, key)));
}

static char *describe_source(const comparison *files) {
  if (results_are_hyperfine(files->base))
    return format_text("nanoseconds on the wall clock, from hyperfine");
  if (compares_time(files))
    return format_text("nanoseconds, from Google Benchmark");
  const char *base = compare_source(files->base, files->metric);
  const char *new = compare_source(files->new, files->metric);
  base = base ? base : "absent";
  new = new ? new : "absent";
  return strcmp(base, new) == 0 ? format_text("%s", base) : format_text("%s against %s", base, new);
}

static void fail_if_partial(const results *file, const char *side, gate_result *result) {
  if (json_is_true(json_object_get(file->vmlab, "partial")))
    gate_explain(gate_add_cell(result, side), VERDICT_FAILED,
                 format_text("this file is from a run that was cut short"));
}

void compare_cells(const comparison *files, gate_result *result) {
  result->figure = compares_time(files) ? "time" : gate_metric_names[files->metric];
  result->source = describe_source(files);
  for (size_t i = 0; i < files->base->count; i++)
    if (is_gated(files, &files->base->cells[i], files->new))
      gate_add_cell(result, files->base->cells[i].name);
  for (size_t i = 0; i < files->new->count && !pairs_by_place(files); i++) {
    const result_cell *stored = &files->new->cells[i];
    if (!results_find(files->base, stored->name) && is_gated(files, stored, files->base))
      gate_add_cell(result, stored->name);
  }
  for (size_t i = 0; i < result->count; i++)
    judge_cell(files, result, &result->cells[i]);
  if (files->only.count == 0) {
    fail_if_partial(files->base, "base", result);
    fail_if_partial(files->new, "new", result);
  }
}

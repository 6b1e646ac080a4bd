// The texts and figures in a result file.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/results/results.h"

static const char *text_of(const json_t *object, const char *key) {
  return json_string_value(json_object_get(object, key));
}

const char *results_string(const json_t *object, const char *key, const char *otherwise) {
  return text_of(object, key) ? text_of(object, key) : otherwise;
}

json_t *results_workload(const results *file, const char *name) {
  return json_object_get(json_object_get(file->vmlab, "workloads"), name);
}

static double nanoseconds_in(const char *unit) {
  static const char *const units[] = {"ns", "us", "ms", "s"};
  for (size_t i = 0; i < COUNT_OF(units); i++)
    if (!unit || strcmp(unit, units[i]) == 0)
      return pow(1000, (double)i);
  return NAN;
}

double results_number(const json_t *entry, const char *key) {
  const json_t *number = json_object_get(entry, key);
  if (!json_is_number(number))
    return NAN;
  bool is_time = strcmp(key, "real_time") == 0 || strcmp(key, "cpu_time") == 0;
  return json_number_value(number) * (is_time ? nanoseconds_in(text_of(entry, "time_unit")) : 1);
}

double *results_values(const result_cell *cell, const char *key, size_t *count) {
  double *values = allocate(json_array_size(cell->repetitions), sizeof *values);
  *count = 0;
  for (size_t i = 0; i < json_array_size(cell->repetitions); i++) {
    double value = results_number(json_array_get(cell->repetitions, i), key);
    if (!isnan(value))
      values[(*count)++] = value;
  }
  return values;
}

static double aggregate(const result_cell *cell, const char *name, const char *otherwise,
                        const char *key) {
  const json_t *entry = json_object_get(cell->aggregates, name);
  return results_number(entry ? entry : json_object_get(cell->aggregates, otherwise), key);
}

size_t results_repetitions(const result_cell *cell) {
  if (json_array_size(cell->repetitions) > 0 || json_object_size(cell->aggregates) == 0)
    return json_array_size(cell->repetitions);
  const json_t *any = json_object_iter_value(json_object_iter(cell->aggregates));
  return (size_t)fmin(fmax(results_number(any, "repetitions"), 1), 1e9);
}

typedef struct {
  double layout, value;
} placed_value;

static int by_layout(const void *left, const void *right) {
  double a = ((const placed_value *)left)->layout;
  double b = ((const placed_value *)right)->layout;
  return (a > b) - (a < b);
}

// One value of `key` for each layout that the entries record.
static double *values_by_layout(const result_cell *cell, const char *key, size_t *count) {
  placed_value *placed = allocate(json_array_size(cell->repetitions), sizeof *placed);
  size_t known = 0;
  for (size_t i = 0; i < json_array_size(cell->repetitions); i++) {
    const json_t *entry = json_array_get(cell->repetitions, i);
    placed[known] = (placed_value){results_number(entry, "layout"), results_number(entry, key)};
    known += !isnan(placed[known].layout + placed[known].value);
  }
  qsort(placed, known, sizeof *placed, by_layout);
  double *values = allocate(known, sizeof *values);
  *count = 0;
  for (size_t first = 0, end = 0; first < known; first = end) {
    for (; end < known && placed[end].layout == placed[first].layout; end++)
      values[end] = placed[end].value;
    values[(*count)++] = end - first == 1
                             ? values[first]
                             : exp(estimate_log_mean(values + first, end - first).value);
  }
  free(placed);
  return values;
}

size_t results_layouts(const result_cell *cell) {
  size_t count = 0;
  free(values_by_layout(cell, "layout", &count));
  return count;
}

estimate results_estimate(const result_cell *cell, const char *key) {
  if (json_array_size(cell->repetitions) == 0) {
    double mean = aggregate(cell, "mean", "median", key);
    double spread = aggregate(cell, "stddev", "stddev", key) / mean;
    double count = (double)results_repetitions(cell);
    return (estimate){log(mean), count > 1 ? spread * spread / count : NAN, fmax(count - 1, 0)};
  }
  size_t count = 0;
  double *values = values_by_layout(cell, key, &count);
  if (count < 2) {
    free(values);
    values = results_values(cell, key, &count);
  }
  estimate mean = estimate_log_mean(values, count);
  free(values);
  return mean;
}

double results_median(const result_cell *cell, const char *key) {
  if (json_array_size(cell->repetitions) == 0)
    return aggregate(cell, "median", "mean", key);
  size_t count = 0;
  double *values = results_values(cell, key, &count);
  double median = statistics_median(values, count);
  free(values);
  return median;
}

const char *results_source(const results *file, const char *counter_name) {
  return text_of(json_object_get(file->vmlab, "sources"), counter_name);
}

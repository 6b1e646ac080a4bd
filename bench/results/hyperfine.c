// Turns hyperfine's --export-json into Google Benchmark's form, with a benchmark for each command.
#include <math.h>
#include <stdlib.h>

#include "bench/base/allocate.h"
#include "bench/results/results.h"

// With --ignore-failure hyperfine keeps the times of runs that failed. A null is a signal.
static char *find_failure(const json_t *result) {
  const json_t *codes = json_object_get(result, "exit_codes");
  for (size_t i = 0; i < json_array_size(codes); i++) {
    const json_t *code = json_array_get(codes, i);
    if (!json_is_number(code))
      return format_text("a run was ended by a signal");
    if (json_number_value(code) != 0)
      return format_text("a run exited with status %.0f", json_number_value(code));
  }
  return NULL;
}

// Only the wall clock is kept for each run. The CPU time is a mean, and the memory a peak over all
// of hyperfine's children so far, so that it says nothing of one command.
static void add_result(json_t *entries, const json_t *result, const char *name, size_t family) {
  const json_t *times = json_object_get(result, "times");
  size_t count = json_array_size(times);
  for (size_t i = 0; i < (count ? count : 1); i++) {
    const json_t *time = count ? json_array_get(times, i) : json_object_get(result, "mean");
    json_t *entry = results_entry(name, family, i, count ? count : 1, 1);
    results_set_number(entry, "real_time",
                       json_is_number(time) ? 1e9 * json_number_value(time) : NAN);
    results_set_number(entry, "mean_cpu_time",
                       1e9 * (results_number(result, "user") + results_number(result, "system")));
    json_array_append_new(entries, entry);
  }
}

json_t *results_from_hyperfine(json_t *root) {
  const json_t *list = json_object_get(root, "results");
  if (json_object_get(root, "benchmarks") || !json_is_array(list))
    return root;
  json_t *entries = json_array();
  for (size_t i = 0; i < json_array_size(list); i++) {
    const json_t *result = json_array_get(list, i);
    const char *name = results_string(result, "command", NULL);
    char *failure = name ? find_failure(result) : NULL;
    if (!name) {
      json_array_append_new(entries, json_object());
    } else if (failure) {
      json_t *entry = results_failure(name, failure);
      results_set_number(entry, "family_index", (double)i);
      json_array_append_new(entries, entry);
    } else {
      add_result(entries, result, name, i);
    }
    free(failure);
  }
  json_decref(root);
  return json_pack("{s{sb} so}", "context", "hyperfine", true, "benchmarks", entries);
}

bool results_are_hyperfine(const results *file) {
  return !file->vmlab && json_object_get(file->context, "hyperfine");
}

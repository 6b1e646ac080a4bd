// Turns Callgrind's output into the cells' figures.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/measure/simulation.h"
#include "bench/results/results.h"

simulation_task simulation_task_of(const workload *subject) {
  simulation_task task = {.setup = subject->setup};
  task.setup.arguments = (word_list){0};
  if (subject->extent == SIMULATE_SMALL) {
    word_list_add(&task.setup.arguments, subject->name);
    word_list_add(&task.setup.arguments, subject->small_argument);
  } else {
    word_list_extend(&task.setup.arguments, &subject->setup.arguments);
  }
  if (subject->extent == SIMULATE_WINDOWS)
    task.windows = subject->windows;
  return task;
}

// What the counting twin gives for the part of a workload that was simulated.
typedef struct {
  const cell *of;
  uint64_t digest;
  uint64_t dispatches[MOST_WINDOWS];
} twin_counts;

static void count_on_twin(const workload *subject, const cell *entry, twin_counts *twin) {
  simulation_task task = simulation_task_of(subject);
  vmlab_options options = simulation_options(&task, entry->options.unfused);
  options.counted = true;
  vmlab_error error;
  vmlab_program *program = vmlab_program_new(subject->module, entry->engine, &options, &error);
  *twin = (twin_counts){.of = entry};
  if (program)
    twin->digest = simulation_run(program, entry->engine, &task, "", twin->dispatches).digest;
  vmlab_program_free(program);
  word_list_free(&task.setup.arguments);
}

// The 95% margin of a sum over windows, as an estimate of so many dispatches of the whole run. The
// windows are stratified, so the variance is taken from the differences between neighbours.
static double margin_of(const json_t *windows, const char *key, const uint64_t *dispatches,
                        double rate) {
  double count = (double)json_array_size(windows);
  double squares = 0;
  for (size_t i = 1; i < json_array_size(windows); i++) {
    double step = results_number(json_array_get(windows, i), key) -
                  results_number(json_array_get(windows, i - 1), key) -
                  (rate * ((double)dispatches[i] - (double)dispatches[i - 1]));
    squares += step * step;
  }
  return estimate_margin((estimate){0, squares * count / (2 * (count - 1)), (count - 1) * 2 / 3},
                         0.95);
}

static void sum_windows(const json_t *windows, const uint64_t *dispatches, json_t *facts) {
  static const char *const with_margins[][2] = {{REDUCED "icache_misses", REDUCED "icache_margin"},
                                                {REDUCED "dcache_misses", REDUCED "dcache_margin"}};
  json_t *sums = json_object();
  double all_dispatches = 0;
  for (size_t i = 0; i < json_array_size(windows); i++) {
    json_t *window = json_array_get(windows, i);
    for (void *at = json_object_iter(window); at; at = json_object_iter_next(window, at)) {
      const char *key = json_object_iter_key(at);
      results_set_number(sums, key,
                         fmax(results_number(sums, key), 0) + results_number(window, key));
    }
    all_dispatches += (double)dispatches[i];
  }
  results_set_number(sums, REDUCED "dispatches", all_dispatches);
  for (size_t i = 0; i < COUNT_OF(with_margins) && json_array_size(windows) > 1; i++) {
    double rate = results_number(sums, with_margins[i][0]) / all_dispatches;
    results_set_number(sums, with_margins[i][1],
                       ceil(margin_of(windows, with_margins[i][0], dispatches, rate)));
  }
  json_object_update_new(facts, sums);
}

static bool read_reduced(const workload *subject, const cell *entry, const char *dump,
                         const twin_counts *twin) {
  size_t count = subject->extent == SIMULATE_WINDOWS ? subject->windows.count : 1;
  json_t *windows = json_array();
  for (size_t i = 0; i < count && dump; i++) {
    json_array_append_new(windows, json_object());
    dump =
        simulation_read_dump(dump, harness_engine_name(entry), REDUCED, json_array_get(windows, i));
  }
  if (dump)
    sum_windows(windows, twin->dispatches, entry->facts);
  json_decref(windows);
  return dump != NULL;
}

static void describe_extent(const workload *subject) {
  static const char *const names[] = {
      [SIMULATE_WHOLE] = "whole", [SIMULATE_SMALL] = "small", [SIMULATE_WINDOWS] = "windows"};
  json_t *about = json_pack("{ss}", "extent", names[subject->extent]);
  if (subject->extent == SIMULATE_SMALL)
    results_set_text(about, "argument", subject->small_argument);
  if (subject->extent == SIMULATE_WINDOWS) {
    results_set_number(about, "windows", (double)subject->windows.count);
    results_set_number(about, "share", subject->windows.share);
  }
  json_object_set_new(subject->facts, "simulation", about);
}

size_t simulation_gather(const workload *subject, size_t first, size_t end, const char *dump,
                         const char *digests) {
  bool reduced = subject->extent != SIMULATE_WHOLE;
  twin_counts twin = {0};
  size_t lost = 0;
  for (const cell *entry = &subject->cells[first]; entry < &subject->cells[end]; entry++) {
    if (!simulation_wants(entry))
      continue;
    char *start = format_text("\n%s ", harness_engine_name(entry));
    const char *line = strstr(digests, start);
    if (line && reduced && !(twin.of && harness_share_instructions(twin.of, entry)))
      count_on_twin(subject, entry, &twin);
    bool read = line &&
                strtoull(line + strlen(start), NULL, 16) ==
                    (subject->extent == SIMULATE_SMALL ? twin.digest : entry->first.digest) &&
                (reduced ? read_reduced(subject, entry, dump, &twin)
                         : simulation_read_dump(dump, harness_engine_name(entry), "",
                                                entry->facts) != NULL);
    free(start);
    if (read)
      describe_extent(subject);
    lost += !read;
  }
  return lost;
}

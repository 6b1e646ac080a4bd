// Repeatable counts need no pairs: each build's `bench` counts, and the two files are compared.
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/gate/builds.h"
#include "bench/gate/compare.h"

// One workload's cells in one link order.
typedef struct {
  const build_pair *builds;
  const workload *subject;
  size_t first, end, layout;
  double deadline;
} count_step;

static word_list bench_command(const count_step *step, gate_side side, const char *output) {
  const build_pair *builds = step->builds;
  const workload *subject = step->subject;
  bool simulates = builds->job->metric != METRIC_DISPATCHES;
  word_list words = {0};
  word_list_add(&words, builds->programs[side].items[step->layout]);
  word_list_add(&words, "bench");
  word_list_add(&words, "--repetitions=1");
  word_list_add(&words, simulates ? "--counters=sim" : "--counters=time");
  if (!simulates || subject->small_argument)
    word_list_add(&words, "--full");
  word_list_addf(&words, "--output=%s", output);
  for (size_t i = step->first; i < step->end; i++)
    word_list_addf(&words, "--engine=%s", builds->cells[i].engine);
  guest_write_options(&subject->setup, &words);
  word_list_add(&words, subject->module_path);
  word_list_add(&words, "--");
  if (simulates && subject->small_argument)
    word_list_add(&words, subject->small_argument);
  else
    guest_write_arguments(&subject->setup, &words);
  return words;
}

// A bench in which only some cells failed still leaves a file, which says which.
static bool count_side(const count_step *step, gate_side side, results *file, gate_sample *ending) {
  const guest_setup *setup = &step->subject->setup;
  char *output = format_text("%s/counts.json", step->builds->job->scratch);
  word_list words = bench_command(step, side, output);
  process_options options = {words.items, .input = setup->input, .input_size = setup->input_size,
                             .time_limit = fmax(step->deadline - clock_wall(), 1e-3)};
  process_result run;
  gate_sample_run(&options, 0, &run, ending);
  vmlab_error error;
  bool counted = !run.timed_out && results_read(output, file, &error);
  if (!counted && !ending->problem[0])
    snprintf(ending->problem, sizeof ending->problem, "wrote no results");
  unlink(output);
  process_result_free(&run);
  word_list_free(&words);
  free(output);
  return counted;
}

static void explain_all(const count_step *step, gate_verdict verdict, const char *note,
                        gate_result *result) {
  for (size_t i = step->first; i < step->end; i++) {
    gate_cell *entry = &result->cells[i];
    if (entry->verdict != VERDICT_FAILED)
      gate_explain(entry, verdict, format_text("%s", note));
  }
}

static double extend_mean(double mean, size_t count, double value) {
  return count > 0 ? mean + ((value - mean) / (double)(count + 1)) : value;
}

// The interval spans the link orders, so a verdict holds in all of them.
static void fold_layout(gate_cell *total, const gate_cell *part, double threshold) {
  if (total->verdict == VERDICT_FAILED)
    return;
  if (part->verdict == VERDICT_FAILED) {
    gate_explain(total, VERDICT_FAILED, format_text("%s", part->note));
    return;
  }
  size_t earlier = total->samples++;
  total->base = extend_mean(total->base, earlier, part->base);
  total->new = extend_mean(total->new, earlier, part->new);
  total->ratio = (ratio_interval){
      .estimate = gate_ratio(total->base, total->new),
      .low = earlier ? fmin(total->ratio.low, part->ratio.low) : part->ratio.low,
      .high = earlier ? fmax(total->ratio.high, part->ratio.high) : part->ratio.high,
  };
  gate_judge(total, threshold);
  bool is_open = total->verdict == VERDICT_UNDECIDED;
  gate_explain(total, total->verdict, is_open ? format_text("it depends on the link order") : NULL);
}

static const json_t *output_digest(const results *file) {
  void *only_workload = json_object_iter(json_object_get(file->vmlab, "workloads"));
  return json_object_get(json_object_iter_value(only_workload), "digest");
}

static void compare_step(const count_step *step, const results *files, gate_result *result) {
  const build_pair *builds = step->builds;
  comparison sides = {&files[SIDE_BASE], &files[SIDE_NEW], .metric = builds->job->metric};
  gate_result found = {.threshold = result->threshold};
  compare_cells(&sides, &found);
  for (size_t i = step->first; i < step->end; i++) {
    gate_cell absent = {.verdict = VERDICT_FAILED, .note = "neither build counted it"};
    const gate_cell *part = &absent;
    for (size_t j = 0; j < found.count; j++) {
      const char *slash = strchr(found.cells[j].name, '/');
      if (slash && strcmp(slash + 1, builds->cells[i].engine) == 0)
        part = &found.cells[j];
    }
    fold_layout(&result->cells[i], part, result->threshold);
  }
  word_list differences = compare_differences(&sides);
  if (!json_equal(output_digest(sides.base), output_digest(sides.new)))
    word_list_add(&differences, "the two sides compute different results");
  if (differences.count > 0)
    explain_all(step, VERDICT_FAILED, differences.items[0], result);
  else if (!result->source)
    result->source = format_text("%s", found.source);
  word_list_free(&differences);
  gate_result_free(&found);
}

static bool take_step(const count_step *step, gate_result *result) {
  results files[SIDE_COUNT] = {0};
  bool counted = true;
  for (size_t side = 0; side < SIDE_COUNT && counted; side++) {
    gate_sample ending = {0};
    counted = count_side(step, side, &files[side], &ending) && !watchdog_stopping();
    char *failure = format_text("the %s side %s", gate_side_names[side], ending.problem);
    if (ending.out_of_time)
      explain_all(step, VERDICT_UNDECIDED, "time ran out; raise --max-time", result);
    else if (!counted)
      explain_all(step, VERDICT_FAILED, failure, result);
    free(failure);
  }
  if (counted)
    compare_step(step, files, result);
  results_free(&files[SIDE_BASE]);
  results_free(&files[SIDE_NEW]);
  return counted;
}

void gate_build_counts(const build_pair *builds, gate_result *result) {
  // Link order moves code, which only the cache can tell.
  size_t layouts = gate_counts_misses(builds->job->metric) ? builds->programs[0].count : 1;
  count_step step = {builds, .deadline = clock_wall() + gate_max_time(builds->job, result->count)};
  for (; step.first < builds->cell_count && !watchdog_stopping(); step.first = step.end) {
    step.subject = builds->cells[step.first].subject;
    while (step.end < builds->cell_count && builds->cells[step.end].subject == step.subject)
      step.end++;
    progress_show(0, "Counting %s", step.subject->name);
    step.layout = 0;
    while (step.layout < layouts && take_step(&step, result))
      step.layout++;
  }
  progress_clear();
}

// Exact counts, from the counting twin that each model and decoding has.
#include <string.h>

#include "bench/base/clock.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

static bool lacks(const cell *entry, const char *key) {
  return harness_is_sound_engine(entry) && !json_object_get(entry->facts, key);
}

static outcome run_twin(const harness *lab, const workload *subject, const cell *entry,
                        vmlab_counts *counts, uint64_t *factoring) {
  const double twin_over_engine = 10;
  vmlab_options options = entry->options;
  options.counted = true;
  outcome result = {0};
  vmlab_program *program =
      vmlab_program_new(subject->module, entry->engine, &options, &result.error);
  if (!program)
    return result;
  watchdog_arm(twin_over_engine * harness_time_limit(lab, subject));
  trial run;
  trial_open(&run, program, &subject->setup);
  trial_execute(&run);
  watchdog_arm(0);
  if (run.guest.instance) {
    *counts = vmlab_count(run.guest.instance);
    *factoring = vmlab_count_factoring(run.guest.instance);
  }
  result = trial_close(&run);
  vmlab_program_free(program);
  return result;
}

// Counts for `leader` and the engines that share its twin.
static void count_on_twin(harness *lab, workload *subject, const cell *leader) {
  progress_show(lab->ends, "Counting %s", leader->name);
  vmlab_counts counts = {0};
  uint64_t factoring = 0;
  outcome result = run_twin(lab, subject, leader, &counts, &factoring);
  if (watchdog_stopping())
    return;
  for (size_t i = 0; i < subject->cell_count; i++) {
    cell *entry = &subject->cells[i];
    if (!harness_is_sound_engine(entry) || !harness_share_instructions(entry, leader) ||
        !engines_share(entry->engine, leader->engine, AXIS_DECODING))
      continue;
    if (result.error.status != VMLAB_OK)
      harness_fail(entry, "its counting twin failed: %s", result.error.message);
    else if (result.digest != entry->first.digest)
      harness_fail(entry, "wrong result from its counting twin");
    else
      results_set_counts(entry->facts, counts);
    if (!entry->failure && subject->setup.factor)
      results_set_number(entry->facts, "factoring", (double)factoring);
  }
}

static const cell *counted_sibling(const workload *subject, const cell *entry) {
  for (size_t i = 0; i < subject->cell_count; i++) {
    const cell *other = &subject->cells[i];
    if (harness_is_sound_engine(other) && !lacks(other, "padding") &&
        harness_share_instructions(other, entry))
      return other;
  }
  return NULL;
}

// A decoding changes only padding, prefixes and factoring, so the other counts hold for the model.
static void share_counts(harness *lab, workload *subject) {
  static const char *const shared_keys[] = {"dispatches", "spills", "frame_accesses"};
  bool shared = false;
  bool uncounted = false;
  for (size_t i = 0; i < subject->cell_count; i++) {
    const cell *entry = &subject->cells[i];
    if (!lacks(entry, "dispatches"))
      continue;
    const cell *sibling = counted_sibling(subject, entry);
    for (size_t j = 0; sibling && j < COUNT_OF(shared_keys); j++)
      json_object_set(entry->facts, shared_keys[j],
                      json_object_get(sibling->facts, shared_keys[j]));
    shared = shared || sibling;
    uncounted = uncounted || !sibling;
  }
  if (watchdog_stopping() || !(shared || uncounted))
    return;
  word_list_addf(&lab->notes, "%s: for want of time, %s. --full counts everything.", subject->name,
                 uncounted ? "some models' dispatches were not counted"
                           : "some decodings take their model's dispatch count from another, and "
                             "have no count of padding and prefixes");
}

void harness_count(harness *lab, workload *subject, double seconds) {
  double start = clock_wall();
  double cost = subject->pilot_seconds;
  // Each model is counted once, which may overdraw the budget, before any is counted again.
  for (int again = 0; again <= 1; again++) {
    double deadline = start + (again ? seconds : lab->budget / (double)lab->workload_count);
    for (size_t i = 0; i < subject->cell_count && !watchdog_stopping(); i++) {
      const cell *entry = &subject->cells[i];
      double now = clock_wall();
      if (!lacks(entry, "padding") || (!again && counted_sibling(subject, entry)) ||
          (!lab->full && now + cost > deadline))
        continue;
      count_on_twin(lab, subject, entry);
      cost = clock_wall() - now;
    }
  }
  share_counts(lab, subject);
}

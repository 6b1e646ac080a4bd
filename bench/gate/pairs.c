#include "bench/gate/pairs.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/base/clock.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"

const char *const gate_side_names[SIDE_COUNT] = {"base", "new"};

typedef struct {
  sorted_samples sides[SIDE_COUNT];
  sorted_samples ratios;
  sorted_samples *ratios_by_layout;
  bool defers;
} evidence;

bool gate_sample_run(const process_options *options, int status, process_result *run,
                     gate_sample *sample) {
  vmlab_error error;
  if (!process_run(options, run, &error)) {
    snprintf(sample->problem, sizeof sample->problem, "did not start: %s", error.message);
    return false;
  }
  sample->out_of_time = run->timed_out;
  sample->was_outlived = run->was_outlived;
  sample->cpu_seconds = run->cpu_seconds;
  sample->wall_seconds = run->wall_seconds;
  sample->peak_bytes = run->peak_bytes;
  if (run->exit_code != status && !run->timed_out)
    process_describe(run, sample->problem, sizeof sample->problem);
  return run->exit_code == status && !run->timed_out;
}

static bool slower_in_every_layout(const pair_plan *plan, const evidence *seen) {
  for (size_t layout = 0; layout < plan->layouts; layout++)
    if (!(sorted_samples_median(&seen->ratios_by_layout[layout]) > 1))
      return false;
  return true;
}

static void weigh(const pair_plan *plan, const gate_result *result, const evidence *seen,
                  gate_cell *cell) {
  cell->base = sorted_samples_median(&seen->sides[SIDE_BASE]);
  cell->new = sorted_samples_median(&seen->sides[SIDE_NEW]);
  cell->samples = seen->ratios.count;
  cell->ratio = sequential_widen(sequential_interval(&seen->ratios, result->count), cell->bias);
  gate_explain(cell, VERDICT_UNDECIDED, NULL);
  gate_judge(cell, result->threshold);
  if (cell->verdict == VERDICT_PASS && seen->defers)
    cell->verdict = VERDICT_UNDECIDED;
  if (cell->verdict == VERDICT_REGRESSION && !slower_in_every_layout(plan, seen))
    gate_explain(cell, VERDICT_UNDECIDED, format_text("not slower in every link order"));
}

// False if the run gave no figure; the cell then says why.
static bool take_sample(const pair_plan *plan, const sample_request *request, gate_cell *cell,
                        gate_sample *sample) {
  const char *side = gate_side_names[request->side];
  *sample = (gate_sample){.value = NAN};
  if (request->time_limit <= 0 || watchdog_stopping())
    return false;
  plan->measure(plan->data, request, sample);
  if (sample->out_of_time) {
    if (cell->samples == 0)
      gate_explain(
          cell, VERDICT_UNDECIDED,
          format_text("time ran out in the %s side's first run%s", side,
                      sample->was_outlived ? ", as a process that it started did not end" : ""));
    return false;
  }
  if (sample->problem[0])
    gate_explain(cell, VERDICT_FAILED, format_text("the %s side %s", side, sample->problem));
  else if (!isfinite(sample->value))
    gate_explain(cell, VERDICT_FAILED, format_text("the %s side gave no figure", side));
  return cell->verdict != VERDICT_FAILED;
}

static void forget(evidence *seen, size_t layouts) {
  for (size_t side = 0; side < SIDE_COUNT; side++)
    sorted_samples_free(&seen->sides[side]);
  for (size_t layout = 0; layout < layouts; layout++)
    sorted_samples_free(&seen->ratios_by_layout[layout]);
  sorted_samples_free(&seen->ratios);
}

static void add_pair(const pair_plan *plan, const sample_request *request,
                     const gate_sample *samples, gate_cell *cell, evidence *seen) {
  double base = samples[SIDE_BASE].value;
  double new = samples[SIDE_NEW].value;
  bool is_same = plan->slack && fabs(new - base) <= plan->slack[request->cell];
  double ratio = is_same ? 1 : gate_ratio(base, new);
  cell->pairs = reallocate(cell->pairs, seen->ratios.count + 1, sizeof *cell->pairs);
  for (size_t side = 0; side < SIDE_COUNT; side++) {
    const gate_sample *sample = &samples[side];
    sorted_samples_add(&seen->sides[side], sample->value);
    cell->pairs[seen->ratios.count][side] =
        (gate_reading){sample->value, sample->cpu_seconds, sample->wall_seconds,
                       plan->layouts > 1 ? request->layout + 1 : 0, sample->is_sliced};
  }
  sorted_samples_add(&seen->ratios, ratio);
  sorted_samples_add(&seen->ratios_by_layout[request->layout], ratio);
}

// The method rests on these draws: a fair coin makes the order independent of any noise.
static bool take_pair(const pair_plan *plan, size_t index, double deadline, gate_cell *cell,
                      evidence *seen) {
  unsigned first = arc4random_uniform(SIDE_COUNT);
  sample_request request = {index, arc4random_uniform(plan->layouts), first,
                            deadline - clock_wall()};
  gate_sample samples[SIDE_COUNT];
  bool is_taken = plan->begin_pair && plan->begin_pair(plan->data, &request, samples);
  for (unsigned turn = 0; turn < SIDE_COUNT && !is_taken; turn++) {
    request.side = first ^ turn;
    request.time_limit = deadline - clock_wall();
    if (!take_sample(plan, &request, cell, &samples[request.side]))
      return false;
  }
  pair_finding finding = plan->inspect(plan->data, index, samples, cell);
  if (cell->verdict == VERDICT_FAILED)
    return false;
  seen->defers = finding == PAIR_DEFERS;
  if (finding == PAIR_STARTS_AGAIN)
    forget(seen, plan->layouts);
  else
    add_pair(plan, &request, samples, cell, seen);
  return true;
}

void gate_run_pairs(const pair_plan *plan, gate_result *result) {
  double deadline = clock_wall() + plan->max_time;
  double early_deadline = deadline - plan->reserve;
  evidence *seen = allocate(result->count, sizeof(evidence));
  for (size_t i = 0; i < result->count; i++)
    seen[i].ratios_by_layout = allocate(plan->layouts, sizeof(sorted_samples));

  // Cells take turns, so that a burst of noise costs each only a pair or two.
  size_t open = gate_count_verdicts(result, VERDICT_UNDECIDED);
  for (size_t i = 0; open > 0 && clock_wall() < deadline && !watchdog_stopping();
       i = i + 1 < result->count ? i + 1 : 0) {
    gate_cell *cell = &result->cells[i];
    if (cell->verdict != VERDICT_UNDECIDED)
      continue;
    if (take_pair(plan, i, deadline, cell, &seen[i]))
      weigh(plan, result, &seen[i], cell);
    open -= cell->verdict != VERDICT_UNDECIDED;
    deadline = cell->verdict == VERDICT_REGRESSION ? early_deadline : deadline;
    progress_show(0, "%zu undecided, at most %.0f s left", open, fmax(0, deadline - clock_wall()));
  }
  progress_clear();

  for (size_t i = 0; i < result->count; i++) {
    gate_cell *cell = &result->cells[i];
    if (cell->verdict == VERDICT_UNDECIDED && !cell->note)
      cell->note = format_text("time ran out; raise --max-time");
    forget(&seen[i], plan->layouts);
    free(seen[i].ratios_by_layout);
  }
  free(seen);
}

#include "bench/gate/doubts.h"

#include <math.h>

void gate_record_pair(pair_record *record, const gate_sample *pair) {
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    side_record *side = &record->sides[i];
    if (side->cpu_seconds.count == 0) {
      side->first_digest = pair[i].digest;
      side->first_cpu_seconds = pair[i].cpu_seconds;
    }
    side->output_varies |= pair[i].digest != side->first_digest;
    sorted_samples_add(&side->cpu_seconds, pair[i].cpu_seconds);
    sorted_samples_add(&side->idle_seconds, fmax(pair[i].wall_seconds - pair[i].cpu_seconds, 0));
  }
}

void pair_record_free(pair_record *record) {
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    sorted_samples_free(&record->sides[i].cpu_seconds);
    sorted_samples_free(&record->sides[i].idle_seconds);
  }
}

void gate_check_output(const pair_record *record, bool must_be_same, gate_cell *cell) {
  const side_record *base = &record->sides[SIDE_BASE];
  const side_record *new = &record->sides[SIDE_NEW];
  if (base->cpu_seconds.count < 2)
    return;
  if (base->output_varies != new->output_varies)
    gate_remark(cell, "only the %s side's output changes from run to run",
                gate_side_names[new->output_varies]);
  else if (base->output_varies && must_be_same)
    gate_remark(cell, "the output changes from run to run, so --same-output cannot hold");
  else if (!base->output_varies && base->first_digest != new->first_digest)
    gate_remark(cell, "the two sides' output differs%s",
                must_be_same ? "" : " (--same-output makes that a failure)");
  else
    return;
  if (must_be_same)
    cell->verdict = VERDICT_FAILED;
}

static void withdraw_pass(gate_cell *cell) {
  if (cell->verdict == VERDICT_PASS)
    cell->verdict = VERDICT_UNDECIDED;
}

static const double NOTICEABLE_WAIT = 0.005; // seconds, more than another process gets at once

// A busy machine makes both sides wait, so even the new side's shortest wait must stand out.
static double longer_wait(const side_record *base, const side_record *new) {
  double usual = sorted_samples_median(&base->idle_seconds);
  double longer = new->idle_seconds.values[0] - usual;
  return longer > fmax(NOTICEABLE_WAIT, usual / 4) ? longer : 0;
}

bool gate_suspects_waiting(const pair_record *record) {
  return record->sides[SIDE_NEW].idle_seconds.count < GATE_FEWEST_PAIRS &&
         longer_wait(&record->sides[SIDE_BASE], &record->sides[SIDE_NEW]) > 0;
}

static void check_waiting(const side_record *base, const side_record *new, double threshold,
                          gate_cell *cell) {
  double longer = longer_wait(base, new);
  double base_wall =
      sorted_samples_median(&base->idle_seconds) + sorted_samples_median(&base->cpu_seconds);
  double new_cpu = sorted_samples_median(&new->cpu_seconds);
  if (longer > 0) {
    gate_remark(cell,
                "the new side waits %.0f ms longer, asleep or for work that no child of it does, "
                "which is no cycles",
                1e3 * longer);
    if (new->idle_seconds.values[0] + new_cpu > base_wall * (1 + (threshold / 100)))
      withdraw_pass(cell);
  } else if (new->idle_seconds.values[0] > fmax(NOTICEABLE_WAIT, 4 * new_cpu)) {
    gate_remark(cell, "the commands mostly wait, which is no cycles");
  }
}

static bool first_run_stands_out(const side_record *side) {
  const double noticeable = 0.02;
  return side->first_cpu_seconds > fmax(noticeable, 5 * sorted_samples_median(&side->cpu_seconds));
}

void gate_check_times(const pair_record *record, double start_up, double threshold,
                      gate_cell *cell) {
  const side_record *base = &record->sides[SIDE_BASE];
  const side_record *new = &record->sides[SIDE_NEW];
  if (cell->verdict != VERDICT_PASS)
    return;
  check_waiting(base, new, threshold, cell);
  if (first_run_stands_out(base) || first_run_stands_out(new)) {
    gate_remark(cell, "a first run did work that the later ones skip; --prepare can undo it");
    if (first_run_stands_out(base) &&
        new->first_cpu_seconds > base->first_cpu_seconds * fmax(2, 1 + (threshold / 100)))
      withdraw_pass(cell);
  }
  if (sorted_samples_median(&new->cpu_seconds) < 1.5 * start_up)
    gate_remark(cell, "a run is little more than the start of a process; does it have its input?");
}

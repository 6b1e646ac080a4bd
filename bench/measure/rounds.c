// Times a workload's cells in rounds.
#include <math.h>
#include <stdlib.h>

#include "bench/base/clock.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"

typedef struct {
  harness *lab;
  workload *subject;
  size_t number; // of the round, from 1
} round_state;

// A program that never ends would otherwise cost the time limit once for each engine.
static bool seems_endless(const round_state *round) {
  if (round->lab->time_limit > 0 || round->subject->pilot.error.status != VMLAB_INTERRUPTED)
    return false;
  bool confirmed = false;
  for (size_t i = 0; i < round->subject->cell_count; i++) {
    const cell *entry = &round->subject->cells[i];
    if (entry->kind == CELL_ENGINE && entry->has_run && !entry->failure)
      return false;
    confirmed = confirmed || entry->first.error.status == VMLAB_INTERRUPTED;
  }
  return confirmed;
}

static bool run_once(void *context, void *data, double *figures) {
  const round_state *round = context;
  progress_show(round->lab->ends, "Timing %s (%td of %zu), round %zu", round->subject->name,
                round->subject - round->lab->workloads + 1, round->lab->workload_count,
                round->number);
  if (seems_endless(round))
    harness_fail(data, "not run, since others passed the time limit; see --time-limit");
  return harness_run_cell(round->lab, round->subject, data, figures);
}

// A round that the user stops is dropped whole, so that all cells have shared the same conditions.
static void run_round(round_state *round) {
  workload *subject = round->subject;
  timing_case *cases = allocate(subject->cell_count, sizeof *cases);
  size_t count = 0;
  for (size_t i = 0; i < subject->cell_count; i++) {
    cell *entry = &subject->cells[i];
    if (entry->kind == CELL_ENGINE && !entry->failure)
      harness_lay_out(round->lab, subject, entry, entry->repetition_count);
    if (entry->failure)
      continue;
    entry->repetitions =
        reallocate(entry->repetitions, entry->repetition_count + 1, sizeof *entry->repetitions);
    repetition *next = &entry->repetitions[entry->repetition_count];
    next->iterations = entry->iterations;
    next->layout = entry->layout.seed;
    cases[count++] = (timing_case){entry->name, entry->iterations, entry, next->figures, false};
  }
  round->number++;
  timing_round(cases, count, FIGURE_COUNT, run_once, round);
  bool stopped = watchdog_stopping();
  for (size_t i = 0; i < count && !stopped; i++)
    ((cell *)cases[i].data)->repetition_count += cases[i].finished;
  free(cases);
}

// Short runs are averaged in batches, and their first run is not kept. The next has the same
// layout, so the two show how much of a spread is noise.
static void discard_warm_up(workload *subject) {
  const double engine_batch = 3e6;
  const double process_batch = 10e6; // subtracting the start-up leaves its noise behind
  const double largest_batch = 10;
  for (size_t i = 0; i < subject->cell_count; i++) {
    cell *entry = &subject->cells[i];
    if (entry->repetition_count == 0)
      continue;
    double batch_time = entry->kind == CELL_ENGINE ? engine_batch : process_batch;
    double fitting = batch_time / entry->repetitions[0].figures[FIGURE_REAL_TIME];
    entry->iterations = (unsigned)fmax(1, fmin(largest_batch, fitting));
    entry->repetition_count = 0;
    entry->warm_up = entry->repetitions[0];
  }
}

// It takes two repetitions to give an interval, and a few more to sample layouts. Those may
// overdraw the timing's part of the budget.
static size_t rounds_wanted(const harness *lab, size_t kept, double round_seconds, double left) {
  if (lab->repetitions > 0)
    return lab->repetitions;
  double bearable = floor(lab->budget / (double)lab->workload_count / round_seconds);
  double least = fmax(fmin(bearable, FEWEST_LAYOUTS), lab->full ? 2 : 1);
  double most =
      lab->command_count > 0 ? COMMAND_REPETITIONS : fmax(USUAL_REPETITIONS, (double)lab->layouts);
  return (size_t)fmax(least, fmin(most, (double)kept + (left / round_seconds)));
}

void harness_time(harness *lab, workload *subject, double seconds, double later) {
  const double long_run = 0.1; // seconds, beside which a cold start does not show
  round_state round = {lab, subject, 0};
  double start = clock_wall();
  run_round(&round);
  if (watchdog_stopping())
    return;
  harness_verify(lab, subject);
  size_t kept = subject->pilot_seconds >= long_run;
  if (kept == 0)
    discard_warm_up(subject);
  for (; !watchdog_stopping(); kept++) {
    double now = clock_wall();
    double round_seconds = (now - start) / (double)round.number;
    size_t wanted = rounds_wanted(lab, kept, round_seconds, start + seconds - now);
    if (kept >= wanted)
      break;
    lab->ends = now + ((double)(wanted - kept) * round_seconds) + later;
    run_round(&round);
  }
}

// Returns how many runs of one round still shared their core, and adds all of them to `runs`.
static size_t repeat_round(round_state *round, double deadline, size_t *runs) {
  size_t shared = 0;
  for (size_t i = 0; i < round->subject->cell_count; i++) {
    cell *entry = &round->subject->cells[i];
    if (entry->failure || entry->repetition_count < round->number)
      continue;
    repetition *run = &entry->repetitions[round->number - 1];
    if (harness_should_repeat(round->lab, run, deadline)) {
      if (entry->kind == CELL_ENGINE)
        harness_lay_out(round->lab, round->subject, entry, round->number - 1);
      harness_repeat(run, entry, run_once, round, entry);
      harness_drop_program(entry);
    }
    shared += harness_shared_core(round->lab, run);
    ++*runs;
  }
  return shared;
}

// It goes round by round, so that all cells fare alike if time runs out.
void harness_repeat_shared(harness *lab, double seconds) {
  double deadline = clock_wall() + seconds;
  size_t shared = 0;
  size_t runs = 0;
  do {
    shared = runs = 0;
    for (size_t number = 1, before = SIZE_MAX; before != runs; number++) {
      before = runs;
      for (size_t i = 0; i < lab->workload_count; i++)
        shared += repeat_round(&(round_state){lab, &lab->workloads[i], number}, deadline, &runs);
    }
  } while (shared > 0 && clock_wall() < deadline && !watchdog_stopping());
  harness_note_shared(lab, shared, runs);
}

#include "bench/gate/slicing.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

static const double SHORTEST_SLICE = 0.002; // seconds
static const double MOST_COST = 1.1;
enum { LENGTHENING = 4, MOST_LENGTHENINGS = 2, FEWEST_SLICES = 5, AUDIT_INTERVAL = 16 };

void slicing_give_up(slicing *state, const char *format, ...) {
  if (state->obstacle)
    return;
  va_list arguments;
  va_start(arguments, format);
  state->obstacle = format_text_list(format, arguments);
  va_end(arguments);
}

void slicing_free(slicing *state) {
  free(state->obstacle);
  sorted_samples_free(&state->costs);
}

static double slice_length(const slicing *state) {
  return SHORTEST_SLICE * pow(LENGTHENING, state->longer);
}

// The first two pairs show whether the output repeats. Then the two ways alternate until the cost
// is reviewed, and after that a pair in turn is rare.
double slicing_next(const slicing *state) {
  bool in_turn = state->pairs < GATE_FEWEST_PAIRS ? state->pairs == 0 || state->pairs % 2 == 1
                                                  : state->pairs % AUDIT_INTERVAL == 0;
  return state->obstacle || in_turn ? 0 : slice_length(state);
}

bool slicing_accepts(slicing *state, const sliced_side sides[SIDE_COUNT], int status,
                     const pair_record *in_turn) {
  enum { MOST_UNEQUAL = 3 }; // a signal can make one clone count twice
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    const side_record *usual = &in_turn->sides[i];
    if (sides[i].run.exit_code != status)
      slicing_give_up(state, "the %s side failed in slices", gate_side_names[i]);
    else if (!usual->output_varies && sides[i].run.output_digest != usual->first_digest)
      slicing_give_up(state, "the %s side printed something else in slices", gate_side_names[i]);
  }
  // Each task is woken to be stopped, even an idle one, which would count against the side with
  // more.
  state->unequal = sides[SIDE_BASE].tasks == sides[SIDE_NEW].tasks ? 0 : state->unequal + 1;
  if (state->unequal == MOST_UNEQUAL)
    slicing_give_up(state, "the sides start different numbers of threads or processes");
  return !state->obstacle && state->unequal == 0;
}

static void check_size(slicing *state, const gate_sample *pair) {
  double memory = (double)sysconf(_SC_PHYS_PAGES) * getpagesize();
  if (fmin(pair[SIDE_BASE].cpu_seconds, pair[SIDE_NEW].cpu_seconds) <
      FEWEST_SLICES * slice_length(state))
    slicing_give_up(state, state->longer ? "slices change what the commands cost"
                                         : "a run is too short for slices");
  if (pair[SIDE_BASE].peak_bytes + pair[SIDE_NEW].peak_bytes > memory / 4)
    slicing_give_up(state, "both sides at once would take much of the memory");
}

// Noise moves single costs by more than the limit, so all but one must be beyond it.
static bool costs_too_much(const slicing *state) {
  const sorted_samples *costs = &state->costs;
  return costs->count > 2 &&
         (costs->values[1] > MOST_COST || costs->values[costs->count - 2] < 1 / MOST_COST);
}

bool slicing_review(slicing *state, const gate_sample *pair) {
  double seconds = pair[SIDE_BASE].cpu_seconds + pair[SIDE_NEW].cpu_seconds;
  if (pair->is_sliced && state->in_turn > 0)
    sorted_samples_add(&state->costs, seconds / state->in_turn);
  state->in_turn = pair->is_sliced ? 0 : seconds;
  if (++state->pairs == 2)
    check_size(state, pair);
  if (state->pairs != GATE_FEWEST_PAIRS || !costs_too_much(state))
    return false;
  sorted_samples_free(&state->costs);
  state->pairs = 0;
  if (state->longer++ == MOST_LENGTHENINGS)
    slicing_give_up(state, "slices change what the commands cost");
  return true;
}

// The slower side does its last work alone, and so more cheaply than the rest.
double slicing_allowance(const slicing *state) {
  return state->costs.count > 0 ? fmax(sorted_samples_median(&state->costs), 1) : 1;
}

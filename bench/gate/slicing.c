#include "bench/gate/slicing.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

static const double SHORTEST_SLICE = 0.001; // seconds
static const double LEAST_COST = 0.9, MOST_COST = 1.05;
static const double USUAL_BIAS = 1.25, WORST_SWELLING = 2; // of a change; see slicing_bias
static const double WARM_EXIT = 1e-4; // seconds that the slower side saves by ending second
enum {
  LENGTHENING = 4,
  MOST_LENGTHENINGS = 2,
  FEWEST_SLICES = 5,
  EARLY_AUDITS = 3,
  LATER_AUDITS = 32
};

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

// Every third pair is in turn until the cost is reviewed, and few after that.
double slicing_next(const slicing *state) {
  size_t interval = state->pairs < GATE_FEWEST_PAIRS ? EARLY_AUDITS : LATER_AUDITS;
  bool in_turn = state->obstacle || state->needs_turn || state->pairs % interval == 0;
  return in_turn ? 0 : slice_length(state);
}

bool slicing_accepts(slicing *state, const sliced_side sides[SIDE_COUNT], int status,
                     const pair_record *in_turn) {
  enum { MOST_UNEQUAL = 3 }; // one stop can make several clones come again
  bool is_usual = true;
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    const side_record *usual = &in_turn->sides[i];
    bool differs = !usual->output_varies && sides[i].run.output_digest != usual->first_digest;
    is_usual = is_usual && !differs;
    if (sides[i].run.exit_code != status)
      slicing_give_up(state, "the %s side failed in slices", gate_side_names[i]);
    else if (differs && usual->cpu_seconds.count > 1) // one run cannot show that it repeats
      slicing_give_up(state, "the %s side printed something else in slices", gate_side_names[i]);
  }
  // Each task is woken to be stopped, even an idle one, which would count against the side with
  // more.
  task_count base = sides[SIDE_BASE].tasks;
  task_count new = sides[SIDE_NEW].tasks;
  state->unequal = base.least > new.most || new.least > base.most ? state->unequal + 1 : 0;
  if (state->unequal == MOST_UNEQUAL)
    slicing_give_up(state, "the sides start different numbers of threads or processes");
  return is_usual && !state->obstacle && state->unequal == 0;
}

static void check_size(slicing *state, const gate_sample *pair) {
  double memory = (double)sysconf(_SC_PHYS_PAGES) * getpagesize();
  double seconds = fmin(pair[SIDE_BASE].cpu_seconds, pair[SIDE_NEW].cpu_seconds);
  double may_hide = fmax(state->threshold, 0.5) / 100 / 3;
  if (seconds < fmax(FEWEST_SLICES * slice_length(state), WARM_EXIT / may_hide))
    slicing_give_up(state, state->longer ? "slices change what the commands cost"
                                         : "a run is too short for slices");
  if (pair[SIDE_BASE].peak_bytes + pair[SIDE_NEW].peak_bytes > memory / 4)
    slicing_give_up(state, "both sides at once would take much of the memory");
}

// On a machine whose speed swings, the median of so few is often past a limit by chance, and longer
// slices would then add noise where there is most of it. So all must be past it.
static bool costs_too_much(const sorted_samples *costs) {
  return costs->count > 0 &&
         (costs->values[0] > MOST_COST || costs->values[costs->count - 1] < LEAST_COST);
}

bool slicing_review(slicing *state, const gate_sample *pair) {
  double seconds = pair[SIDE_BASE].cpu_seconds + pair[SIDE_NEW].cpu_seconds;
  if (pair->is_sliced != state->was_sliced && state->pairs > 0)
    sorted_samples_add(&state->costs, pow(seconds / state->seconds, pair->is_sliced ? 1 : -1));
  state->was_sliced = pair->is_sliced;
  state->seconds = seconds;
  if (state->pairs++ == 0)
    check_size(state, pair);
  if (state->pairs != GATE_FEWEST_PAIRS || !costs_too_much(&state->costs))
    return false;
  sorted_samples_free(&state->costs);
  state->pairs = 0;
  if (state->longer++ == MOST_LENGTHENINGS)
    slicing_give_up(state, "slices change what the commands cost");
  return true;
}

// Slices can shrink a change, as the slower side does its last work alone, and so more cheaply than
// the rest, and finds the code that ends a process in the caches. They can also swell one that is
// made of misses, as scripts/gate-bias shows.
method_bias slicing_bias(const slicing *state) {
  if (state->costs.count == 0)
    return NO_BIAS;
  return (method_bias){1 / USUAL_BIAS, fmax(sorted_samples_median(&state->costs), USUAL_BIAS),
                       WARM_EXIT / (state->seconds / SIDE_COUNT)};
}

bool slicing_may_explain(const slicing *state, double least_change, double threshold) {
  return state->costs.count > 0 && least_change * USUAL_BIAS / WORST_SWELLING <= threshold;
}

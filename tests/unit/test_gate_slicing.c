// How the gate answers slices that cost more or less than running in turn.
#include "bench/gate/slicing.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>

#include <cmocka.h>

typedef struct {
  slicing state;
  size_t counted, sliced; // since the last fresh start
} tally;

// Each slice costs `toll` seconds, and sharing the CPU at all a `factor`.
static tally take_pairs_at(double threshold, double seconds, double toll, double factor) {
  tally seen = {.state.threshold = threshold};
  for (int i = 0; i < 100; i++) {
    double slice = slicing_next(&seen.state);
    gate_sample run = {.cpu_seconds = slice > 0 ? seconds * factor * (1 + (toll / slice)) : seconds,
                       .is_sliced = slice > 0};
    seen.counted++;
    seen.sliced += run.is_sliced;
    if (slicing_review(&seen.state, (gate_sample[]){run, run})) {
      assert_true(seen.counted <= GATE_FEWEST_PAIRS); // no verdict can have been given yet
      seen.counted = seen.sliced = 0;
    }
  }
  return seen;
}

static tally take_pairs(double seconds, double toll, double factor) {
  return take_pairs_at(3, seconds, toll, factor);
}

static void assert_widens(method_bias bias, ratio_interval measured, double low, double high) {
  ratio_interval wider = sequential_widen(measured, bias);
  assert_true(fabs(wider.low - low) < 1e-9 && fabs(wider.high - high) < 1e-9);
}

static void a_small_cost_widens_the_interval(void **state) {
  (void)state;
  tally seen = take_pairs(0.1 / 1.04, 40e-6, 1);
  assert_true(seen.counted == 100 && seen.sliced > 90);
  method_bias bias = slicing_bias(&seen.state);
  // An end away from zero gains 0.1 ms of the 100, and then a quarter. The other loses a fifth.
  assert_widens(bias, (ratio_interval){1.15, 1.1, 1.2}, 1.08, 1.25125);
  assert_widens(bias, (ratio_interval){0.85, 0.8, 0.9}, 0.74875, 0.92);
  assert_widens(bias, (ratio_interval){1, 1, 1}, 0.99875, 1.00125);
  ratio_interval open = sequential_widen((ratio_interval){1, 0, INFINITY}, bias);
  assert_true(open.low == 0 && isinf(open.high));
  slicing_free(&seen.state);
}

static void a_large_cost_lengthens_the_slices(void **state) {
  (void)state;
  tally seen = take_pairs(0.2, 100e-6, 1);
  assert_true(seen.counted == 100 - GATE_FEWEST_PAIRS && seen.sliced > 80);
  assert_true(slicing_next(&seen.state) == 0.004);
  slicing_free(&seen.state);
}

// As when the sides fight for the last cache, or work until a time on the wall clock.
static void a_cost_that_stays_ends_the_slices(void **state) {
  (void)state;
  const double factors[] = {1.06, 0.5};
  for (size_t i = 0; i < COUNT_OF(factors); i++) {
    tally seen = take_pairs(0.2, 0, factors[i]);
    assert_true(seen.state.obstacle && seen.counted > 50 && seen.sliced == 0);
    assert_true(slicing_bias(&seen.state).least == 1 && slicing_bias(&seen.state).most == 1);
    slicing_free(&seen.state);
  }
}

// Two of the three early pairs in turn happen to have the core to themselves.
static void a_swing_of_the_machine_leaves_the_slices_short(void **state) {
  (void)state;
  slicing seen = {0};
  for (int i = 0; i < GATE_FEWEST_PAIRS; i++) {
    gate_sample run = {.cpu_seconds = i == 3 || i == 6 ? 0.2 : 0.26,
                       .is_sliced = slicing_next(&seen) > 0};
    assert_false(slicing_review(&seen, (gate_sample[]){run, run}));
  }
  assert_true(seen.longer == 0 && !seen.obstacle);
  assert_true(fabs(slicing_bias(&seen).most - 1.3) < 1e-9); // the interval allows for the cost
  slicing_free(&seen);
}

static void only_a_narrow_regression_in_slices_is_doubted(void **state) {
  (void)state;
  tally sliced = take_pairs(0.2, 0, 1), in_turn = take_pairs(0.002, 0, 1);
  assert_true(slicing_may_explain(&sliced.state, 4.7, 3));
  assert_false(slicing_may_explain(&sliced.state, 4.9, 3));
  assert_false(slicing_may_explain(&in_turn.state, 3.1, 3));
  slicing_free(&sliced.state);
  slicing_free(&in_turn.state);
}

static void a_short_run_has_no_slices(void **state) {
  (void)state;
  const struct {
    double threshold, too_short, long_enough;
  } cases[] = {{20, 0.0049, 0.0051}, {3, 0.009, 0.011}, {0.5, 0.059, 0.061}, {0, 0.059, 0.061}};
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    tally shorter = take_pairs_at(cases[i].threshold, cases[i].too_short, 0, 1);
    tally longer = take_pairs_at(cases[i].threshold, cases[i].long_enough, 0, 1);
    assert_true(shorter.counted == 100 && shorter.sliced == 0 && longer.sliced > 90);
    slicing_free(&shorter.state);
    slicing_free(&longer.state);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_small_cost_widens_the_interval),
      cmocka_unit_test(a_large_cost_lengthens_the_slices),
      cmocka_unit_test(a_cost_that_stays_ends_the_slices),
      cmocka_unit_test(a_swing_of_the_machine_leaves_the_slices_short),
      cmocka_unit_test(only_a_narrow_regression_in_slices_is_doubted),
      cmocka_unit_test(a_short_run_has_no_slices),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

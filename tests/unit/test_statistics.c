// Estimates, and whether their intervals hold the truth as often as they claim.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>

#include "bench/base/statistics.h"

static void t_quantiles_match_the_tables(void **state) {
  (void)state;
  assert_float_equal(statistics_t_quantile(0.975, 1), 12.706, 0.001);
  assert_float_equal(statistics_t_quantile(0.975, 2), 4.303, 0.001);
  assert_float_equal(statistics_t_quantile(0.975, 5.9), 2.571, 0.001);
  assert_float_equal(statistics_t_quantile(0.995, 30), 2.750, 0.001);
  assert_float_equal(statistics_t_quantile(0.975, 1e9), 1.960, 0.002);
  assert_true(isnan(statistics_t_quantile(0.975, 0)));
}

static void a_disturbed_run_does_not_move_the_mean(void **state) {
  (void)state;
  const double values[] = {100, 100, 5000, 100, 100};
  assert_true(fabs(exp(estimate_log_mean(values, 5).value) - 100) < 1e-9);
  assert_true(statistics_median(values + 1, 2) == 2550);
}

static void one_sample_has_no_interval(void **state) {
  (void)state;
  estimate sum = {0};
  estimate_add(&sum, estimate_log_mean((double[]){7}, 1), 1);
  assert_true(fabs(exp(sum.value) - 7) < 1e-9);
  assert_true(isnan(estimate_margin(sum, 0.95)));
  assert_true(isnan(estimate_log_mean(NULL, 0).value));
}

// Log-normal noise, with one run in twenty made up to half as long again or as short.
static estimate noisy_cell(unsigned short *seed, double truth, double noise, size_t count) {
  double values[10];
  for (size_t i = 0; i < count; i++) {
    double normal = sqrt(-2 * log(1 - erand48(seed))) * cos(2 * M_PI * erand48(seed));
    double upset = erand48(seed) < 0.05 ? erand48(seed) - 0.5 : 0;
    values[i] = truth * exp((noise * normal) + upset);
  }
  return estimate_log_mean(values, count);
}

static void intervals_of_ratios_cover_the_truth(void **state) {
  (void)state;
  enum { TRIALS = 2000, WORKLOADS = 4 };
  unsigned short seed[3] = {1, 2, 3};
  for (size_t count = 4; count <= 10; count += 3) {
    int covered = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
      estimate ratio = {0};
      for (int i = 1; i <= WORKLOADS; i++) {
        estimate_add(&ratio, noisy_cell(seed, 150 * i, 0.01 * i, count), 1.0 / WORKLOADS);
        estimate_add(&ratio, noisy_cell(seed, 100 * i, 0.02, count), -1.0 / WORKLOADS);
      }
      covered += fabs(ratio.value - log(1.5)) <= estimate_margin(ratio, 0.95);
    }
    assert_in_range(covered, TRIALS * 93 / 100, TRIALS * 99 / 100);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(t_quantiles_match_the_tables),
      cmocka_unit_test(a_disturbed_run_does_not_move_the_mean),
      cmocka_unit_test(one_sample_has_no_interval),
      cmocka_unit_test(intervals_of_ratios_cover_the_truth),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

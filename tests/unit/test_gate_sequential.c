// Seeded simulations of the gate's sequential test, on noise that is meant to break it.
#include "bench/gate/sequential.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

static const double THRESHOLD = 1.03;

typedef struct {
  unsigned short random[3];
  double scale; // of the noise on each run
  double drift; // the logarithm of the machine's present slowness
} machine;

// Cauchy noise, which has no mean, on top of a random walk.
static double slowness(machine *host) {
  host->drift += 0.02 * (erand48(host->random) - 0.5);
  double noise = host->scale * tan(M_PI * (erand48(host->random) - 0.5));
  return exp(host->drift + fmin(fabs(noise), 20));
}

static double paired_ratio(machine *host, double true_ratio) {
  double first = slowness(host) * (1 + host->scale); // whichever side runs first finds cold caches
  double second = slowness(host);
  return true_ratio * (erand48(host->random) < 0.5 ? first / second : second / first);
}

typedef struct {
  int passes, regressions, pairs;
} tally;

typedef struct {
  double true_ratio, scale;
  size_t cells, most_pairs;
  int runs;
} scenario;

static tally simulate(scenario plan) {
  machine host = {.random = {1, 2, 3}, .scale = plan.scale};
  tally counts = {0};
  for (int run = 0; run < plan.runs; run++) {
    sorted_samples ratios = {0};
    bool decided = false;
    while (!decided && ratios.count < plan.most_pairs) {
      sorted_samples_add(&ratios, paired_ratio(&host, plan.true_ratio));
      ratio_interval interval = sequential_interval(&ratios, plan.cells);
      counts.regressions += interval.low > THRESHOLD;
      counts.passes += interval.high <= THRESHOLD;
      counts.pairs++;
      decided = interval.low > THRESHOLD || interval.high <= THRESHOLD;
    }
    sorted_samples_free(&ratios);
  }
  return counts;
}

// At the threshold itself every verdict is an error, so this is the worst case.
static void error_rate_holds_despite_a_look_after_every_pair(void **state) {
  (void)state;
  tally counts = simulate((scenario){THRESHOLD, 0.05, 1, 200, 2000});
  assert_in_range(counts.regressions, 1, 20);
  assert_in_range(counts.passes, 1, 20);
}

static void error_rate_holds_over_many_cells(void **state) {
  (void)state;
  // 100 runs of 50 cells. Cells that each took the whole 1% would raise about 20 alarms.
  tally counts = simulate((scenario){THRESHOLD, 0.05, 50, 80, 100 * 50});
  assert_in_range(counts.regressions, 0, 2);
}

static void clear_cases_are_decided_under_heavy_tails(void **state) {
  (void)state;
  assert_int_equal(simulate((scenario){1.00, 0.03, 1, 1000, 300}).passes, 300);
  assert_int_equal(simulate((scenario){1.06, 0.03, 1, 1000, 300}).regressions, 300);
}

static void a_quiet_machine_needs_nine_pairs(void **state) {
  (void)state;
  assert_int_equal(simulate((scenario){1.2, 0, 1, 100, 1}).pairs, 9);
  assert_int_equal(simulate((scenario){0.8, 0, 1, 100, 1}).pairs, 9);
}

static void few_pairs_bound_nothing(void **state) {
  (void)state;
  sorted_samples ratios = {0};
  assert_true(isnan(sequential_interval(&ratios, 1).estimate));
  const double values[] = {4, 1, 3, 2};
  for (size_t i = 0; i < 4; i++)
    sorted_samples_add(&ratios, values[i]);
  ratio_interval interval = sequential_interval(&ratios, 1);
  assert_true(interval.estimate == 2.5 && interval.low == 0 && isinf(interval.high));
  sorted_samples_free(&ratios);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(error_rate_holds_despite_a_look_after_every_pair),
      cmocka_unit_test(error_rate_holds_over_many_cells),
      cmocka_unit_test(clear_cases_are_decided_under_heavy_tails),
      cmocka_unit_test(a_quiet_machine_needs_nine_pairs),
      cmocka_unit_test(few_pairs_bound_nothing),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

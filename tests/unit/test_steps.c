// Seeded simulations of the search for steps in a history.
#include "bench/results/steps.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

enum { MOST_RUNS = 64, REPORTS = 200 };

typedef struct {
  unsigned short random[3];
  estimate runs[MOST_RUNS];
} history;

// The machine moves by 1% between runs, of which a run's own interval shows a fifth.
static void draw(history *made, size_t count) {
  for (size_t i = 0; i < count; i++) {
    double radius = sqrt(-2 * log(1 - erand48(made->random)));
    double noise = 0.01 * radius * cos(2 * M_PI * erand48(made->random));
    made->runs[i] = (estimate){20 + noise, 0.002 * 0.002, 9};
  }
}

static void raise_from(history *made, size_t first, double change) {
  for (size_t i = first; i < MOST_RUNS; i++)
    made->runs[i].value += change;
}

static void drift_between_runs_is_seldom_a_step(void **state) {
  (void)state;
  history made = {.random = {1, 2, 3}};
  for (size_t count = 4; count <= MOST_RUNS; count *= 2) {
    int alarms = 0;
    for (int i = 0; i < REPORTS; i++) {
      size_t found = 0;
      draw(&made, count);
      free(steps_find(made.runs, count, 1, &found));
      alarms += found > 0;
    }
    assert_in_range(alarms, 0, REPORTS / 10);
  }
}

static void steps_are_found_where_they_are(void **state) {
  (void)state;
  history made = {.random = {4, 5, 6}};
  int right = 0;
  for (int i = 0; i < REPORTS; i++) {
    draw(&made, 24);
    raise_from(&made, 7, 0.06);
    raise_from(&made, 18, -0.10);
    size_t found = 0;
    level_step *steps = steps_find(made.runs, 24, 6, &found);
    right += found == 2 && steps[0].at == 7 && steps[0].length == 11 && steps[1].at == 18 &&
             fabs(steps[0].change.value - 0.06) < 0.02 && fabs(steps[1].change.value + 0.1) < 0.02;
    free(steps);
  }
  assert_in_range(right, 0.9 * REPORTS, REPORTS);
}

static void a_change_under_one_percent_is_no_step(void **state) {
  (void)state;
  history made = {0};
  for (int thousandths = 9; thousandths <= 11; thousandths += 2) {
    for (size_t i = 0; i < 20; i++)
      made.runs[i] = (estimate){i < 10 ? 0 : thousandths / 1000.0, NAN, 0};
    size_t found = 0;
    free(steps_find(made.runs, 20, 1, &found));
    assert_int_equal(found, thousandths > 10);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(drift_between_runs_is_seldom_a_step),
      cmocka_unit_test(steps_are_found_where_they_are),
      cmocka_unit_test(a_change_under_one_percent_is_no_step),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

// The predictors on traces with known answers, and the probes.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "bench/study/points.h"
#include "bench/study/prediction.h"
#include "vm/include/vmlab_probe.h"

enum { LENGTH = 40000 };
static uint16_t trace[LENGTH];

// The loop A B A C, in which only A has two successors.
static void a_last_target_predictor_misses_what_changes(void **state __attribute__((unused))) {
  for (size_t i = 0; i < LENGTH; i++)
    trace[i] = (uint16_t[]){1, 2, 1, 3}[i % 4];
  assert_int_equal(prediction_by_last_target(trace, LENGTH, false), LENGTH);
  assert_in_range(prediction_by_last_target(trace, LENGTH, true), LENGTH / 2, (LENGTH / 2) + 3);
}

static void history_learns_a_long_loop_but_not_chance(void **state __attribute__((unused))) {
  for (int threaded = 0; threaded <= 1; threaded++) {
    uint32_t seed = 1;
    for (size_t i = 0; i < LENGTH; i++)
      trace[i] = study_random(&seed) >> 29;
    assert_in_range(prediction_by_history(trace, LENGTH, threaded), 86 * LENGTH / 100,
                    89 * LENGTH / 100);
    for (size_t i = 200; i < LENGTH; i++)
      trace[i] = trace[i - 200];
    assert_in_range(prediction_by_history(trace, LENGTH, threaded), 150, 600);
  }
}

static void every_engine_has_a_probe_that_ends(void **state __attribute__((unused))) {
  uint8_t steps[VMLAB_PROBE_HANDLERS + 1];
  for (size_t i = 0; i < COUNT_OF(steps); i++)
    steps[i] = (uint8_t)i;
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    const vmlab_engine *engine = vmlab_engine_at(i);
    const vmlab_engine *probe = vmlab_probe_engine(engine);
    assert_string_equal(vmlab_engine_loop(probe), vmlab_engine_loop(engine));
    assert_string_equal(vmlab_engine_decoding(probe), vmlab_engine_decoding(engine));
    vmlab_error error;
    assert_null(vmlab_probe_new(engine, steps, 1, &error));
    assert_null(vmlab_probe_new(probe, steps, COUNT_OF(steps), &error));
    vmlab_program *program = vmlab_probe_new(probe, steps, VMLAB_PROBE_HANDLERS, &error);
    assert_int_equal(vmlab_measure(program).instructions, VMLAB_PROBE_HANDLERS + 3);
    vmlab_probe_run(program, 3);
    vmlab_program_free(program);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_last_target_predictor_misses_what_changes),
      cmocka_unit_test(history_learns_a_long_loop_but_not_chance),
      cmocka_unit_test(every_engine_has_a_probe_that_ends),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

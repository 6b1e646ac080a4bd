// Runs one engine under Callgrind: a whole run, or windows that are spread over one.
#include <string.h>
#include <valgrind/callgrind.h>

#include "bench/measure/simulation.h"
#include "vm/include/vmlab_experiment.h"

// Checkpoints leave the instructions as they are in a timed run, unless that is metered itself.
vmlab_options simulation_options(const simulation_task *task, bool unfused) {
  vmlab_options options = guest_program_options(&task->setup);
  options.checkpoints = task->windows.count > 0 && !options.metered;
  options.metered |= options.checkpoints;
  options.unfused = unfused;
  return options;
}

static void run_for_valgrind(long thread, void (*run)(void *), void *state) {
  (void)thread;
  run(state);
}

// Valgrind can run a function on the real processor, if it makes no call, as an engine does not. So
// the stretches between windows take no longer than in a timed run.
static void enter_natively(void (*run)(void *), void *state) {
  (void)VALGRIND_NON_SIMD_CALL2(run_for_valgrind, run, state);
}

typedef struct {
  trial run;
  const vmlab_program *program;
  const vmlab_engine *engine;
  bool ignores_fuel; // its fuel instructions are no part of a timed run
  uint64_t position; // the fuel that it has been given
} sampled_run;

static uint64_t dispatches_so_far(const sampled_run *sample) {
  const vmlab_instance *instance = sample->run.guest.instance;
  uint64_t count = 0;
  size_t instructions = instance ? vmlab_measure(sample->program).instructions : 0;
  for (size_t i = 0; i < instructions; i++) {
    vmlab_instruction_count counted = vmlab_count_instruction(instance, i);
    if (counted.runs > 0 &&
        !(sample->ignores_fuel &&
          strncmp(vmlab_opcode_name(sample->engine, counted.opcode), "fuel", strlen("fuel")) == 0))
      count += counted.runs;
  }
  return count;
}

static void run_to(sampled_run *sample, uint64_t position, bool natively) {
  vmlab_store_intercept(sample->run.guest.store,
                        natively && RUNNING_ON_VALGRIND ? enter_natively : NULL);
  trial_resume(&sample->run, position - sample->position);
  sample->position = position;
}

static void run_windows(sampled_run *sample, const sampling *windows, const char *label,
                        uint64_t *dispatches) {
  uint64_t allowed = (uint64_t)vmlab_fuel(sample->run.guest.store);
  vmlab_set_fuel(sample->run.guest.store, 0);
  trial_execute(&sample->run);
  for (size_t i = 0; i < windows->count; i++) {
    const uint64_t *marks = &windows->marks[i * WINDOW_MARKS];
    run_to(sample, marks[0], true);
    run_to(sample, marks[1], false);
    uint64_t before = dispatches ? dispatches_so_far(sample) : 0;
    CALLGRIND_ZERO_STATS;
    run_to(sample, marks[2], false);
    CALLGRIND_DUMP_STATS_AT(label);
    if (dispatches)
      dispatches[i] = dispatches_so_far(sample) - before;
  }
  if (allowed >= sample->position)
    run_to(sample, allowed, true);
}

outcome simulation_run(const vmlab_program *program, const vmlab_engine *engine,
                       const simulation_task *task, const char *label, uint64_t *dispatches) {
  sampled_run sample = {.program = program,
                        .engine = engine,
                        .ignores_fuel = task->setup.fuel == GUEST_NO_FUEL_LIMIT};
  // Both are opened first, so that no set-up code passes through the cache between them.
  trial warm_up;
  trial_open(&sample.run, program, &task->setup);
  if (task->warm_up) {
    trial_open(&warm_up, program, task->warm_up);
    trial_execute(&warm_up);
  }
  if (task->windows.count > 0 && sample.run.status == VMLAB_OK) {
    run_windows(&sample, &task->windows, label, dispatches);
  } else {
    uint64_t before = dispatches ? dispatches_so_far(&sample) : 0;
    CALLGRIND_ZERO_STATS;
    trial_execute(&sample.run);
    CALLGRIND_DUMP_STATS_AT(label);
    if (dispatches)
      *dispatches = dispatches_so_far(&sample) - before;
  }
  if (task->warm_up)
    trial_close(&warm_up);
  return trial_close(&sample.run);
}

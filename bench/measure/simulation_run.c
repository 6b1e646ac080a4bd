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

typedef struct {
  trial run;
  const vmlab_program *program;
  const vmlab_engine *engine;
  bool ignores_fuel; // its fuel instructions are no part of a timed run
  const char *label;
  uint64_t *dispatches; // for each window, or NULL
  const sampling *windows;
  size_t passed;    // marks
  uint64_t allowed; // the fuel of the whole run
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

static void begin_window(const sampled_run *sample, size_t window) {
  if (sample->dispatches)
    sample->dispatches[window] = dispatches_so_far(sample);
  CALLGRIND_ZERO_STATS;
}

static void end_window(const sampled_run *sample, size_t window) {
  CALLGRIND_DUMP_STATS_AT(sample->label);
  if (sample->dispatches)
    sample->dispatches[window] = dispatches_so_far(sample) - sample->dispatches[window];
}

static bool has_marks_left(const sampled_run *sample) {
  return sample->passed < sample->windows->count * WINDOW_MARKS;
}

static void pass_mark(sampled_run *sample) {
  size_t mark = sample->passed++;
  const uint64_t *marks = sample->windows->marks;
  uint64_t next = has_marks_left(sample) ? marks[mark + 1] : sample->allowed;
  vmlab_add_fuel(sample->run.guest.store, next - marks[mark]);
  if (mark % WINDOW_MARKS == 1)
    begin_window(sample, mark / WINDOW_MARKS);
  if (mark % WINDOW_MARKS == 2)
    end_window(sample, mark / WINDOW_MARKS);
}

// Valgrind can run a function on the real processor, if it makes no call, as an engine does not. So
// the stretches between windows take no longer than in a timed run. The marks are passed here
// because a pause would run enough of the runtime to push handlers out of the cache.
static void enter_engine(void *data, void (*run)(void *), void *state) {
  sampled_run *sample = data;
  const vmlab_store *store = sample->run.guest.store;
  for (bool resumes = true; resumes;) {
    if (sample->passed % WINDOW_MARKS == 0 && RUNNING_ON_VALGRIND)
      (void)VALGRIND_NON_SIMD_CALL2(run_for_valgrind, run, state);
    else
      run(state);
    resumes = vmlab_fuel(store) < 0;
    while (vmlab_fuel(store) < 0 && has_marks_left(sample))
      pass_mark(sample);
    resumes = resumes && vmlab_fuel(store) >= 0;
  }
}

static void run_windows(sampled_run *sample) {
  vmlab_store *store = sample->run.guest.store;
  sample->allowed = (uint64_t)vmlab_fuel(store);
  vmlab_set_fuel(store, sample->windows->marks[0]);
  vmlab_store_intercept(store, enter_engine, sample);
  trial_execute(&sample->run);
  while (has_marks_left(sample)) // they lie at the very end
    pass_mark(sample);
}

outcome simulation_run(const vmlab_program *program, const vmlab_engine *engine,
                       const simulation_task *task, const char *label, uint64_t *dispatches) {
  sampled_run sample = {.program = program,
                        .engine = engine,
                        .ignores_fuel = task->setup.fuel == GUEST_NO_FUEL_LIMIT,
                        .label = label,
                        .windows = &task->windows};
  sample.dispatches = dispatches;
  // Both are opened first, so that no set-up code passes through the cache between them.
  trial warm_up;
  trial_open(&sample.run, program, &task->setup);
  if (task->warm_up) {
    trial_open(&warm_up, program, task->warm_up);
    trial_execute(&warm_up);
  }
  if (task->windows.count > 0 && sample.run.status == VMLAB_OK) {
    run_windows(&sample);
  } else {
    begin_window(&sample, 0);
    trial_execute(&sample.run);
    end_window(&sample, 0);
  }
  if (task->warm_up)
    trial_close(&warm_up);
  return trial_close(&sample.run);
}

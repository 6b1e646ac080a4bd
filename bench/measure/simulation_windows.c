// Chooses the windows of a run that is too long to simulate whole.
//
// A run can only be stopped by its fuel, of which a checkpoint takes one unit however much work
// follows it. So a survey first finds how the dispatches are spread over the fuel.
#include <math.h>
#include <stdlib.h>

#include "bench/measure/simulation.h"

// The dispatches that had run after each `step` of fuel, and at the end.
typedef struct {
  uint64_t step, total;
  size_t count;
  double *dispatches;
} survey;

static vmlab_program *make_program(const workload *subject, bool counted) {
  vmlab_options options =
      simulation_options(&(simulation_task){subject->setup, .windows.count = 1}, false);
  options.counted = counted;
  vmlab_error error;
  return vmlab_program_new(subject->module, harness_pilot_engine(subject), &options, &error);
}

// Without that of a start function.
static uint64_t fuel_of_run(const workload *subject) {
  vmlab_program *program = make_program(subject, false);
  if (!program)
    return 0;
  trial run;
  trial_open(&run, program, &subject->setup);
  int64_t before = run.guest.store ? vmlab_fuel(run.guest.store) : 0;
  trial_execute(&run);
  int64_t after = run.guest.store ? vmlab_fuel(run.guest.store) : 0;
  trial_close(&run);
  vmlab_program_free(program);
  return (uint64_t)(before - (after > 0 ? after : 0));
}

// A reading walks the whole program, so a large one gets fewer.
static survey make_survey(const workload *subject) {
  survey found = {.total = fuel_of_run(subject)};
  vmlab_program *program = found.total > 0 ? make_program(subject, true) : NULL;
  if (!program)
    return found;
  double readings = fmax(256, fmin(16384, 1e8 / (double)vmlab_measure(program).instructions));
  found.step = (uint64_t)ceil((double)found.total / readings);
  trial run;
  trial_open(&run, program, &subject->setup);
  if (run.status == VMLAB_OK) {
    found.count = 1 + ((found.total + found.step - 1) / found.step);
    found.dispatches = allocate(found.count, sizeof *found.dispatches);
    uint64_t before = vmlab_count(run.guest.instance).dispatches;
    vmlab_set_fuel(run.guest.store, 0);
    trial_execute(&run);
    for (size_t i = 1; i < found.count; i++) {
      trial_resume(&run, found.step);
      found.dispatches[i] = (double)(vmlab_count(run.guest.instance).dispatches - before);
    }
  }
  trial_close(&run);
  vmlab_program_free(program);
  return found;
}

static uint64_t fuel_at(const survey *run, double dispatches) {
  size_t after = 1;
  while (after + 1 < run->count && run->dispatches[after] <= dispatches)
    after++;
  double low = run->dispatches[after - 1];
  double steps = (double)(after - 1) + ((dispatches - low) / fmax(run->dispatches[after] - low, 1));
  return (uint64_t)fmin(round(steps * (double)run->step), (double)run->total);
}

// The run is cut into parts of equal work, and each has a window at a random place, so that no
// rhythm of the program can hide from them. The seed is fixed, and every engine gets the same
// windows.
void simulation_place_windows(workload *subject, double instructions) {
  const double shortest_window = 12e3; // instructions
  sampling *windows = &subject->windows;
  survey run = make_survey(subject);
  size_t count = (size_t)fmin(instructions / shortest_window, MOST_WINDOWS);
  windows->share = instructions / (double)subject->pilot.fuel_used;
  windows->count = run.count > WINDOW_MARKS * count ? count : 0;
  unsigned short random[3] = {1, 2, 3};
  for (size_t i = 0; i < windows->count; i++) {
    double part = run.dispatches[run.count - 1] / (double)count;
    double start = (double)i + (erand48(random) * (1 - (2 * windows->share)));
    for (size_t mark = 0; mark < WINDOW_MARKS; mark++)
      windows->marks[(i * WINDOW_MARKS) + mark] =
          fuel_at(&run, part * (start + ((double)mark * windows->share)));
  }
  free(run.dispatches);
}

// How much of each workload to simulate. The plan rests on instruction counts and not on a clock,
// so that one command gives the same counters on every run and machine.
#include <math.h>

#include "bench/measure/simulation.h"

// What Callgrind takes for a WebAssembly instruction and for setting up a cell, on a typical
// engine.
static const double seconds_an_instruction = 150e-9;
static const double seconds_a_cell = 0.03;
static const double planned_workers = 2;
static const double small_size_instructions = 0.8e6;

// With the warm-up.
static double simulated_instructions(const workload *subject) {
  sampling windows = subject->windows;
  if (subject->extent == SIMULATE_SMALL)
    return 1.1 * small_size_instructions;
  double share = subject->extent == SIMULATE_WINDOWS
                     ? (double)(windows.count * windows.length) / (double)windows.total
                     : 1;
  return 2 * share * (double)subject->pilot.fuel_used;
}

static double simulation_seconds(const workload *subject) {
  if (subject->extent == SIMULATE_NOTHING)
    return 0;
  double between_windows = subject->extent == SIMULATE_WINDOWS ? subject->pilot_seconds : 0;
  return (double)subject->engines.count *
         (seconds_a_cell + between_windows +
          (simulated_instructions(subject) * seconds_an_instruction));
}

double simulation_forecast(const harness *lab) {
  double seconds = 0;
  for (size_t i = 0; i < lab->workload_count; i++)
    seconds += simulation_seconds(&lab->workloads[i]);
  return seconds / (double)lab->workers;
}

// The fuel that a run takes when it is metered for windows, without that of a start function.
static uint64_t fuel_of_run(const workload *subject) {
  simulation_task task = {subject->setup, .windows.count = 1};
  vmlab_options options = simulation_options(&task, false);
  vmlab_error error;
  vmlab_program *program =
      vmlab_program_new(subject->module, harness_pilot_engine(subject), &options, &error);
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

// Windows that hold about `instructions` between them. None if the run cannot be cut so finely.
static sampling plan_windows(const workload *subject, double instructions) {
  const double shortest_window = 12e3; // instructions
  sampling windows = {.count = (uint64_t)fmin(instructions / shortest_window, MOST_WINDOWS),
                      .total = fuel_of_run(subject)};
  double share = instructions / (double)subject->pilot.fuel_used;
  windows.length = (uint64_t)ceil(share * (double)windows.total / (double)windows.count);
  return windows.length > 0 && 2 * windows.length <= windows.total / windows.count ? windows
                                                                                   : (sampling){0};
}

void simulation_plan_workload(const harness *lab, workload *subject, double affordable) {
  const double fewest_sampled = 200e3;
  const double most_sampled = 4e6;
  double whole = (double)subject->pilot.fuel_used;
  double sampled = fmax(fewest_sampled, fmin(most_sampled, affordable));
  double reduced = subject->small_argument ? small_size_instructions : sampled;
  subject->extent = SIMULATE_WHOLE;
  if (lab->full || whole <= fmax(affordable, 2 * reduced))
    return;
  if (!subject->small_argument)
    subject->windows = plan_windows(subject, sampled);
  if (subject->small_argument || subject->windows.count > 0)
    subject->extent = subject->small_argument ? SIMULATE_SMALL : SIMULATE_WINDOWS;
}

void simulation_plan(harness *lab) {
  double cells = 0;
  for (size_t i = 0; i < lab->workload_count; i++)
    cells += (double)lab->workloads[i].engines.count;
  double seconds = SIMULATION_SHARE * lab->budget * planned_workers / cells;
  double affordable = (seconds - seconds_a_cell) / (2 * seconds_an_instruction);
  for (size_t i = 0; i < lab->workload_count && lab->simulates; i++)
    if (lab->workloads[i].pilot.error.status == VMLAB_OK)
      simulation_plan_workload(lab, &lab->workloads[i], affordable);
}

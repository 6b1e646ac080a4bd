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
  if (subject->extent == SIMULATE_SMALL)
    return 1.1 * small_size_instructions;
  double share = subject->extent == SIMULATE_WINDOWS ? subject->windows.share : 1;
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

void simulation_plan_workload(const harness *lab, workload *subject, double affordable) {
  const double fewest_sampled = 200e3;
  const double most_sampled = 64e6;
  double whole = (double)subject->pilot.fuel_used;
  double sampled = fmax(fewest_sampled, fmin(most_sampled, affordable));
  double reduced = subject->small_argument ? small_size_instructions : sampled;
  subject->extent = SIMULATE_WHOLE;
  if (lab->full || whole <= fmax(affordable, 2 * reduced))
    return;
  if (!subject->small_argument)
    simulation_place_windows(subject, sampled);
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

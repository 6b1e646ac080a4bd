// One measured run of a cell.
#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/cpu.h"
#include "bench/base/process.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"
#include "bench/outside/placement.h"
#include "bench/results/results.h"

static double page_faults(int whose) {
  struct rusage usage;
  return getrusage(whose, &usage) == 0 ? (double)(usage.ru_minflt + usage.ru_majflt) : NAN;
}

void harness_begin_counting(harness *lab, counter_target target, double *figures) {
  figures[FIGURE_CLOCK_RATE] = cpu_clock_rate();
  figures[FIGURE_ISSUE_RATE] = harness_probe_core(lab, figures[FIGURE_CLOCK_RATE]);
  figures[FIGURE_PAGE_FAULTS] =
      page_faults(target == COUNT_THIS_THREAD ? RUSAGE_THREAD : RUSAGE_CHILDREN);
  if (lab->has_hardware)
    counters_start(&lab->counters, target);
}

void harness_end_counting(harness *lab, counter_target target, double *figures) {
  if (lab->has_hardware) {
    counter_reading reading = counters_stop(&lab->counters);
    lab->counters_scaled = lab->counters_scaled || reading.scaled;
    for (int i = 0; i < COUNTER_COUNT; i++)
      figures[FIGURE_COUNTERS + i] = reading.values[i];
  }
  figures[FIGURE_PAGE_FAULTS] =
      page_faults(target == COUNT_THIS_THREAD ? RUSAGE_THREAD : RUSAGE_CHILDREN) -
      figures[FIGURE_PAGE_FAULTS];
  double clock_rate = cpu_clock_rate();
  figures[FIGURE_CLOCK_RATE] = (figures[FIGURE_CLOCK_RATE] + clock_rate) / 2;
  figures[FIGURE_ISSUE_RATE] =
      fmin(figures[FIGURE_ISSUE_RATE], harness_probe_core(lab, clock_rate));
  if (!lab->has_hardware)
    figures[FIGURE_COUNTERS + COUNTER_CYCLES] =
        figures[FIGURE_CPU_TIME] * 1e-9 * figures[FIGURE_CLOCK_RATE];
}

// The kernel's work for a page's first use is the same on every engine, and would hide their
// differences in a short run. So it is done now, and counts as instantiation.
static void touch_memory(const workload *subject, const vmlab_instance *instance) {
  size_t size = 0;
  volatile uint8_t *memory = vmlab_memory(instance, &size);
  size_t page_size = (size_t)getpagesize();
  for (size_t page = 0; page < subject->page_count && page * page_size < size; page++)
    if (subject->touched[page] & 1) // a locked write faults once, where a read and a write do twice
      __atomic_fetch_add(&memory[page * page_size], 0, __ATOMIC_RELAXED);
}

static outcome run_engine(harness *lab, const workload *subject, const cell *entry,
                          double *figures) {
  watchdog_arm(harness_time_limit(lab, subject));
  trial run;
  double opened = clock_thread();
  guest_setup setup = subject->setup;
  setup.layout = entry->layout.seed;
  // The loop `call` keeps its registers on our own stack, so that moves too.
  volatile char padding[1 + (setup.layout / 7 % 4096)];
  padding[0] = 0;
  (void)padding;
  trial_open(&run, entry->program, &setup);
  if (run.guest.instance)
    touch_memory(subject, run.guest.instance);
  figures[FIGURE_INSTANTIATION_TIME] = (clock_thread() - opened) * 1e9;

  harness_begin_counting(lab, COUNT_THIS_THREAD, figures);
  double wall = clock_wall();
  double start = clock_thread();
  trial_execute(&run);
  figures[FIGURE_CPU_TIME] = (clock_thread() - start) * 1e9;
  figures[FIGURE_REAL_TIME] = (clock_wall() - wall) * 1e9;
  harness_end_counting(lab, COUNT_THIS_THREAD, figures);

  watchdog_arm(0);
  return trial_close(&run);
}

static outcome run_process(harness *lab, const workload *subject, const cell *entry,
                           double *figures) {
  const guest_setup *setup = &subject->setup;
  char *const *guest_environment =
      setup->environment.count > 0 ? setup->environment.items : (char *[]){NULL};
  bool is_native = (entry->kind == CELL_START_UP ? entry[-1].kind : entry->kind) == CELL_NATIVE;
  process_options options = {
      .words = entry->command.items,
      .environment = is_native ? guest_environment : NULL,
      .input = setup->input,
      .input_size = setup->input_size,
      .time_limit = harness_time_limit(lab, subject),
      .awaits_descendants = true,
  };
  outcome result = {0};
  process_result child;
  harness_begin_counting(lab, COUNT_NEXT_CHILD, figures);
  bool started = process_run(&options, &child, &result.error);
  figures[FIGURE_CPU_TIME] = child.cpu_seconds * 1e9;
  figures[FIGURE_REAL_TIME] = child.wall_seconds * 1e9;
  harness_end_counting(lab, COUNT_NEXT_CHILD, figures);
  if (!started)
    return result;

  // The message also serves if the status later proves to be the wrong one.
  process_describe(&child, result.error.message, sizeof result.error.message);
  if (child.signal || child.timed_out)
    result.error.status = child.timed_out ? VMLAB_INTERRUPTED : VMLAB_MISUSE;
  result.exit_code = child.exit_code;
  result.output_digest =
      trial_digest_output(vmlab_module_language(subject->module), child.output, child.output_size);
  bool must_repeat = entry->kind != CELL_START_UP && subject->dependence == WORLD_DECIDES_NOTHING;
  result.digest = (must_repeat ? result.output_digest : 0) + (uint64_t)child.exit_code;
  process_result_free(&child);
  return result;
}

bool harness_run_command(harness *lab, const workload *subject, cell *entry, double *figures) {
  double time_limit = harness_time_limit(lab, subject);
  vmlab_error error = {.message = "was not run: --prepare passed its time limit"};
  if (!outside_prepare(&entry->outside, time_limit, error.message, sizeof error.message)) {
    if (!watchdog_stopping())
      harness_fail(entry, "it %s", error.message);
    return false;
  }
  word_list environment = placement_environment(&entry->outside, arc4random());
  placement_move_code(&entry->outside);
  process_options options = outside_options(&entry->outside, &lab->input, time_limit);
  options.environment = environment.items;
  options.measures_memory = !figures;
  process_result child;
  if (figures)
    harness_begin_counting(lab, COUNT_NEXT_CHILD, figures);
  bool started = process_run(&options, &child, &error);
  if (figures) {
    figures[FIGURE_CPU_TIME] = child.cpu_seconds * 1e9;
    figures[FIGURE_REAL_TIME] = child.wall_seconds * 1e9;
    harness_end_counting(lab, COUNT_NEXT_CHILD, figures);
  } else {
    results_set_number(entry->facts, "peak_memory", child.peak_bytes);
    entry->first.output_digest = child.output_digest;
  }
  if (started)
    process_describe(&child, error.message, sizeof error.message);
  if ((child.exit_code != (int)lab->outside.status || child.timed_out) && !watchdog_stopping())
    harness_fail(entry, "%s%s%s", started ? "it " : "", error.message,
                 child.timed_out ? "; see --time-limit" : "");
  entry->output_varies |= child.output_digest != entry->first.output_digest && !watchdog_stopping();
  process_result_free(&child);
  word_list_free(&environment);
  return !entry->failure && !watchdog_stopping();
}

bool harness_run_cell(harness *lab, const workload *subject, cell *entry, double *figures) {
  if (watchdog_stopping() || entry->failure)
    return false;
  for (int i = 0; i < FIGURE_COUNT; i++)
    figures[i] = NAN;
  if (entry->kind == CELL_COMMAND)
    return harness_run_command(lab, subject, entry, figures);
  outcome result = entry->kind == CELL_ENGINE ? run_engine(lab, subject, entry, figures)
                                              : run_process(lab, subject, entry, figures);
  if (watchdog_stopping())
    return false;
  if (result.error.status != VMLAB_OK)
    harness_fail_from(entry, &result.error);
  else if (entry->has_run && result.digest != entry->first.digest)
    harness_fail(entry, "its output changed from one run to the next");
  if (!entry->has_run)
    entry->first = result;
  entry->has_run = true;
  return !entry->failure;
}

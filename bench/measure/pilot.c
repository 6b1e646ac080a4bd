// A first run of each workload on one engine, to learn how long it is and plan the rest.
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/message.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

double harness_time_limit(const harness *lab, const workload *subject) {
  const double least = 30;
  const double slowest_over_pilot = 20;
  if (lab->time_limit > 0)
    return lab->time_limit;
  bool finished = subject->pilot.error.status == VMLAB_OK;
  return fmax(least, finished ? slowest_over_pilot * subject->pilot_seconds : 0);
}

static outcome run_metered(const harness *lab, workload *subject, const vmlab_program *program,
                           const guest_setup *setup) {
  watchdog_arm(harness_time_limit(lab, subject));
  trial run;
  trial_open(&run, program, setup);
  size_t size = 0;
  uint8_t *memory = run.guest.instance ? vmlab_memory(run.guest.instance, &size) : NULL;
  trial_execute(&run);
  watchdog_arm(0);
  if (memory && !subject->touched) {
    size_t pages = size / (size_t)getpagesize();
    subject->touched = allocate(pages, 1);
    subject->page_count = mincore(memory, size, subject->touched) == 0 ? pages : 0;
  }
  return trial_close(&run);
}

// Runs again with the real clock and random bytes, as a peer will, but with little more work
// allowed. A hash seed moves the work by a few percent, and a program that calibrates itself by
// many times.
static world_dependence try_real_world(harness *lab, workload *subject,
                                       const vmlab_program *program) {
  const uint64_t work = subject->pilot.fuel_used;
  const uint64_t printing = 50000; // other figures take other work to print
  const uint64_t leeway = (work / 4) + printing;
  guest_setup setup = subject->setup;
  setup.virtual_world = false;
  setup.fuel = work + leeway;
  outcome real = run_metered(lab, subject, program, &setup);
  if (real.error.status != VMLAB_OK || real.out_of_fuel || real.fuel_used + leeway < work)
    return WORLD_DECIDES_WORK;
  double difference = fabs((double)real.fuel_used - (double)work);
  if (difference > ((double)work / 50) + (double)printing)
    word_list_addf(
        &lab->notes,
        "%s did %.0f%% %s work with the real clock and random bytes, as it may if it seeds "
        "its hashes. A peer or native build varies so, and the engines do not.",
        subject->name, 100 * difference / (double)work, real.fuel_used > work ? "more" : "less");
  return real.digest == subject->pilot.digest ? WORLD_DECIDES_NOTHING : WORLD_DECIDES_OUTPUT;
}

bool harness_pilot(harness *lab, workload *subject) {
  progress_show(0, "Trying %s", subject->name);
  guest_setup setup = subject->setup;
  if (setup.fuel == GUEST_NO_FUEL_LIMIT)
    setup.fuel = INT64_MAX;
  vmlab_options options = guest_program_options(&setup);
  vmlab_error error;
  vmlab_program *program =
      vmlab_program_new(subject->module, harness_pilot_engine(subject), &options, &error);
  if (!program)
    return complain("%s: %s", subject->name, error.message);
  double start = clock_thread();
  subject->pilot = run_metered(lab, subject, program, &setup);
  subject->pilot_seconds = clock_thread() - start;
  vmlab_status status = subject->pilot.error.status;
  if (status == VMLAB_OK) {
    bool is_cascade = vmlab_module_language(subject->module) == VMLAB_CASCADE;
    results_set_number(subject->facts, is_cascade ? "cascade_instructions" : "wasm_instructions",
                       (double)subject->pilot.fuel_used);
    if (subject->reads_world && (subject->native_path || lab->peer_count > 0))
      subject->dependence = try_real_world(lab, subject, program);
  }
  vmlab_program_free(program);
  // A trap or a time limit may be this engine's fault, so each cell gets its own chance.
  return status == VMLAB_OK || status == VMLAB_TRAP || status == VMLAB_INTERRUPTED ||
         complain("%s: %s", subject->name, subject->pilot.error.message);
}

double harness_round_seconds(const harness *lab, const workload *subject) {
  const double typical_over_pilot = 1.5;
  const double shortest_repetition = 0.004;
  if (subject->pilot.error.status != VMLAB_OK)
    return 0;
  return fmax(typical_over_pilot * subject->pilot_seconds, shortest_repetition) *
         (double)(subject->engines.count + lab->peer_count);
}

// Finds the runs during which another hardware thread used our core, and makes them again. They are
// chosen by a probe and not by their times, so the choice favours no engine and no layout.
#include "bench/base/clock.h"
#include "bench/base/cpu.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"

double harness_probe_core(harness *lab, double clock_rate) {
  double rate = 1000 * cpu_issue_rate(clock_rate);
  double *best = lab->best_issue_rates;
  size_t place = COUNT_OF(lab->best_issue_rates);
  for (; place > 0 && best[place - 1] < rate; place--)
    if (place < COUNT_OF(lab->best_issue_rates))
      best[place] = best[place - 1];
  if (place < COUNT_OF(lab->best_issue_rates))
    best[place] = rate;
  return rate;
}

// A free core's rate is taken to be the least of the best few, any one of which may be a fluke.
static bool is_low(const harness *lab, double rate) {
  return rate < 0.85 * lab->best_issue_rates[COUNT_OF(lab->best_issue_rates) - 1];
}

bool harness_shared_core(const harness *lab, const repetition *run) {
  return is_low(lab, run->figures[FIGURE_ISSUE_RATE]);
}

bool harness_should_repeat(harness *lab, const repetition *run, double deadline) {
  enum { FREE_IN_A_ROW = 3 };
  if (!harness_shared_core(lab, run))
    return false;
  for (int free_probes = 0; clock_wall() < deadline && !watchdog_stopping();) {
    progress_show(lab->ends, "Repeating the runs that shared their core");
    free_probes = is_low(lab, harness_probe_core(lab, cpu_clock_rate())) ? 0 : free_probes + 1;
    if (free_probes == FREE_IN_A_ROW)
      return true;
  }
  return false;
}

void harness_repeat(repetition *run, cell *entry, timing_body body, void *context, void *data) {
  repetition again = *run;
  timing_case only = {entry->name, run->iterations, data, again.figures, false};
  timing_round(&only, 1, FIGURE_COUNT, body, context);
  if (only.finished && again.figures[FIGURE_ISSUE_RATE] > run->figures[FIGURE_ISSUE_RATE])
    *run = again;
}

// A few do no harm, since the estimates trim them away.
void harness_note_shared(harness *lab, size_t shared, size_t runs) {
  if (10 * shared > runs)
    word_list_addf(&lab->notes,
                   "%.0f%% of the runs shared their core with another thread, and time ran out for "
                   "repeating them. That can move one engine against another by more than the "
                   "margins, so measure again when the machine is quieter.",
                   100 * (double)shared / (double)runs);
}

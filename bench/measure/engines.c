// Decides which engines run which workload.
#include "bench/base/message.h"
#include "bench/measure/harness.h"

const vmlab_engine *harness_pilot_engine(const workload *subject) {
  const vmlab_engine *best = vmlab_engine_default_for(vmlab_module_language(subject->module));
  for (size_t i = 0; i < subject->engines.count; i++)
    if (subject->engines.items[i] == best)
      return best;
  return subject->engines.items[0];
}

static bool runs(const workload *subject, const vmlab_engine *engine) {
  for (size_t i = 0; i < subject->engines.count; i++)
    if (subject->engines.items[i] == engine)
      return true;
  return false;
}

// Leaves the harness the engines that some workload has, and returns how many it lost.
static size_t drop_idle_engines(harness *lab) {
  size_t before = lab->engines.count;
  lab->engines.count = 0;
  for (size_t i = 0; i < before; i++) {
    bool used = false;
    for (size_t j = 0; j < lab->workload_count && !used; j++)
      used = runs(&lab->workloads[j], lab->engines.items[i]);
    if (used)
      lab->engines.items[lab->engines.count++] = lab->engines.items[i];
  }
  return before - lab->engines.count;
}

static bool refuse_language(const workload *subject) {
  vmlab_language language = vmlab_module_language(subject->module);
  const vmlab_engine *example = vmlab_engine_default_for(language);
  if (!example)
    return complain("%s: this build has no engine that runs %s", subject->name,
                    vmlab_language_name(language));
  return complain("%s: no engine that -e names runs %s; '%s' is one that does", subject->name,
                  vmlab_language_name(language), vmlab_engine_name(example));
}

// The gate's harness has no engines: it runs those of other builds.
bool harness_assign_engines(harness *lab) {
  for (size_t i = 0; i < lab->workload_count && lab->engines.count > 0; i++) {
    workload *subject = &lab->workloads[i];
    subject->engines = engines_of_language(&lab->engines, vmlab_module_language(subject->module));
    if (subject->engines.count == 0)
      return refuse_language(subject);
  }
  size_t unable = drop_idle_engines(lab);
  if (lab->engines_named && unable > 0)
    word_list_addf(&lab->notes, "Engines of another language were left out: %zu.", unable);
  return true;
}

void harness_keep_usual_engines(harness *lab) {
  if (lab->engines_named || lab->full)
    return;
  size_t able = lab->engines.count;
  for (size_t i = 0; i < lab->workload_count; i++)
    engines_keep_usual(&lab->workloads[i].engines);
  if (drop_idle_engines(lab) > 0)
    word_list_addf(&lab->notes,
                   "Of %zu engines, the usual %zu were chosen. --all measures the whole matrix.",
                   able, lab->engines.count);
}

void harness_fit_engines(harness *lab) {
  const double bearable_over_budget = 2;
  double seconds = 0;
  for (size_t i = 0; i < lab->workload_count; i++)
    seconds += harness_round_seconds(lab, &lab->workloads[i]);
  if (lab->engines_named || lab->full || seconds <= bearable_over_budget * lab->budget)
    return;
  size_t before = lab->engines.count;
  for (workload *subject = lab->workloads; subject < lab->workloads + lab->workload_count;
       subject++)
    engines_keep_neighbours(&subject->engines, harness_pilot_engine(subject));
  if (drop_idle_engines(lab) > 0)
    word_list_addf(&lab->notes,
                   "One run on each of the %zu engines would take about %.0f s, so only %s and "
                   "those that differ from it in one part ran. -e or --all overrides this.",
                   before, seconds, vmlab_engine_name(harness_pilot_engine(lab->workloads)));
}

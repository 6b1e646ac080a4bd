// Turns the cells into the contents of a result file.
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "bench/audit/engine.h"
#include "bench/base/build_facts.h"
#include "bench/base/cpu.h"
#include "bench/base/process.h"
#include "bench/base/statistics.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"

static const char *figure_name(int figure) {
  static const char *const names[] = {"real_time",   "cpu_time",   "instantiation_time",
                                      "page_faults", "clock_rate", "issue_rate"};
  return figure < FIGURE_COUNTERS ? names[figure] : counter_names[figure - FIGURE_COUNTERS];
}

// ---- Entries ----

static double median_of(const cell *entry, int figure) {
  double *values = allocate(entry->repetition_count, sizeof *values);
  size_t count = 0;
  for (size_t i = 0; i < entry->repetition_count; i++)
    if (!isnan(entry->repetitions[i].figures[figure]))
      values[count++] = entry->repetitions[i].figures[figure];
  double median = statistics_median(values, count);
  free(values);
  return median;
}

// Subtracts what the process in `entry[1]` took to do nothing, unless too little would be left.
static void subtract_start_up(harness *lab, cell *entry) {
  const double least_over_start_up = 1.1;
  const cell *idle = entry + 1;
  bool idled = !idle->failure && (entry->kind == CELL_NATIVE || idle->first.exit_code == 0);
  double start_up = median_of(idle, FIGURE_CPU_TIME);
  if (!idled || !(median_of(entry, FIGURE_CPU_TIME) >= least_over_start_up * start_up)) {
    word_list_addf(
        &lab->notes, "%s includes the start of its process, %s%s.", entry->name,
        idled ? "which is nearly all of so short a run" : "as it cannot run an empty program",
        entry->kind == CELL_NATIVE ? ", so the table does not use it" : ", so it is not compared");
    return;
  }
  results_set_number(entry->facts, "start_up_time", round(start_up));
  for (int figure = 0; figure < FIGURE_COUNT; figure++) {
    double part =
        figure == FIGURE_CLOCK_RATE || figure == FIGURE_ISSUE_RATE ? 0 : median_of(idle, figure);
    for (size_t i = 0; i < entry->repetition_count; i++) {
      double *value = &entry->repetitions[i].figures[figure];
      *value = *value >= part ? *value - part : NAN;
    }
  }
  // On a busy machine an idle run can wait longer than a real one takes.
  for (size_t i = 0; i < entry->repetition_count; i++) {
    double *figures = entry->repetitions[i].figures;
    figures[FIGURE_REAL_TIME] = fmax(figures[FIGURE_REAL_TIME], figures[FIGURE_CPU_TIME]);
  }
}

static double setting_up_time(const cell *entry) {
  return results_number(entry->facts, "load_time") + results_number(entry->facts, "lowering_time");
}

// How much longer than in the harness an engine takes in a new process, start-up aside. NAN if that
// was not measured. It is negative if `vmlab run` saves more by lowering only what runs.
static double cold_time(const workload *subject) {
  double warm = NAN;
  double cold = NAN;
  for (size_t i = 0; i < subject->cell_count; i++) {
    const cell *entry = &subject->cells[i];
    if (harness_is_sound_engine(entry) && entry->engine == harness_pilot_engine(subject) &&
        !entry->options.unfused)
      warm = setting_up_time(entry) + median_of(entry, FIGURE_INSTANTIATION_TIME) +
             median_of(entry, FIGURE_CPU_TIME);
    if (entry->kind == CELL_COLD_ENGINE && !entry->failure && !entry[1].failure)
      cold = median_of(entry, FIGURE_CPU_TIME) - median_of(entry + 1, FIGURE_CPU_TIME);
  }
  return cold - warm;
}

// Only an engine that `vmlab run` lowers lazily can gain in a new process, and only its lowering.
static double own_cold_time(const cell *entry, double cold) {
  bool is_lazy = vmlab_engine_language(entry->engine) == VMLAB_WEBASSEMBLY &&
                 strcmp(vmlab_engine_decoding(entry->engine), "direct") == 0;
  double least = is_lazy ? -results_number(entry->facts, "lowering_time") : 0;
  return cold < least ? least : cold;
}

// From the module's bytes to the program's end: all that is left of a peer without its start-up.
// With its start-up still in it, a peer has none, and so is not compared.
static double total_time(const cell *entry, const double *figures) {
  if (entry->kind != CELL_ENGINE)
    return json_object_get(entry->facts, "start_up_time") ? figures[FIGURE_CPU_TIME] : NAN;
  return setting_up_time(entry) + figures[FIGURE_INSTANTIATION_TIME] + figures[FIGURE_CPU_TIME] +
         json_number_value(json_object_get(entry->facts, "cold_time"));
}

static void add_entries(json_t *entries, const cell *entry, size_t family) {
  for (size_t i = 0; i < entry->repetition_count; i++) {
    const repetition *run = &entry->repetitions[i];
    if (isnan(run->figures[FIGURE_REAL_TIME] + run->figures[FIGURE_CPU_TIME]))
      continue; // it was quicker than its start-up, and readers of the format need both times
    json_t *object =
        results_entry(entry->name, family, i, entry->repetition_count, run->iterations);
    for (int figure = 0; figure < FIGURE_COUNT; figure++)
      results_set_number(object, figure_name(figure), round(run->figures[figure]));
    results_set_number(object, "total_time", round(total_time(entry, run->figures)));
    if (entry->kind == CELL_ENGINE)
      results_set_number(object, "layout", run->layout);
    json_object_update_missing(object, entry->facts);
    json_array_append_new(entries, object);
  }
}

static void add_engine_facts(const harness *lab, cell *entry, double cold) {
  results_set_number(entry->facts, "cold_time", own_cold_time(entry, cold));
  if (entry->warm_up.iterations > 0 && !harness_shared_core(lab, &entry->warm_up))
    results_set_number(entry->facts, "warm_up_cycles",
                       round(entry->warm_up.figures[FIGURE_COUNTERS + COUNTER_CYCLES]));
}

static void add_cells(harness *lab, json_t *entries, json_t *failures) {
  size_t family = 0;
  for (size_t i = 0; i < lab->workload_count; i++) {
    const workload *subject = &lab->workloads[i];
    double cold = round(cold_time(subject));
    for (size_t j = 0; j < subject->cell_count; j++) {
      cell *entry = &subject->cells[j];
      if (entry->kind == CELL_START_UP || entry->kind == CELL_COLD_ENGINE)
        continue;
      if (entry->failure && entry->kind == CELL_NATIVE) {
        word_list_addf(&lab->notes, "%s was left out: %s.", entry->name, entry->failure);
      } else if (entry->failure) {
        json_array_append_new(failures, results_failure(entry->name, entry->failure));
      } else if (entry->repetition_count > 0) {
        if (entry->kind == CELL_ENGINE)
          add_engine_facts(lab, entry, cold);
        else if (entry->kind != CELL_COMMAND)
          subtract_start_up(lab, entry);
        add_entries(entries, entry, family++);
      }
    }
  }
}

// ---- Context ----

static const char *source_of(const harness *lab, const char *key) {
  static const char *const exact[] = {
      "dispatches",          "padding",    "prefixes",     "factoring",   "spills",
      "frame_accesses",      "code_bytes", "stream_bytes", "table_bytes", "padding_bytes",
      (REDUCED "dispatches")};
  for (int i = 0; i < COUNTER_COUNT; i++)
    if (lab->has_hardware && lab->counters.member[i] && strcmp(key, counter_names[i]) == 0)
      return "hardware";
  for (size_t i = 0; i < COUNT_OF(exact); i++)
    if (strcmp(key, exact[i]) == 0)
      return "exact";
  if (strcmp(key, "cycles") == 0)
    return "estimated";
  return simulation_gives(key) ? "simulated" : NULL;
}

// Only counters that are in the file get a source.
static json_t *list_sources(const harness *lab, const json_t *entries) {
  json_t *sources = json_object();
  for (size_t i = 0; i < json_array_size(entries); i++) {
    json_t *entry = json_array_get(entries, i);
    for (void *at = json_object_iter(entry); at; at = json_object_iter_next(entry, at)) {
      const char *key = json_object_iter_key(at);
      if (!json_object_get(sources, key) && source_of(lab, key))
        results_set_text(sources, key, source_of(lab, key));
    }
  }
  return sources;
}

static void describe_machine(json_t *about) {
  struct utsname system;
  results_set_text(about, "cpu", cpu_model_name());
  if (uname(&system) == 0)
    results_set_text(about, "kernel", system.release);
  results_set_text(about, "compiler", build_compiler);
  results_set_text(about, "flags", build_flags);
  results_set_text(about, "commit", build_commit);
}

static void describe_engines(const harness *lab, json_t *about) {
  results_set_number(about, "window_shift", (double)lab->setup.window_shift);
  if (lab->setup.factor)
    json_object_set_new(about, "factor", json_true());
  if (lab->setup.fuel != GUEST_NO_FUEL_LIMIT)
    results_set_number(about, "fuel", (double)lab->setup.fuel);
  json_t *fusions = json_object();
  for (size_t i = 0; i < vmlab_engine_count(); i++)
    results_set_number(fusions, vmlab_engine_model(vmlab_engine_at(i)),
                       (double)engines_fusion_count(vmlab_engine_at(i)));
  json_object_set_new(about, "superinstructions", fusions);
  json_t *peers = json_object();
  for (size_t i = 0; i < lab->peer_count; i++) {
    char *line = process_join(&lab->peers[i].command);
    results_set_text(peers, lab->peers[i].name, line);
    free(line);
  }
  json_object_set_new(about, "peers", peers);
}

static void describe_settings(const harness *lab, json_t *about) {
  results_set_text(about, "command", lab->command_line);
  results_set_number(about, "pinned_cpu", lab->cpu >= 0 ? (double)lab->cpu : NAN);
  if (lab->shard_count > 1)
    json_object_set_new(
        about, "shard",
        json_pack("{si si}", "index", (int)lab->shard, "of", (int)lab->shard_count));
  if (lab->simulates) {
    char *simulator = simulation_describe(lab->icache_size);
    results_set_text(about, "simulator", simulator);
    free(simulator);
  }
  (lab->command_count > 0 ? harness_describe_commands : describe_engines)(lab, about);
  json_t *workloads = json_object();
  for (size_t i = 0; i < lab->workload_count; i++)
    json_object_set(workloads, lab->workloads[i].name, lab->workloads[i].facts);
  json_object_set_new(about, "workloads", workloads);
}

static json_t *standard_context(void) {
  char *text = timing_context();
  json_t *document = text ? json_loads(text, 0, NULL) : NULL;
  json_t *context = json_incref(json_object_get(document, "context"));
  json_decref(document);
  free(text);
  return context ? context : json_object();
}

json_t *harness_document(json_t *more, json_t *entries) {
  json_t *about = json_pack("{si ss sb}", "format", RESULTS_FORMAT, "version", VMLAB_VERSION,
                            "partial", watchdog_stopping());
  describe_machine(about);
  json_object_update_new(about, more);
  json_t *context = standard_context();
  json_object_set_new(context, "vmlab", about);
  return json_pack("{so so}", "context", context, "benchmarks", entries);
}

json_t *harness_results(harness *lab) {
  json_t *entries = json_array();
  json_t *failures = json_array();
  add_cells(lab, entries, failures);
  if (lab->counters_scaled)
    word_list_add(&lab->notes, "The hardware counters were shared with another user of them, and "
                               "some readings are scaled up from part of a run.");
  json_t *audits = lab->command_count > 0 ? NULL : audit_for_results(&lab->engines, &lab->notes);
  if (*build_left_out && lab->command_count == 0)
    word_list_add(&lab->notes, build_left_out);
  json_t *notes = json_array();
  for (size_t i = 0; i < lab->notes.count; i++)
    json_array_append_new(notes, results_text(lab->notes.items[i]));

  json_t *about = json_pack("{so}", "sources", list_sources(lab, entries));
  describe_settings(lab, about);
  if (audits)
    json_object_set_new(about, "audit", audits);
  json_object_set_new(about, "failures", failures);
  json_object_set_new(about, "notes", notes);
  return harness_document(about, entries);
}

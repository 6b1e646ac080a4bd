#include "bench/gate/builds.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"

static bool list_engines(const char *program, word_list *names) {
  enum { PATIENCE_SECONDS = 60 };
  if (!process_exists(program))
    return complain("there is no program '%s' to run", program);
  process_options options = {(char *[]){(char *)program, "list", NULL},
                             .time_limit = PATIENCE_SECONDS};
  process_result run;
  gate_sample ending = {0};
  if (gate_sample_run(&options, 0, &run, &ending)) {
    char *rest = run.output;
    for (const char *name; (name = strsep(&rest, "\n"));)
      if (fnmatch("?*/?*/?*", name, 0) == 0)
        word_list_add(names, name);
  }
  process_result_free(&run);
  return names->count > 0 || complain("%s is not a working build of vmlab: its 'list' %s", program,
                                      ending.problem[0] ? ending.problem : "names no engine");
}

static bool check_patterns(const word_list *patterns, const word_list *known) {
  for (size_t i = 0; i < patterns->count; i++) {
    bool matched = false;
    for (size_t j = 0; j < known->count; j++)
      matched |= gate_selects(&(word_list){&patterns->items[i], 1}, known->items[j]);
    if (!matched) {
      char *choices = process_join(known);
      message("no engine of either build matches '%s'; they have: %s", patterns->items[i], choices);
      free(choices);
      return false;
    }
  }
  return true;
}

// Only the name is known, as this program may lack an engine that the builds have. Each language
// but WebAssembly has one model, which is named after it.
static bool can_run(const char *engine, const workload *subject) {
  vmlab_language language = VMLAB_WEBASSEMBLY;
  for (vmlab_language other = 0; other < VMLAB_LANGUAGE_COUNT; other++) {
    const char *name = vmlab_language_name(other);
    if (strncasecmp(engine, name, strlen(name)) == 0 && engine[strlen(name)] == '/')
      language = other;
  }
  return language == vmlab_module_language(subject->module);
}

static void add_cells(build_pair *builds, const word_list *engines, const char *lacking_side,
                      gate_result *result) {
  for (size_t i = 0; i < builds->lab.workload_count; i++) {
    const workload *subject = &builds->lab.workloads[i];
    for (size_t j = 0; j < engines->count; j++) {
      if (!can_run(engines->items[j], subject))
        continue;
      char *name = format_text("%s/%s", subject->name, engines->items[j]);
      gate_cell *added = gate_add_cell(result, name);
      if (lacking_side)
        gate_explain(added, VERDICT_FAILED, format_text("missing from the %s build", lacking_side));
      else
        builds->cells[builds->cell_count++] = (build_cell){subject, engines->items[j]};
      free(name);
    }
  }
}

static bool has_cell(const gate_result *result, const workload *subject) {
  size_t length = strlen(subject->name);
  for (size_t i = 0; i < result->count; i++)
    if (strncmp(result->cells[i].name, subject->name, length) == 0 &&
        result->cells[i].name[length] == '/')
      return true;
  return false;
}

// A bundled workload that was not asked for by name may go without.
static bool check_languages(const build_pair *builds, const gate_result *result) {
  for (size_t i = 0; i < builds->lab.workload_count; i++) {
    const workload *subject = &builds->lab.workloads[i];
    if (!has_cell(result, subject) && (builds->files.count > 0 || result->count == 0))
      return complain("%s: none of the chosen engines runs %s", subject->name,
                      vmlab_language_name(vmlab_module_language(subject->module)));
  }
  return true;
}

// Sorts the engines that the user wants into those that both builds have, and those that one lacks.
static bool choose_engines(build_pair *builds, word_list lacking[SIDE_COUNT]) {
  word_list offered[SIDE_COUNT] = {0};
  word_list known = {0};
  bool usable = true;
  for (size_t side = 0; side < SIDE_COUNT && usable; side++) {
    usable = list_engines(builds->programs[side].items[0], &offered[side]);
    for (size_t i = 0; i < offered[side].count; i++)
      if (!word_list_contains(&known, offered[side].items[i]))
        word_list_add(&known, offered[side].items[i]);
  }
  usable = usable && check_patterns(&builds->patterns, &known);
  for (size_t i = 0; i < known.count; i++) {
    word_list *kind = &builds->engines;
    for (size_t side = 0; side < SIDE_COUNT; side++)
      if (!word_list_contains(&offered[side], known.items[i]))
        kind = &lacking[side];
    if (gate_selects(&builds->patterns, known.items[i]))
      word_list_add(kind, known.items[i]);
  }
  word_list_free(&offered[SIDE_BASE]);
  word_list_free(&offered[SIDE_NEW]);
  word_list_free(&known);
  return usable;
}

typedef struct {
  const build_pair *builds;
  char *source; // as the first sample gave it
  bool scaled;
} cycle_sampler;

// `sample` prints the cycles, the digest and the source, and on a second line "scaled" if they are.
static void read_sample(cycle_sampler *sampler, char *line, gate_sample *sample) {
  char *end = NULL;
  double cycles = strtod(line, &end);
  sample->digest = strtoull(end, &end, 16);
  char *source = end + strspn(end, " ");
  sampler->scaled |= strstr(source, "\nscaled") != NULL;
  source[strcspn(source, "\n")] = '\0';
  if (!(cycles > 0) || !*source)
    return;
  if (!sampler->source)
    sampler->source = format_text("%s", source);
  if (strcmp(source, sampler->source) != 0)
    snprintf(sample->problem, sizeof sample->problem, "gave %s cycles, where others were %s",
             source, sampler->source);
  sample->value = cycles;
}

// Each sample is a process of its own. A lasting one would keep its luck with addresses and
// physical pages, which no number of samples could then average away.
static void measure_cycles(void *data, const sample_request *request, gate_sample *sample) {
  cycle_sampler *sampler = data;
  const build_pair *builds = sampler->builds;
  const workload *subject = builds->cells[request->cell].subject;
  word_list words = {0};
  word_list_add(&words, builds->programs[request->side].items[request->layout]);
  word_list_add(&words, "sample");
  word_list_addf(&words, "--engine=%s", builds->cells[request->cell].engine);
  word_list_addf(&words, "--scratch=%s/samples", builds->job->scratch);
  guest_write_options(&subject->setup, &words);
  word_list_add(&words, subject->module_path);
  word_list_add(&words, "--");
  guest_write_arguments(&subject->setup, &words);
  process_options options = {words.items, .input = subject->setup.input,
                             .input_size = subject->setup.input_size,
                             .time_limit = request->time_limit};
  process_result run;
  if (gate_sample_run(&options, 0, &run, sample))
    read_sample(sampler, run.output, sample);
  process_result_free(&run);
  word_list_free(&words);
}

static pair_finding check_digests(void *data, size_t index, const gate_sample *pair,
                                  gate_cell *cell) {
  (void)data, (void)index;
  if (pair[SIDE_BASE].digest != pair[SIDE_NEW].digest)
    gate_explain(cell, VERDICT_FAILED, format_text("the two sides compute different results"));
  return PAIR_COUNTS;
}

static void gate_cycles(const build_pair *builds, gate_result *result) {
  cycle_sampler sampler = {.builds = builds};
  gate_run_pairs(&(pair_plan){.measure = measure_cycles,
                              .inspect = check_digests,
                              .data = &sampler,
                              .layouts = builds->programs[SIDE_BASE].count,
                              .max_time = gate_max_time(builds->job, result->count)},
                 result);
  if (sampler.source)
    result->source = format_text("%s%s", sampler.source, sampler.scaled ? GATE_SCALED_MARK : "");
  free(sampler.source);
}

bool gate_builds(build_pair *builds, gate_result *result) {
  builds->lab.scratch = builds->job->scratch;
  builds->lab.input_path = builds->job->input_path;
  builds->lab.input_patience = GATE_INPUT_PATIENCE;
  builds->lab.without_native = true;
  builds->lab.scale = 1;
  builds->lab.shard = builds->lab.shard_count = 1;
  word_list lacking[SIDE_COUNT] = {0};
  bool usable =
      choose_engines(builds, lacking) && harness_load_workloads(&builds->lab, &builds->files);
  builds->cells = allocate(builds->lab.workload_count * builds->engines.count, sizeof(build_cell));
  if (usable)
    add_cells(builds, &builds->engines, NULL, result);
  for (size_t side = 0; side < SIDE_COUNT; side++) {
    if (usable)
      add_cells(builds, &lacking[side], gate_side_names[side], result);
    word_list_free(&lacking[side]);
  }
  usable = usable && check_languages(builds, result);
  if (usable)
    (builds->job->metric == METRIC_CYCLES ? gate_cycles : gate_build_counts)(builds, result);
  if (!result->source)
    result->source = format_text("absent");
  return usable;
}

void build_pair_free(build_pair *builds) {
  builds->lab.scratch = NULL; // it is the job's
  harness_free(&builds->lab);
  word_list_free(&builds->programs[SIDE_BASE]);
  word_list_free(&builds->programs[SIDE_NEW]);
  word_list_free(&builds->patterns);
  word_list_free(&builds->files);
  word_list_free(&builds->engines);
  free(builds->cells);
}

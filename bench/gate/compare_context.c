// Whether two result files were measured alike.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/gate/compare.h"
#include "bench/measure/simulation.h"

static char *spell(const json_t *value) {
  if (!value || json_is_string(value))
    return format_text("%s", value ? json_string_value(value) : "none");
  return json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY);
}

static void check(word_list *differences, const char *what, const json_t *base, const json_t *new,
                  const char *key) {
  const json_t *values[] = {json_object_get(base, key), json_object_get(new, key)};
  if (values[0] == values[1] || json_equal(values[0], values[1]) ||
      results_number(base, key) == results_number(new, key))
    return;
  char *texts[] = {spell(values[0]), spell(values[1])};
  word_list_addf(differences, "%s differs: %s against %s", what, texts[0], texts[1]);
  free(texts[0]);
  free(texts[1]);
}

// Google Benchmark records no model name. Its clock rate is that of one moment, and tells nothing.
static void check_plain_cpu(word_list *differences, const json_t *base, const json_t *new) {
  check(differences, "the CPU count", base, new, "num_cpus");
  check(differences, "the CPU cache layout", base, new, "caches");
}

const char *compare_source(const results *file, gate_metric metric) {
  const char *whole = results_source(file, gate_metric_names[metric]);
  char *reduced_name = format_text(REDUCED "%s", gate_metric_names[metric]);
  const char *reduced = results_source(file, reduced_name);
  free(reduced_name);
  return whole || metric == METRIC_DISPATCHES ? whole : reduced;
}

static bool is_source(const char *source, const char *name) {
  return source && strcmp(source, name) == 0;
}

static bool is_compared(const comparison *files, const char *workload_name) {
  size_t length = strlen(workload_name);
  for (size_t i = 0; i < files->base->count; i++) {
    const char *name = files->base->cells[i].name;
    if (strncmp(name, workload_name, length) == 0 && name[length] == '/' &&
        compare_selects(files, name))
      return true;
  }
  return false;
}

static void check_workloads(word_list *differences, const comparison *files, bool simulated) {
  json_t *workloads = json_object_get(files->base->vmlab, "workloads");
  for (void *at = json_object_iter(workloads); at; at = json_object_iter_next(workloads, at)) {
    const char *name = json_object_iter_key(at);
    const json_t *base = json_object_iter_value(at);
    const json_t *new = json_object_get(json_object_get(files->new->vmlab, "workloads"), name);
    if (!new || !is_compared(files, name))
      continue; // its cells fail as missing
    char *digest = format_text("the digest of the workload %s", name);
    char *part = format_text("the simulated part of the workload %s", name);
    check(differences, digest, base, new, "xxh3");
    if (simulated)
      check(differences, part, base, new, "simulation");
    free(digest);
    free(part);
  }
}

word_list compare_differences(const comparison *files) {
  word_list differences = {0};
  if (compares_time(files)) {
    if (files->base->vmlab || files->new->vmlab)
      word_list_add(&differences, "the source differs: one file is vmlab's, and the other is not");
    else if (results_are_hyperfine(files->base) != results_are_hyperfine(files->new))
      word_list_add(&differences,
                    "the source differs: one file is hyperfine's, and the other is not");
    check_plain_cpu(&differences, files->base->context, files->new->context);
    return differences;
  }
  const char *base = compare_source(files->base, files->metric);
  const char *new = compare_source(files->new, files->metric);
  if (base && new && strcmp(base, new) != 0)
    word_list_addf(&differences, "the source of %s differs: %s against %s",
                   gate_metric_names[files->metric], base, new);
  bool simulated = is_source(base, "simulated") && is_source(new, "simulated");
  if (simulated)
    check(&differences, "the simulator", files->base->vmlab, files->new->vmlab, "simulator");
  if (files->metric == METRIC_CYCLES || is_source(base, "hardware"))
    check(&differences, "the CPU", files->base->vmlab, files->new->vmlab, "cpu");
  check_workloads(&differences, files, simulated);
  return differences;
}

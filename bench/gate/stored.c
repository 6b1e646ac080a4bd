#include "bench/gate/stored.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/gate/pairs.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

typedef struct {
  json_t *timed, *untimed, *failures;
  const char *key;
  bool of_commands; // a build's sample is a process that does more than what is measured
  size_t families;
} entry_lists;

static void add_side(entry_lists *lists, const gate_cell *verdict, gate_side side,
                     const char *name) {
  if (verdict->verdict == VERDICT_FAILED) {
    json_array_append_new(lists->failures, results_failure(name, verdict->note));
    return;
  }
  gate_reading only = {.value = side == SIDE_BASE ? verdict->base : verdict->new};
  size_t count = verdict->pairs ? verdict->samples : verdict->samples > 0;
  for (size_t i = 0; i < count; i++) {
    const gate_reading *run = verdict->pairs ? &verdict->pairs[i][side] : &only;
    json_t *entry = results_entry(name, lists->families, i, count, 1);
    bool is_timed = lists->of_commands && !isnan(run->cpu_seconds);
    results_set_number(entry, lists->key, round(run->value));
    if (is_timed) {
      results_set_number(entry, "real_time", round(1e9 * run->wall_seconds));
      results_set_number(entry, "cpu_time", round(1e9 * run->cpu_seconds));
      json_object_set_new(entry, "sliced", json_boolean(run->is_sliced));
    }
    if (run->order > 0)
      results_set_number(entry, "layout", (double)run->order);
    json_array_append_new(is_timed ? lists->timed : lists->untimed, entry);
  }
  lists->families++;
}

static json_t *describe_verdict(const gate_cell *verdict) {
  json_t *object = json_object();
  results_set_text(object, "name", verdict->name);
  results_set_text(object, "verdict", gate_verdict_name(verdict->verdict));
  results_set_number(object, "base", verdict->base);
  results_set_number(object, "new", verdict->new);
  results_set_number(object, "ratio", verdict->ratio.estimate);
  results_set_number(object, "low", verdict->ratio.low > 0 ? verdict->ratio.low : NAN);
  results_set_number(object, "high", verdict->ratio.high);
  results_set_number(object, "pairs", (double)verdict->samples);
  if (verdict->note)
    results_set_text(object, "note", verdict->note);
  return object;
}

static json_t *describe_gate(const gate_result *result) {
  json_t *cells = json_array();
  for (size_t i = 0; i < result->count; i++)
    json_array_append_new(cells, describe_verdict(&result->cells[i]));
  json_t *gate =
      json_pack("{ss ss sf so}", "verdict", gate_verdict_name(gate_overall(result)), "metric",
                result->figure, "threshold", result->threshold, "cells", cells);
  if (result->method)
    results_set_text(gate, "pairs", result->method);
  return gate;
}

// A slash would end the workload's part of an entry's name.
static void add_cell(entry_lists *lists, const gate_cell *verdict) {
  for (gate_side side = 0; side < SIDE_COUNT; side++) {
    char *name = format_text("%s/" COMMAND_PREFIX "%s", verdict->name, gate_side_names[side]);
    for (size_t i = 0; verdict->name[i]; i++)
      if (name[i] == '/')
        name[i] = ':';
    add_side(lists, verdict, side, name);
    free(name);
  }
}

bool gate_store(const gate_result *result, const json_t *workloads, const char *command_line,
                const char *path) {
  entry_lists lists = {
      json_array(), json_array(), json_array(), result->figure, json_object_size(workloads) > 0, 0};
  if (lists.of_commands && strcmp(lists.key, "dispatches") == 0)
    lists.key = "indirect_branches";
  for (size_t i = 0; i < result->count; i++)
    add_cell(&lists, &result->cells[i]);
  json_t *about =
      json_pack("{s{ss#} s{s{so} s{so}} so so so so}", "sources", lists.key, result->source,
                (int)strcspn(result->source, " ,"), "commands", "base", "command",
                results_text(result->base_name), "new", "command", results_text(result->new_name),
                "workloads", json_deep_copy(workloads), "gate", describe_gate(result), "untimed",
                lists.untimed, "failures", lists.failures);
  results_set_text(about, "command", command_line);
  json_t *document = harness_document(about, lists.timed);
  vmlab_error error;
  bool written = results_write(document, path, &error) || complain("%s", error.message);
  json_decref(document);
  return written;
}

// Sorts the entries of a result file into cells.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/results/results.h"

const result_cell *results_find(const results *file, const char *name) {
  const json_t *position = json_object_get(file->index, name);
  return position ? &file->cells[json_integer_value(position)] : NULL;
}

static result_cell *cell_named(results *file, const char *name) {
  const json_t *position = json_object_get(file->index, name);
  if (position)
    return &file->cells[json_integer_value(position)];
  json_object_set_new(file->index, name, json_integer((json_int_t)file->count));
  const char *kept_name = json_object_iter_key(json_object_iter_at(file->index, name));
  file->cells[file->count] =
      (result_cell){kept_name, .repetitions = json_array(), .aggregates = json_object()};
  return &file->cells[file->count++];
}

static const char *name_of(const json_t *entry) {
  return results_string(entry, "run_name", results_string(entry, "name", NULL));
}

static bool is_complexity_fit(const json_t *entry) {
  const char *aggregate = results_string(entry, "aggregate_name", "");
  return strcmp(aggregate, "BigO") == 0 || strcmp(aggregate, "RMS") == 0 ||
         json_object_get(entry, "big_o");
}

static void add_entry(result_cell *cell, json_t *entry) {
  const char *aggregate = results_string(entry, "aggregate_name", NULL);
  if (json_is_true(json_object_get(entry, "error_occurred"))) {
    cell->failure = results_string(entry, "error_message", "failed");
    cell->skipped = false;
  } else if (json_is_true(json_object_get(entry, "skipped"))) {
    cell->skipped = !cell->failure || cell->skipped;
    cell->failure =
        cell->skipped ? results_string(entry, "skip_message", "skipped") : cell->failure;
  } else if (aggregate) {
    json_object_set(cell->aggregates, aggregate, entry);
  } else {
    json_array_append(cell->repetitions, entry);
  }
}

// ---- Several benchmarks under one name ----

// Text that sorts the benchmarks of a name in the order of their registration, whatever order they
// ran in. Old files have no indices, and joined ones reuse them: there a repetition or aggregate
// that comes again belongs to the next benchmark. `seen` counts those.
static char *identify(const json_t *entry, json_t *seen) {
  double family = fmax(results_number(entry, "family_index"), 0);
  double instance = fmax(results_number(entry, "per_family_instance_index"), 0);
  double repetition = results_number(entry, "repetition_index");
  const char *aggregate = results_string(entry, "aggregate_name", "");
  char *key =
      format_text("%.0f %.0f %.0f %s/%s", family, instance, repetition, aggregate, name_of(entry));
  json_int_t earlier = json_integer_value(json_object_get(seen, key));
  json_object_set_new(seen, key, json_integer(earlier + (*aggregate || !isnan(repetition))));
  free(key);
  return format_text("%012lld %012.0f %012.0f", earlier, family, instance);
}

// The second benchmark of a name is "NAME #2".
static char *distinguish(const char *name, const char *identity, json_t *namesakes) {
  size_t rank = 1;
  for (void *at = json_object_iter(namesakes); at; at = json_object_iter_next(namesakes, at))
    rank += strcmp(json_object_iter_key(at), identity) < 0;
  return rank > 1 ? format_text("%s #%zu", name, rank) : format_text("%s", name);
}

static void add_plain_entries(results *file, const json_t *entries) {
  json_t *seen = json_object();
  json_t *by_name = json_object();
  word_list identities = {0};
  for (size_t i = 0; i < json_array_size(entries); i++) {
    const json_t *entry = json_array_get(entries, i);
    char *identity = identify(entry, seen);
    word_list_add(&identities, identity);
    if (!json_object_get(by_name, name_of(entry)))
      json_object_set_new(by_name, name_of(entry), json_object());
    if (!is_complexity_fit(entry))
      json_object_set_new(json_object_get(by_name, name_of(entry)), identity, json_true());
    free(identity);
  }
  for (size_t i = 0; i < identities.count; i++) {
    json_t *entry = json_array_get(entries, i);
    char *name =
        distinguish(name_of(entry), identities.items[i], json_object_get(by_name, name_of(entry)));
    if (!is_complexity_fit(entry))
      add_entry(cell_named(file, name), entry);
    free(name);
  }
  word_list_free(&identities);
  json_decref(by_name);
  json_decref(seen);
}

// ---- Files ----

static const char *index_cells(results *file) {
  const json_t *entries = json_object_get(file->root, "benchmarks");
  const json_t *lists[] = {entries, json_object_get(file->vmlab, "untimed"),
                           json_object_get(file->vmlab, "failures")};
  if (!json_is_array(entries))
    return "it has no \"benchmarks\" list, so it is not a result file";
  if (file->vmlab && results_number(file->vmlab, "format") != RESULTS_FORMAT)
    return "its format is not one that this version of vmlab reads";
  size_t count = 0;
  for (size_t list = 0; list < COUNT_OF(lists); list++)
    for (size_t i = 0; i < json_array_size(lists[list]); i++, count++)
      if (!name_of(json_array_get(lists[list], i)))
        return "one of its benchmarks has no name";
  file->cells = allocate(count, sizeof *file->cells);
  if (!file->vmlab)
    add_plain_entries(file, entries);
  for (size_t list = 0; file->vmlab && list < COUNT_OF(lists); list++) {
    for (size_t i = 0; i < json_array_size(lists[list]); i++) {
      json_t *entry = json_array_get(lists[list], i);
      add_entry(cell_named(file, name_of(entry)), entry);
    }
  }
  return NULL;
}

bool results_from_json(json_t *root, results *file, vmlab_error *error) {
  json_t *context = json_object_get(root, "context");
  *file = (results){root, context, json_object_get(context, "vmlab"), .index = json_object()};
  const char *problem = index_cells(file);
  if (problem) {
    vmlab_fail(error, VMLAB_MALFORMED, "%s", problem);
    results_free(file);
  }
  return !problem;
}

void results_free(results *file) {
  for (size_t i = 0; i < file->count; i++) {
    json_decref(file->cells[i].repetitions);
    json_decref(file->cells[i].aggregates);
  }
  free(file->cells);
  json_decref(file->index);
  json_decref(file->root);
  *file = (results){0};
}

#include "bench/results/merge.h"

#include <stdlib.h>
#include <string.h>

// Google Benchmark's tools sort by family, so each part's families follow those before it.
static json_t *join_entries(const merge_part *parts, size_t count) {
  json_t *entries = json_array();
  double family = 0;
  for (const merge_part *part = parts; part < parts + count; part++) {
    for (const result_cell *cell = part->file.cells; cell < part->file.cells + part->file.count;
         cell++) {
      for (size_t i = 0; i < json_array_size(cell->repetitions); i++)
        results_set_number(json_array_get(cell->repetitions, i), "family_index", family);
      json_array_extend(entries, cell->repetitions);
      family += json_array_size(cell->repetitions) > 0;
    }
  }
  return entries;
}

// Where the parts differ, the text names each of their values.
static void join_text(json_t *joined, const json_t *const *objects, size_t count, const char *key) {
  word_list seen = {0};
  char *text = NULL;
  for (size_t i = 0; i < count; i++) {
    const char *value = results_string(objects[i], key, NULL);
    if (!value || word_list_contains(&seen, value))
      continue;
    word_list_add(&seen, value);
    char *longer = text ? format_text("%s and %s", text, value) : format_text("%s", value);
    free(text);
    text = longer;
  }
  if (text)
    results_set_text(joined, key, text);
  free(text);
  word_list_free(&seen);
}

static void join_machines(json_t *about, const merge_part *parts, size_t count) {
  const json_t **objects = (const json_t **)allocate(count, sizeof(void *));
  for (size_t i = 0; i < count; i++)
    objects[i] = parts[i].file.vmlab;
  join_text(about, objects, count, "cpu");
  join_text(about, objects, count, "kernel");
  join_text(about, objects, count, "simulator");
  for (size_t i = 0; i < count; i++)
    objects[i] = json_object_get(parts[i].file.vmlab, "sources");
  json_t *sources = json_object_get(about, "sources");
  for (void *at = json_object_iter(sources); at; at = json_object_iter_next(sources, at))
    join_text(sources, objects, count, json_object_iter_key(at));
  free((void *)objects);
}

static json_t *describe_part(const results *file) {
  static const char *const keys[] = {"shard", "command", "cpu", "kernel", "pinned_cpu", "sources"};
  json_t *part = json_object();
  json_object_set(part, "date", json_object_get(file->context, "date"));
  json_object_set(part, "host_name", json_object_get(file->context, "host_name"));
  for (size_t i = 0; i < COUNT_OF(keys); i++)
    json_object_set(part, keys[i], json_object_get(file->vmlab, keys[i]));
  json_t *names = json_array();
  json_t *workloads = json_object_get(file->vmlab, "workloads");
  for (void *at = json_object_iter(workloads); at; at = json_object_iter_next(workloads, at))
    json_array_append_new(names, json_string(json_object_iter_key(at)));
  json_object_set_new(part, "workloads", names);
  return part;
}

// Objects gain the keys that they lack, and arrays the items.
static void absorb(json_t *about, const json_t *more, const char *key) {
  json_t *ours = json_object_get(about, key);
  json_t *theirs = json_object_get(more, key);
  if (!ours && theirs)
    json_object_set_new(about, key, json_deep_copy(theirs));
  json_object_update_missing(ours, theirs);
  for (size_t i = 0; ours && i < json_array_size(theirs); i++) {
    bool known = false;
    for (size_t j = 0; j < json_array_size(ours) && !known; j++)
      known = json_equal(json_array_get(ours, j), json_array_get(theirs, i));
    if (!known)
      json_array_append(ours, json_array_get(theirs, i));
  }
}

static void add_notes(json_t *about, const merge_part *parts, const word_list *gaps) {
  json_t *notes = json_array();
  for (size_t i = 0; i < gaps->count; i++) {
    char *note = format_text("A gap among the merged parts: %s.", gaps->items[i]);
    json_array_append_new(notes, results_text(note));
    free(note);
  }
  bool mixed = false;
  for (size_t i = 0; i < 2; i++) {
    const json_t *whole = i ? json_object_get(about, "sources") : about;
    const json_t *first = i ? json_object_get(parts->file.vmlab, "sources") : parts->file.vmlab;
    const char *key = i ? "cycles" : "cpu";
    mixed = mixed || strcmp(results_string(whole, key, ""), results_string(first, key, "")) != 0;
  }
  if (mixed)
    json_array_append_new(notes, json_string("The parts differ in their CPU or their source of "
                                             "cycles. Each workload ran on one machine, so ratios "
                                             "between engines hold; means of cycles mix them."));
  json_t *more = json_pack("{so}", "notes", notes);
  absorb(about, more, "notes");
  json_decref(more);
}

json_t *merge_join(const merge_part *parts, size_t count, const word_list *gaps) {
  static const char *const gathered[] = {"sources", "peers",    "commands", "workloads",
                                         "audit",   "failures", "notes"};
  json_t *context = json_deep_copy(parts->file.context);
  json_t *about = json_object_get(context, "vmlab");
  json_t *described = json_array();
  for (const merge_part *part = parts; part < parts + count; part++) {
    for (size_t i = 0; i < COUNT_OF(gathered) && part > parts; i++)
      absorb(about, part->file.vmlab, gathered[i]);
    json_t *earlier = json_object_get(part->file.vmlab, "parts");
    if (json_array_extend(described, earlier) != 0)
      json_array_append_new(described, describe_part(&part->file));
  }
  join_machines(about, parts, count);
  add_notes(about, parts, gaps);
  if (json_object_del(about, "shard") == 0) {
    char *command = merge_shared_command(&parts->file);
    results_set_text(about, "command", command);
    free(command);
  } else if (count > 1) {
    json_object_del(about, "command");
  }
  json_object_del(about, "pinned_cpu");
  json_object_set_new(about, "partial", json_boolean(gaps->count > 0));
  json_object_set_new(about, "parts", described);
  return json_pack("{so so}", "context", context, "benchmarks", join_entries(parts, count));
}

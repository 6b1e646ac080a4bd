// Joins the files of another Google Benchmark program, or of hyperfine.
#include <math.h>

#include "bench/results/merge.h"

static bool agree_in(const results *one, const results *other, const char *key) {
  const json_t *values[] = {json_object_get(one->context, key),
                            json_object_get(other->context, key)};
  return values[0] == values[1] || json_equal(values[0], values[1]);
}

static void check_distinct(const merge_part *one, const merge_part *other, word_list *conflicts) {
  for (size_t i = 0; i < one->file.count; i++) {
    if (results_find(&other->file, one->file.cells[i].name)) {
      word_list_addf(conflicts, "%s and %s both have the benchmark %s", one->path, other->path,
                     one->file.cells[i].name);
      return;
    }
  }
}

// Such a file can name only one machine, and `compare` goes by that.
void merge_check_plain(const merge_part *parts, size_t count, word_list *conflicts) {
  for (const merge_part *part = parts + 1; part < parts + count; part++) {
    if (results_are_hyperfine(&parts->file) != results_are_hyperfine(&part->file))
      word_list_addf(conflicts, "of %s and %s, one is hyperfine's and the other is not",
                     parts->path, part->path);
    else if (!agree_in(&parts->file, &part->file, "num_cpus") ||
             !agree_in(&parts->file, &part->file, "caches"))
      word_list_addf(conflicts, "%s and %s differ in their CPU's count or caches", parts->path,
                     part->path);
    for (const merge_part *earlier = parts; earlier < part; earlier++)
      check_distinct(earlier, part, conflicts);
  }
}

// results_read has turned each NaN into an empty array.
static void drop_absent_figures(json_t *entry) {
  for (void *at = json_object_iter(entry), *next; at; at = next) {
    const json_t *value = json_object_iter_value(at);
    next = json_object_iter_next(entry, at);
    if (json_is_array(value) && json_array_size(value) == 0)
      json_object_del(entry, json_object_iter_key(at));
  }
}

// Google Benchmark's tools sort by family, so each part's families follow those before it.
json_t *merge_join_plain(const merge_part *parts, size_t count) {
  json_t *entries = json_array();
  double families = 0;
  for (const merge_part *part = parts; part < parts + count; part++) {
    const json_t *more = json_object_get(part->file.root, "benchmarks");
    double first = families;
    for (size_t i = 0; i < json_array_size(more); i++) {
      json_t *entry = json_deep_copy(json_array_get(more, i));
      double family = first + results_number(entry, "family_index");
      results_set_number(entry, "family_index", family);
      families = fmax(families, family + 1);
      drop_absent_figures(entry);
      json_array_append_new(entries, entry);
    }
  }
  json_t *context = parts->file.context ? json_deep_copy(parts->file.context) : json_object();
  return json_pack("{so so}", "context", context, "benchmarks", entries);
}

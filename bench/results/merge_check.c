// Whether parts belong together, and whether all are there.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/process.h"
#include "bench/results/merge.h"

// 0 for a file that is no shard.
static double shard_figure(const merge_part *part, const char *key) {
  return fmax(results_number(json_object_get(part->file.vmlab, "shard"), key), 0);
}

static int by_shard(const void *left, const void *right) {
  double difference = shard_figure(left, "index") - shard_figure(right, "index");
  return (difference > 0) - (difference < 0);
}

// How many words the flag at `words` takes up, if it is one that may differ between shards.
static size_t own_flag_length(char *const *words) {
  static const char *const flags[] = {"--shard", "--output", "--cpu", "-o"};
  for (size_t i = 0; i < COUNT_OF(flags); i++) {
    size_t length = strlen(flags[i]);
    if (strcmp(words[0], flags[i]) == 0)
      return 2;
    if (strncmp(words[0], flags[i], length) == 0 && (length == 2 || words[0][length] == '='))
      return 1;
  }
  return 0;
}

char *merge_shared_command(const results *file) {
  word_list words = {0};
  word_list kept = {0};
  vmlab_error ignored;
  process_split(results_string(file->vmlab, "command", ""), &words, &ignored);
  for (size_t i = 0; i < words.count;) {
    size_t skipped = word_list_contains(&kept, "--") ? 0 : own_flag_length(&words.items[i]);
    if (skipped == 0)
      word_list_add(&kept, words.items[i]);
    i += skipped ? skipped : 1;
  }
  char *line = kept.count > 0 ? process_join(&kept) : format_text("%s", "");
  word_list_free(&kept);
  word_list_free(&words);
  return line;
}

// Engines and commands have no ranking in common, and one NAME must be one program throughout.
static bool check_commands(const merge_part *first, const merge_part *part, word_list *conflicts) {
  json_t *ours = json_object_get(first->file.vmlab, "commands");
  json_t *theirs = json_object_get(part->file.vmlab, "commands");
  if (!ours != !theirs) {
    word_list_addf(conflicts, "of %s and %s, one is of engines and the other of commands",
                   first->path, part->path);
    return false;
  }
  for (void *at = json_object_iter(ours); at; at = json_object_iter_next(ours, at)) {
    const json_t *namesake = json_object_get(theirs, json_object_iter_key(at));
    if (namesake && !json_equal(namesake, json_object_iter_value(at)))
      word_list_addf(conflicts,
                     "%s and %s differ in the command %s, or in its program; report sets such runs "
                     "side by side",
                     first->path, part->path, json_object_iter_key(at));
  }
  return true;
}

static void check_alike(const merge_part *first, const merge_part *part, word_list *conflicts) {
  static const char *const keys[] = {"version",      "commit", "compiler", "flags",
                                     "window_shift", "factor", "fuel"};
  for (size_t i = 0; i < COUNT_OF(keys); i++) {
    const json_t *ours = json_object_get(first->file.vmlab, keys[i]);
    const json_t *theirs = json_object_get(part->file.vmlab, keys[i]);
    if (ours != theirs && !json_equal(ours, theirs))
      word_list_addf(conflicts, "%s and %s differ in \"%s\"; report sets such runs side by side",
                     first->path, part->path, keys[i]);
  }
  if (shard_figure(first, "of") != shard_figure(part, "of")) {
    word_list_addf(conflicts, "%s is one of %.0f shards, and %s one of %.0f", first->path,
                   fmax(shard_figure(first, "of"), 1), part->path,
                   fmax(shard_figure(part, "of"), 1));
    return;
  }
  char *commands[] = {merge_shared_command(&first->file), merge_shared_command(&part->file)};
  if (shard_figure(first, "of") > 0 && strcmp(commands[0], commands[1]) != 0)
    word_list_addf(conflicts, "%s is a shard of '%s', and %s of '%s'", first->path, commands[0],
                   part->path, commands[1]);
  free(commands[0]);
  free(commands[1]);
}

static void check_distinct(const merge_part *one, const merge_part *other, word_list *conflicts) {
  double index = shard_figure(one, "index");
  if (index > 0 && index == shard_figure(other, "index")) {
    word_list_addf(conflicts, "%s and %s are both shard %.0f", one->path, other->path, index);
    return;
  }
  json_t *workloads = json_object_get(one->file.vmlab, "workloads");
  for (void *at = json_object_iter(workloads); at; at = json_object_iter_next(workloads, at)) {
    if (results_workload(&other->file, json_object_iter_key(at))) {
      word_list_addf(conflicts,
                     "%s and %s both have the workload %s; bench --name gives a run another name",
                     one->path, other->path, json_object_iter_key(at));
      return;
    }
  }
}

static void find_gaps(const merge_part *parts, size_t count, word_list *gaps) {
  double total = shard_figure(parts, "of");
  double last = 0;
  for (size_t i = 0; i <= count; i++) {
    double index = i < count ? shard_figure(&parts[i], "index") : total + 1;
    if (index == last + 2)
      word_list_addf(gaps, "shard %.0f of %.0f is missing", last + 1, total);
    else if (index > last + 2)
      word_list_addf(gaps, "shards %.0f to %.0f of %.0f are missing", last + 1, index - 1, total);
    last = index;
    if (i < count && json_is_true(json_object_get(parts[i].file.vmlab, "partial")))
      word_list_addf(gaps, "%s is partial", parts[i].path);
  }
}

void merge_check(merge_part *parts, size_t count, word_list *conflicts, word_list *gaps) {
  for (size_t i = 0; i < count; i++)
    if (!parts[i].file.vmlab || json_object_get(parts[i].file.vmlab, "study") ||
        json_object_get(parts[i].file.vmlab, "gate"))
      word_list_addf(conflicts, "%s is not from vmlab bench", parts[i].path);
  if (conflicts->count > 0)
    return;
  if (shard_figure(parts, "of") > 0)
    qsort(parts, count, sizeof *parts, by_shard);
  for (size_t i = 1; i < count; i++) {
    bool is_same_kind = true;
    for (size_t j = 0; j < i && is_same_kind; j++) {
      is_same_kind = check_commands(&parts[j], &parts[i], conflicts);
      check_distinct(&parts[j], &parts[i], conflicts);
    }
    if (is_same_kind)
      check_alike(parts, &parts[i], conflicts);
  }
  find_gaps(parts, count, gaps);
}

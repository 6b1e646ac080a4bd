#include "bench/results/summary.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool summary_is_peer(const summary_row *row) {
  return row->parts.count > 0 && row->parts.count != AXIS_COUNT && !row->unfused;
}

const summary_row *summary_find(const summary *overview, const char *name) {
  for (size_t i = 0; i < overview->row_count; i++)
    if (strcmp(overview->rows[i].name, name) == 0)
      return &overview->rows[i];
  return NULL;
}

const summary_row *summary_find_unfused(const summary *overview, const char *name) {
  char *longer = format_text("%s" UNFUSED_SUFFIX, name);
  const summary_row *row = summary_find(overview, longer);
  free(longer);
  return row;
}

const summary_row *summary_best_on(const summary *overview, size_t workload, int sign) {
  const summary_row *best = overview->rows;
  for (const summary_row *row = best; row < overview->rows + overview->ranked_count; row++)
    if (sign *
            summary_cell_ratio(row->cells[workload], best->cells[workload], overview->key).value <
        0)
      best = row;
  return best;
}

estimate summary_cell(const result_cell *cell, const char *key) {
  return cell ? results_estimate(cell, key) : (estimate){NAN, NAN, 0};
}

estimate summary_cell_ratio(const result_cell *above, const result_cell *below, const char *key) {
  estimate ratio = {0};
  estimate_add(&ratio, summary_cell(above, key), 1);
  estimate_add(&ratio, summary_cell(below, key), -1);
  return ratio;
}

estimate summary_mean(const summary *overview, const summary_row *row, const char *key) {
  estimate mean = {0};
  for (size_t i = 0; i < overview->workloads.count; i++)
    estimate_add(&mean, summary_cell(row->cells[i], key), 1 / (double)overview->workloads.count);
  return mean;
}

estimate summary_ratio(const summary *overview, const summary_row *row, const summary_row *base,
                       const char *key) {
  estimate sum = {0};
  size_t count = 0;
  for (size_t i = 0; i < overview->workloads.count; i++) {
    estimate above = summary_cell(row->cells[i], key);
    estimate below = summary_cell(base->cells[i], key);
    if (!isfinite(above.value - below.value))
      continue;
    estimate_add(&sum, above, 1);
    estimate_add(&sum, below, -1);
    count++;
  }
  return estimate_average(sum, count);
}

bool summary_is_noise(estimate ratio) {
  return !(fabs(ratio.value) > estimate_margin(ratio, SUMMARY_CONFIDENCE));
}

bool summary_is_tie(estimate ratio) {
  return isfinite(ratio.value + ratio.variance) && summary_is_noise(ratio);
}

peer_standing summary_against(const summary *overview, const summary_row *row,
                              const summary_row *other, const char *key) {
  peer_standing standing = {.ratio = summary_ratio(overview, row, other, key)};
  for (size_t i = 0; i < overview->workloads.count; i++) {
    double ratio = exp(summary_cell_ratio(row->cells[i], other->cells[i], key).value);
    standing.compared += !isnan(ratio);
    standing.slower += ratio > 1;
    standing.worst = ratio > standing.highest ? i : standing.worst;
    standing.highest = fmax(standing.highest, ratio);
  }
  return standing;
}

bool summary_is_runtime(const summary *overview, const summary_row *row) {
  return summary_is_peer(row) && strcmp(row->name, SUMMARY_NATIVE) != 0 &&
         !isnan(summary_ratio(overview, overview->rows, row, "total_time").value);
}

// ---- Rows ----

static word_list split_name(const char *name) {
  word_list parts = {0};
  for (const char *at = name;; at++) {
    int length = (int)strcspn(at, "/");
    word_list_addf(&parts, "%.*s", length, at);
    at += length;
    if (!*at)
      return parts;
  }
}

// Whether the parts from `first` on name an engine without superinstructions.
static bool name_unfused(const word_list *parts, size_t first) {
  return parts->count == first + AXIS_COUNT + 1 &&
         strcmp(parts->items[first + AXIS_COUNT], &UNFUSED_SUFFIX[1]) == 0;
}

static void list_workloads(summary *overview, size_t language_index) {
  word_list languages = {0};
  for (size_t i = 0; i < overview->file->count; i++) {
    const result_cell *cell = &overview->file->cells[i];
    word_list parts = split_name(cell->name);
    if ((parts.count == 1 + AXIS_COUNT || name_unfused(&parts, 1)) && !cell->failure &&
        !word_list_contains(&overview->workloads, parts.items[0])) {
      const char *language = results_string(results_workload(overview->file, parts.items[0]),
                                            "language", "WebAssembly");
      if (!word_list_contains(&languages, language))
        word_list_add(&languages, language);
      if (language_index < languages.count &&
          strcmp(languages.items[language_index], language) == 0) {
        overview->language = language;
        word_list_add(&overview->workloads, parts.items[0]);
      }
    }
    word_list_free(&parts);
  }
  word_list_free(&languages);
}

// The engines run warm, where a native build pays for its pages and caches in every run.
bool summary_is_brief_native(const result_cell *cell) {
  const double least_nanoseconds = 10e6;
  const char *slash = strchr(cell->name, '/');
  return !cell->failure && slash && strcmp(slash + 1, SUMMARY_NATIVE) == 0 &&
         (isnan(results_median(cell, "start_up_time")) ||
          results_median(cell, "cpu_time") < least_nanoseconds);
}

static void add_row(summary *overview, const char *name) {
  summary_row *row = &overview->rows[overview->row_count];
  *row = (summary_row){name, split_name(name), .order = overview->row_count++};
  row->cells = (const result_cell **)allocate(overview->workloads.count, sizeof(void *));
  for (size_t i = 0; i < overview->workloads.count; i++) {
    char *cell_name = format_text("%s/%s", overview->workloads.items[i], name);
    const result_cell *cell = results_find(overview->file, cell_name);
    row->cells[i] = cell && !cell->failure && !summary_is_brief_native(cell) ? cell : NULL;
    free(cell_name);
  }
  row->cycles = summary_mean(overview, row, "cycles");
  row->unfused = name_unfused(&row->parts, 0);
}

static int class_of(const summary_row *row) {
  return summary_is_peer(row) ? 2 : row->is_twin || !isfinite(row->cycles.value);
}

static int by_rank(const void *left, const void *right) {
  const summary_row *a = left;
  const summary_row *b = right;
  if (class_of(a) != class_of(b))
    return class_of(a) - class_of(b);
  if (class_of(a) == 0 && a->cycles.value != b->cycles.value)
    return a->cycles.value < b->cycles.value ? -1 : 1;
  return a->order < b->order ? -1 : 1;
}

summary summary_of_language(const results *file, size_t index) {
  summary overview = {file, "", "cycles", .rows = allocate(file->count, sizeof(summary_row))};
  list_workloads(&overview, index);
  for (size_t i = 0; i < file->count; i++) {
    const char *name = file->cells[i].name;
    word_list parts = split_name(name);
    const char *row_name = parts.count > 1 ? name + strlen(parts.items[0]) + 1 : NULL;
    if (row_name && word_list_contains(&overview.workloads, parts.items[0]) &&
        !summary_find(&overview, row_name))
      add_row(&overview, row_name);
    word_list_free(&parts);
  }
  for (size_t i = 0; i < overview.row_count; i++) {
    const summary_row *twin = summary_find_unfused(&overview, overview.rows[i].name);
    if (twin)
      overview.rows[twin - overview.rows].is_twin = true;
  }
  for (size_t i = 0; i < overview.row_count; i++)
    overview.ranked_count += class_of(&overview.rows[i]) == 0;
  qsort(overview.rows, overview.row_count, sizeof *overview.rows, by_rank);
  return overview;
}

// ---- Outside commands ----

bool summary_has_commands(const results *file) {
  return results_are_hyperfine(file) ||
         (json_object_get(file->vmlab, "commands") && !json_object_get(file->vmlab, "gate"));
}

// NULL if the cell is no command's. All of hyperfine's have one workload.
static const char *command_of(const results *file, const result_cell *cell, char **workload) {
  const char *mark = file->vmlab ? strstr(cell->name, "/" COMMAND_PREFIX) : NULL;
  *workload = mark ? format_text("%.*s", (int)(mark - cell->name), cell->name) : format_text("run");
  return mark ? mark + strlen("/" COMMAND_PREFIX) : file->vmlab ? NULL : cell->name;
}

static void add_command_cell(summary *overview, const result_cell *cell, const char *name,
                             const char *workload) {
  const summary_row *row = summary_find(overview, name);
  size_t index = row ? (size_t)(row - overview->rows) : overview->row_count++;
  if (!row)
    overview->rows[index] = (summary_row){
        name, .order = index,
        .cells = (const result_cell **)allocate(overview->workloads.count, sizeof(void *))};
  for (size_t i = 0; i < overview->workloads.count && !cell->failure; i++)
    if (strcmp(overview->workloads.items[i], workload) == 0)
      overview->rows[index].cells[i] = cell;
}

summary summary_of_commands(const results *file) {
  summary overview = {file, "", file->vmlab ? "cycles" : "real_time",
                      .rows = allocate(file->count, sizeof(summary_row))};
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++) {
    char *workload = NULL;
    if (command_of(file, cell, &workload) && !cell->failure &&
        !word_list_contains(&overview.workloads, workload))
      word_list_add(&overview.workloads, workload);
    free(workload);
  }
  for (size_t i = 0; i < file->count && overview.workloads.count > 0; i++) {
    char *workload = NULL;
    const char *name = command_of(file, &file->cells[i], &workload);
    if (name)
      add_command_cell(&overview, &file->cells[i], name, workload);
    free(workload);
  }
  for (summary_row *row = overview.rows; row < overview.rows + overview.row_count; row++) {
    row->cycles = summary_mean(&overview, row, overview.key);
    overview.ranked_count += class_of(row) == 0;
  }
  qsort(overview.rows, overview.row_count, sizeof *overview.rows, by_rank);
  return overview;
}

summary summary_of(const results *file) {
  return summary_of_language(file, 0);
}

void summary_free(summary *overview) {
  for (size_t i = 0; i < overview->row_count; i++) {
    word_list_free(&overview->rows[i].parts);
    free((void *)overview->rows[i].cells);
  }
  free(overview->rows);
  word_list_free(&overview->workloads);
}

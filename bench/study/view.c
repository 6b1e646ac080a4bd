// Reads the points of a study back from its result file.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/results/summary.h"
#include "bench/study/study.h"

const study_kind *const study_kinds[] = {
    &study_dispatch,   &study_icache,    &study_stacks, &study_window,
    &study_predictors, &study_registers, &study_scale,  NULL,
};

const study_kind *study_named(const char *name) {
  const study_kind *const *kind = study_kinds;
  while (*kind && strcmp((*kind)->name, name) != 0)
    kind++;
  return *kind;
}

const study_kind *study_kind_of(const results *file) {
  return study_named(results_string(file->vmlab, "study", ""));
}

static void add_once(word_list *list, const char *word) {
  if (!word_list_contains(list, word))
    word_list_add(list, word);
}

study_view study_view_of(const results *file, const char *part) {
  study_view view = {.file = file, .part = part};
  size_t length = strlen(part);
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++) {
    const char *last = strrchr(cell->name, '/');
    if (strncmp(cell->name, part, length) != 0 || cell->name[length] != '/' ||
        last == cell->name + length)
      continue;
    const char *start = cell->name + length + 1;
    char *series = format_text("%.*s", (int)(last - start), start);
    add_once(&view.series, series);
    add_once(&view.positions, last + 1);
    free(series);
  }
  return view;
}

void study_view_free(study_view *view) {
  word_list_free(&view->series);
  word_list_free(&view->positions);
}

const result_cell *study_cell(const study_view *view, const char *series, const char *position) {
  char *name = format_text("%s/%s/%s", view->part, series, position);
  const result_cell *cell = results_find(view->file, name);
  free(name);
  return cell && !cell->failure ? cell : NULL;
}

double study_figure(const results *file, const char *part, const char *series, const char *position,
                    const char *key) {
  const result_cell *cell = study_cell(&(study_view){.file = file, .part = part}, series, position);
  if (!cell)
    return NAN;
  return strcmp(key, "cycles") == 0 ? exp(summary_cell(cell, key).value)
                                    : results_median(cell, key);
}

double study_read(const study_view *view, const char *series, const char *position,
                  const char *key) {
  return study_figure(view->file, view->part, series, position, key);
}

double study_usual_margin(const results *file) {
  double *margins = allocate(file->count, sizeof *margins);
  size_t count = 0;
  for (size_t i = 0; i < file->count; i++) {
    margins[count] = estimate_margin(summary_cell(&file->cells[i], "cycles"), SUMMARY_CONFIDENCE);
    count += isfinite(margins[count]) != 0;
  }
  double median = statistics_median(margins, count);
  free(margins);
  return expm1(median);
}

double study_cycles_a_dispatch(const study_view *view, const char *series, const char *position) {
  return study_read(view, series, position, "cycles") /
         study_read(view, series, position, "dispatches");
}

double study_misses(const study_view *view, const char *series, const char *position,
                    const char *cache) {
  return summary_cell_misses(study_cell(view, series, position), cache).rate;
}

static double mean_of(const study_view *view, const char *series, study_reader reader,
                      bool of_logarithms) {
  double sum = 0;
  double count = 0;
  for (size_t i = 0; i < view->positions.count; i++) {
    double value = reader(view, series, view->positions.items[i]);
    if (isfinite(value)) {
      sum += of_logarithms ? log(value) : value;
      count++;
    }
  }
  return count > 0 ? sum / count : NAN;
}

double study_geometric_mean(const study_view *view, const char *series, study_reader reader) {
  return exp(mean_of(view, series, reader, true));
}

double study_mean(const study_view *view, const char *series, study_reader reader) {
  return mean_of(view, series, reader, false);
}

void study_range_add(study_range *range, double value, const char *owner) {
  if (!isfinite(value))
    return;
  range->lowest = value >= range->low ? range->lowest : owner;
  range->highest = value <= range->high ? range->highest : owner;
  range->low = fmin(range->low, value);
  range->high = fmax(range->high, value);
}

void study_write_table(page *sheet, const study_view *view, study_table layout) {
  const word_list *rows = layout.series_down ? &view->series : &view->positions;
  const word_list *columns = layout.series_down ? &view->positions : &view->series;
  grid table = {.caption = layout.caption, .sortable = true, .folded = layout.folded};
  word_list_add(&table.titles, layout.corner);
  for (size_t i = 0; i < columns->count; i++)
    word_list_addf(&table.titles, "%.*s",
                   (int)strcspn(columns->items[i], layout.by_model ? "/" : ""), columns->items[i]);
  for (size_t i = 0; i < rows->count; i++) {
    grid_text(&table, "%s", rows->items[i]);
    for (size_t j = 0; j < columns->count; j++) {
      double value = layout.reader(view, view->series.items[layout.series_down ? i : j],
                                   view->positions.items[layout.series_down ? j : i]);
      if (layout.decimals == STUDY_PERCENT)
        grid_percent(&table, value);
      else
        grid_number(&table, value, layout.decimals);
    }
  }
  page_table(sheet, &table);
}

void study_write_chart(page *sheet, const study_view *view, chart figure, study_reader reader) {
  figure.joined = true;
  for (size_t i = 0; i < view->series.count; i++) {
    const char *series = view->series.items[i];
    for (size_t j = 0; j < view->positions.count; j++)
      chart_add(&figure, series, strtod(view->positions.items[j], NULL),
                reader(view, series, view->positions.items[j]), NULL);
  }
  page_chart(sheet, &figure);
}

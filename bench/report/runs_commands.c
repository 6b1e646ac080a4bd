// Several runs of outside commands, which are mostly of one interpreter at many commits.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"

static double revision_figure(const report_input *input, const char *key) {
  return results_number(json_object_get(input->file.vmlab, "revision"), key);
}

// A shallow clone has no ancestors to count, and a rebase gives many commits one time.
static int by_history(const void *left, const void *right) {
  const report_input *one = *(const report_input *const *)left;
  const report_input *other = *(const report_input *const *)right;
  double later = revision_figure(one, "time") - revision_figure(other, "time");
  if (later == 0)
    later = revision_figure(one, "ancestors") - revision_figure(other, "ancestors");
  return later > 0 || (later == 0 && one > other) ? 1 : -1;
}

static bool sort_by_history(const report_input **inputs, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (isnan(revision_figure(inputs[i], "time") + revision_figure(inputs[i], "ancestors")))
      return false;
  qsort((void *)inputs, count, sizeof(void *), by_history);
  return true;
}

static void write_answer(page *sheet, const lineup *runs, const word_list *rows) {
  word_list answer = {0};
  size_t last = runs->count - 1;
  for (size_t i = 0; i < rows->count; i++) {
    estimate ratio = report_over_run(&runs->overviews[last], runs->overviews, rows->items[i]);
    if (!isnan(ratio.value))
      word_list_addf(&answer, "In the last run, %s, %s takes %s the %s of the first, %s%s.",
                     report_run_name(runs->inputs[last]), rows->items[i], report_times(ratio).text,
                     runs->inputs[0]->file.vmlab ? "cycles" : "time",
                     report_run_name(runs->inputs[0]),
                     summary_is_tie(ratio) ? ", which is within noise" : "");
  }
  word_list_add(&answer,
                answer.count > 0
                    ? "An interval covers the noise within each run, and not what changed "
                      "on the machine between them. vmlab gate interleaves two builds instead."
                    : "The first run and the last have no command and workload in common.");
  page_sentences(sheet, PROSE_ANSWER, &answer);
}

static void write_runs(page *sheet, const lineup *runs, const word_list *rows) {
  grid table = {.caption = "Each command over itself in the first run"};
  GRID_TITLES(&table, "Run", "Commit", "Subject");
  word_list_extend(&table.titles, rows);
  for (size_t i = 0; i < runs->count; i++) {
    const json_t *revision = json_object_get(runs->inputs[i]->file.vmlab, "revision");
    grid_text(&table, "%zu. %s", i + 1, runs->inputs[i]->label);
    grid_text(&table, "%s%s", results_string(revision, "commit", ""),
              json_is_true(json_object_get(revision, "dirty")) ? ", changed" : "");
    grid_text(&table, "%s", results_string(revision, "subject", ""));
    for (size_t j = 0; j < rows->count; j++)
      grid_ratio(&table, FIELD_NUMBER,
                 report_over_run(&runs->overviews[i], runs->overviews, rows->items[j]));
  }
  page_table(sheet, &table);
}

void report_command_runs(page *sheet, const report_input **inputs, size_t count) {
  bool is_sorted = sort_by_history(inputs, count);
  if (sheet->title) {
    page_heading(sheet, "%zu runs of commands", count);
  } else {
    sheet->title = format_text("The history of %zu runs", count);
    sheet->subtitle = format_text("In the order %s.", is_sorted ? "of their commits" : "given");
  }
  lineup runs = {inputs, allocate(count, sizeof(summary)), count};
  word_list rows = {0};
  for (size_t i = 0; i < count; i++) {
    report_warnings(sheet, inputs[i], true);
    summary *run = &runs.overviews[i];
    *run = summary_of_commands(&inputs[i]->file);
    for (size_t j = 0; j < run->row_count; j++)
      if (!word_list_contains(&rows, run->rows[j].name))
        word_list_add(&rows, run->rows[j].name);
  }
  write_answer(sheet, &runs, &rows);
  report_run_differences(sheet, &runs);
  page_heading(sheet, "From run to run");
  report_history(sheet, &runs, &rows, true);
  write_runs(sheet, &runs, &rows);
  for (size_t i = 0; i < count; i++)
    summary_free(&runs.overviews[i]);
  free(runs.overviews);
  word_list_free(&rows);
}

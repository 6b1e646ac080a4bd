// How engines or commands fare from run to run, and where they step to another level.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"
#include "bench/results/steps.h"

static const char *digest_of(const results *file, const char *workload) {
  return results_string(results_workload(file, workload), "xxh3", "");
}

bool report_shares_workload(const summary *base, const summary *run, const char *workload) {
  return word_list_contains(&run->workloads, workload) &&
         strcmp(digest_of(base->file, workload), digest_of(run->file, workload)) == 0;
}

// Absent unless `workload` is the same work in `run` as in `base`.
static estimate figure_in(const summary *run, const summary *base, const char *row_name,
                          const char *workload) {
  const summary_row *row = summary_find(run, row_name);
  for (size_t i = 0; row && i < run->workloads.count; i++)
    if (strcmp(run->workloads.items[i], workload) == 0 &&
        report_shares_workload(base, run, workload))
      return summary_cell(row->cells[i], run->key);
  return (estimate){NAN, NAN, 0};
}

estimate report_over_run(const summary *run, const summary *base, const char *row_name) {
  const summary_row *before = summary_find(base, row_name);
  const summary_row *after = summary_find(run, row_name);
  if (!before || !after || isnan(before->cycles.value + after->cycles.value))
    return (estimate){NAN, NAN, 0};
  if (run == base)
    return (estimate){0};
  estimate sum = {0};
  size_t count = 0;
  for (size_t i = 0; i < base->workloads.count; i++) {
    estimate figure = figure_in(run, base, row_name, base->workloads.items[i]);
    if (isnan(figure.value))
      continue;
    estimate_add(&sum, figure, 1);
    estimate_add(&sum, summary_cell(before->cells[i], base->key), -1);
    count++;
  }
  return estimate_average(sum, count);
}

static const json_t *revision_of(const report_input *input) {
  return json_object_get(input->file.vmlab, "revision");
}

const char *report_run_name(const report_input *input) {
  bool is_clean = !json_is_true(json_object_get(revision_of(input), "dirty"));
  return results_string(is_clean ? revision_of(input) : NULL, "commit", input->label);
}

// ---- Series ----

// One row over some workloads, in those runs that have them all.
typedef struct {
  const char *row;
  const char *workload; // NULL for the geometric mean
  estimate *figures;
  size_t *runs;
  size_t count;
} series;

static series gather(const lineup *runs, const char *row, const word_list *workloads) {
  const summary *last = &runs->overviews[runs->count - 1];
  series line = {row, NULL, allocate(runs->count, sizeof(estimate)),
                 allocate(runs->count, sizeof(size_t)), 0};
  for (size_t i = 0; i < runs->count; i++) {
    estimate sum = {0};
    for (size_t j = 0; j < workloads->count; j++)
      estimate_add(&sum, figure_in(&runs->overviews[i], last, row, workloads->items[j]), 1);
    line.figures[line.count] = estimate_average(sum, workloads->count);
    line.runs[line.count] = i;
    line.count += isfinite(line.figures[line.count].value) != 0;
  }
  return line;
}

// A mean must be of the same work throughout, or a new workload would look like a step.
static word_list lasting_workloads(const lineup *runs) {
  const summary *last = &runs->overviews[runs->count - 1];
  word_list lasting = {0};
  for (size_t i = 0; i < last->workloads.count; i++) {
    bool lasts = true;
    for (const summary *run = runs->overviews; run < last && lasts; run++)
      lasts =
          run->workloads.count == 0 || report_shares_workload(last, run, last->workloads.items[i]);
    if (lasts)
      word_list_add(&lasting, last->workloads.items[i]);
  }
  return lasting;
}

// ---- Steps ----

typedef struct {
  const lineup *runs;
  size_t series_count;
  grid table;
} step_list;

static bool agree_in(const json_t *one, const json_t *other, const char *key) {
  return json_equal(json_object_get(one, key), json_object_get(other, key));
}

static const char *doubt_about(const results *before, const results *after, const char *row,
                               const level_step *step) {
  const json_t *commands[] = {json_object_get(json_object_get(before->vmlab, "commands"), row),
                              json_object_get(json_object_get(after->vmlab, "commands"), row)};
  if (before->vmlab && !agree_in(before->vmlab, after->vmlab, "cpu"))
    return "the CPU changed";
  if (agree_in(commands[0], commands[1], "program_xxh3") && json_equal(commands[0], commands[1]))
    return "the program's file did not change";
  return step->length == 1 ? "only one run shows it" : "";
}

static void list_step(step_list *steps, const series *line, const level_step *step) {
  const report_input *before = steps->runs->inputs[line->runs[step->at - 1]];
  const report_input *after = steps->runs->inputs[line->runs[step->at]];
  grid_text(&steps->table, "%zu. %s", line->runs[step->at] + 1, report_run_name(after));
  grid_text(&steps->table, "%s", line->row);
  grid_text(&steps->table, "%s", line->workload ? line->workload : "(geometric mean)");
  grid_change(&steps->table, exp(step->change.value));
  grid_margin(&steps->table, step->change);
  grid_text(&steps->table, "%s", results_string(revision_of(after), "subject", ""));
  grid_text(&steps->table, "%s", doubt_about(&before->file, &after->file, line->row, step));
}

// Frees the series.
static void add_series(step_list *steps, chart *figure, const char *name, series line) {
  for (size_t i = 0; i < line.count; i++) {
    char *label = format_text("%s in %s", name, report_run_name(steps->runs->inputs[line.runs[i]]));
    chart_add(figure, name, (double)line.runs[i] + 1,
              exp(line.figures[i].value - line.figures[0].value), label);
    free(label);
  }
  size_t count = 0;
  level_step *found = steps_find(line.figures, line.count, steps->series_count, &count);
  for (const level_step *step = found; step < found + count; step++) {
    size_t run = line.runs[step->at];
    chart_mark(figure, (double)run + 0.5, report_run_name(steps->runs->inputs[run]));
    list_step(steps, &line, step);
  }
  free(found);
  free(line.figures);
  free(line.runs);
}

static chart history_chart(const lineup *runs, const char *caption) {
  bool has_cycles = strcmp(runs->overviews->key, "cycles") == 0;
  return (chart){caption,
                 {"run", SCALE_ORDINAL},
                 {has_cycles ? "cycles over the first run" : "time over the first run", SCALE_LOG},
                 .joined = true};
}

// A chart has eight colours.
static void chart_workloads(page *sheet, step_list *steps, const char *row) {
  enum { MOST_SERIES = 8 };
  const word_list *workloads = &steps->runs->overviews[steps->runs->count - 1].workloads;
  char *caption = format_text("%s on each workload", row);
  chart figure = history_chart(steps->runs, caption);
  for (size_t i = 0; i < workloads->count; i++) {
    series line = gather(steps->runs, row, &(word_list){&workloads->items[i], 1});
    line.workload = workloads->items[i];
    add_series(steps, &figure, line.workload, line);
    if ((i + 1) % MOST_SERIES == 0 || i + 1 == workloads->count) {
      page_chart(sheet, &figure);
      figure = history_chart(steps->runs, caption);
    }
  }
  free(caption);
}

void report_history(page *sheet, const lineup *runs, const word_list *rows, bool in_detail) {
  const word_list *all = &runs->overviews[runs->count - 1].workloads;
  word_list lasting = lasting_workloads(runs);
  bool has_details = in_detail && all->count > 1;
  step_list steps = {runs,
                     rows->count * (1 + (has_details ? all->count : 0)),
                     {.caption = "Steps", .sortable = true}};
  GRID_TITLES(&steps.table, "From run", in_detail ? "Command" : "Engine", "Workload", "Change",
              "Margin", "Commit's subject", "But");
  chart means =
      history_chart(runs, in_detail ? "Each command, from run to run"
                                    : "The first run's best engine of each model, from run to run");
  for (size_t i = 0; i < rows->count; i++) {
    series line = gather(runs, rows->items[i], &lasting);
    line.workload = lasting.count == 1 && !has_details ? lasting.items[0] : NULL;
    add_series(&steps, &means, rows->items[i], line);
  }
  page_chart(sheet, &means);
  for (size_t i = 0; i < rows->count && has_details; i++)
    chart_workloads(sheet, &steps, rows->items[i]);
  if (runs->count > 2 && rows->count > 0)
    page_paragraph(sheet, "%s",
                   steps.table.count > 0
                       ? "A step is a change of level of 1% or more that stands out from how the "
                         "runs vary. A change in the machine makes one too; vmlab gate on the two "
                         "commits tells which it was."
                       : "No step of 1% or more stands out from how the runs vary.");
  page_table(sheet, &steps.table);
  word_list_free(&lasting);
}

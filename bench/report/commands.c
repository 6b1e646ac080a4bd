// One run of outside commands: their ranking, their counters, and each workload.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"
#include "bench/results/table.h"

static bool has_cycles(const summary *overview) {
  return strcmp(overview->key, "cycles") == 0;
}

static estimate over_fastest(const summary *overview, const summary_row *row) {
  if (isnan(row->cycles.value))
    return row->cycles;
  return row == overview->rows ? (estimate){0}
                               : summary_ratio(overview, row, overview->rows, overview->key);
}

// ---- Outputs ----

static bool has_output(const result_cell *cell, const char *state) {
  return cell && !cell->failure &&
         strcmp(results_string(json_array_get(cell->repetitions, 0), "output", ""), state) == 0;
}

static void list_outputs(word_list *sentences, const results *file, const char *state,
                         const char *before, const char *after) {
  word_list names = {0};
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++)
    if (has_output(cell, state))
      word_list_add(&names, cell->name);
  add_listing(sentences, before, &names, after);
}

void report_output_warnings(word_list *warnings, const results *file) {
  list_outputs(warnings, file, "differs",
               "The outputs disagree, and these have no majority with them: ",
               ". Do they do the same work? --same-output makes this a failure.");
}

static void say_whether_outputs_agree(word_list *answer, const results *file) {
  size_t same = 0;
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++)
    same += has_output(cell, "same");
  if (same == file->count)
    word_list_add(answer, "All the commands print the same, on every run.");
  list_outputs(answer, file, "varies",
               "These print something else from run to run, so their output is not checked: ", ".");
}

// ---- The answer ----

char *report_commands_title(const summary *overview, const char *label) {
  if (overview->ranked_count < 2)
    return format_text(overview->ranked_count ? "%s, alone" : "%s has no ranking",
                       overview->ranked_count ? overview->rows->name : label);
  if (summary_is_noise(over_fastest(overview, &overview->rows[1])))
    return format_text("%s and %s are within noise", overview->rows[0].name,
                       overview->rows[1].name);
  return format_text("%s took the %s", overview->rows->name,
                     has_cycles(overview) ? "fewest cycles" : "least time");
}

static void write_answer(page *sheet, const summary *overview) {
  word_list answer = {0};
  for (size_t i = 1; i < overview->ranked_count; i++) {
    estimate ratio = over_fastest(overview, &overview->rows[i]);
    const char *doubt = summary_is_tie(ratio) ? ", which is within noise" : "";
    word_list_addf(&answer, "%s takes %s the %s of %s%s.", overview->rows[i].name,
                   report_times(ratio).text, has_cycles(overview) ? "cycles" : "time",
                   overview->rows->name, isnan(ratio.variance) ? ", with no interval" : doubt);
  }
  if (overview->ranked_count == 0)
    word_list_add(&answer, "No command has figures for every workload, so there is no ranking.");
  say_whether_outputs_agree(&answer, overview->file);
  page_sentences(sheet, PROSE_ANSWER, &answer);
}

// ---- Tables ----

static double largest(const summary *overview, const summary_row *row, const char *key) {
  double most = NAN;
  for (size_t i = 0; i < overview->workloads.count; i++)
    most = fmax(most, row->cells[i] ? results_median(row->cells[i], key) : NAN);
  return most;
}

static void write_ranking(page *sheet, const summary *overview) {
  size_t count = overview->workloads.count;
  char *caption = count > 1 ? format_text("Commands, by the geometric mean of %zu workloads", count)
                            : format_text("Commands");
  grid table = {.caption = caption, .sortable = true};
  GRID_TITLES(&table, "Command", "Over fastest", "95% margin", "Real ms", "CPU ms");
  if (has_cycles(overview))
    GRID_TITLES(&table, "Cycles", "Own margin", "Peak MiB", "Page faults");
  const char *cpu_key = has_cycles(overview) ? "cpu_time" : "mean_cpu_time";
  for (const summary_row *row = overview->rows; row < overview->rows + overview->row_count; row++) {
    estimate ratio = over_fastest(overview, row);
    bool is_first = row == overview->rows;
    grid_text(&table, "%s%s", row->name, !is_first && summary_is_tie(ratio) ? " (tie)" : "");
    grid_fine_ratio(&table, FIELD_BAR, ratio);
    grid_margin(&table, is_first ? (estimate){0, NAN, 0} : ratio);
    grid_number(&table, 1e-6 * exp(summary_mean(overview, row, "real_time").value), 1);
    grid_number(&table, 1e-6 * exp(summary_mean(overview, row, cpu_key).value), 1);
    if (!has_cycles(overview))
      continue;
    grid_count(&table, exp(row->cycles.value));
    grid_margin(&table, row->cycles);
    grid_number(&table, largest(overview, row, "peak_memory") / (1 << 20), 1);
    grid_count(&table, exp(summary_mean(overview, row, "page_faults").value));
  }
  page_table(sheet, &table);
  free(caption);
}

static bool is_counted(const summary *overview, size_t workload) {
  for (size_t i = 0; i < overview->ranked_count; i++)
    if (isnan(results_median(overview->rows[i].cells[workload], "instructions")))
      return false;
  return true;
}

// Over the workloads that were counted. Misses may be 0, so they are an arithmetic mean of rates.
static double mean_over_counted(const summary *overview, const summary_row *row, const char *key,
                                bool is_rate) {
  double sum = 0;
  double count = 0;
  for (size_t i = 0; i < overview->workloads.count; i++) {
    if (!is_counted(overview, i))
      continue;
    double value = results_median(row->cells[i], key);
    sum += is_rate ? 1000 * value / results_median(row->cells[i], "instructions") : log(value);
    count++;
  }
  return is_rate ? sum / count : exp(sum / count);
}

static void write_counters(page *sheet, const summary *overview) {
  static const char *const misses[] = {"branch_misses", "icache_misses", "dcache_misses"};
  size_t counted = 0;
  for (size_t i = 0; i < overview->workloads.count; i++)
    counted += is_counted(overview, i);
  const char *source = results_source(overview->file, "instructions");
  if (counted == 0 || !source)
    return;
  char *caption = format_text("Counters (%s) on %zu of %zu workloads; misses in 1,000 instructions",
                              source, counted, overview->workloads.count);
  grid table = {.caption = caption, .sortable = true};
  GRID_TITLES(&table, "Command", "Instructions", "Instructions a cycle", "Branch misses",
              "L1i misses", "L1d misses");
  for (size_t i = 0; i < overview->ranked_count; i++) {
    const summary_row *row = &overview->rows[i];
    double instructions = mean_over_counted(overview, row, "instructions", false);
    grid_text(&table, "%s", row->name);
    grid_count(&table, instructions);
    grid_number(&table, instructions / mean_over_counted(overview, row, "cycles", false), 2);
    for (size_t j = 0; j < COUNT_OF(misses); j++)
      grid_number(&table, mean_over_counted(overview, row, misses[j], true), 3);
  }
  page_table(sheet, &table);
  free(caption);
}

// Also among the commands that have no rank.
static const result_cell *best_cell(const summary *overview, size_t workload) {
  const result_cell *best = NULL;
  for (const summary_row *row = overview->rows; row < overview->rows + overview->row_count; row++)
    if (!best || summary_cell_ratio(row->cells[workload], best, overview->key).value < 0)
      best = row->cells[workload];
  return best;
}

static void write_workloads(page *sheet, const summary *overview) {
  grid table = {.caption = "Each workload: cycles over its fastest command's", .sortable = true};
  word_list_add(&table.titles, "Workload");
  for (size_t i = 0; i < overview->row_count; i++)
    word_list_add(&table.titles, overview->rows[i].name);
  GRID_TITLES(&table, "Widest margin", "Fewest cycles", "Repetitions");
  for (size_t i = 0; i < overview->workloads.count; i++) {
    const result_cell *best = best_cell(overview, i);
    double widest = NAN;
    grid_text(&table, "%s", overview->workloads.items[i]);
    for (size_t j = 0; j < overview->row_count; j++) {
      const result_cell *cell = overview->rows[j].cells[i];
      estimate ratio = cell == best ? (estimate){0} : summary_cell_ratio(cell, best, overview->key);
      grid_fine_ratio(&table, FIELD_HEAT, ratio);
      table.hottest = fmax(table.hottest, exp(ratio.value));
      widest = fmax(widest, cell == best ? NAN : estimate_margin(ratio, SUMMARY_CONFIDENCE));
    }
    grid_percent(&table, expm1(widest));
    grid_count(&table, exp(summary_cell(best, overview->key).value));
    grid_number(&table, best ? (double)results_repetitions(best) : NAN, 0);
  }
  page_table(sheet, &table);
}

static void write_cells(page *sheet, const summary *overview) {
  static const char *const counts[] = {"instructions", "branch_misses", "icache_misses",
                                       "dcache_misses", "page_faults"};
  grid table = {.caption = "Every cell", .sortable = true, .folded = true};
  GRID_TITLES(&table, "Workload", "Command", "Cycles", "Margin", "Peak MiB", "Instructions",
              "Branch misses", "L1i misses", "L1d misses", "Page faults");
  for (size_t i = 0; i < overview->workloads.count * overview->row_count; i++) {
    const summary_row *row = &overview->rows[i % overview->row_count];
    const result_cell *cell = row->cells[i / overview->row_count];
    if (!cell)
      continue;
    grid_text(&table, "%s", overview->workloads.items[i / overview->row_count]);
    grid_text(&table, "%s", row->name);
    grid_count(&table, exp(summary_cell(cell, "cycles").value));
    grid_margin(&table, summary_cell(cell, "cycles"));
    grid_number(&table, results_median(cell, "peak_memory") / (1 << 20), 1);
    for (size_t j = 0; j < COUNT_OF(counts); j++)
      grid_count(&table, results_median(cell, counts[j]));
  }
  page_table(sheet, &table);
}

void report_commands(page *sheet, const summary *overview) {
  write_answer(sheet, overview);
  write_ranking(sheet, overview);
  if (!has_cycles(overview))
    return;
  write_counters(sheet, overview);
  write_workloads(sheet, overview);
  if (sheet->style->folds)
    write_cells(sheet, overview);
}

// The parts of a report on peers, single workloads and the audit.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"

static void write_standings(page *sheet, const summary *overview, const summary_row *other,
                            const char *key, const char *caption) {
  grid table = {.caption = caption};
  GRID_TITLES(&table, "Engine", "Ratio", "Margin", "Workloads", "Slower on", "At worst", "On");
  for (size_t i = 0; i < overview->ranked_count; i++) {
    const summary_row *row = &overview->rows[i];
    peer_standing standing = summary_against(overview, row, other, key);
    if (!summary_leads_its_model(overview, row) || standing.compared == 0)
      continue;
    grid_text(&table, "%s", row->name);
    grid_ratio(&table, FIELD_EFFECT, standing.ratio);
    grid_margin(&table, standing.ratio);
    grid_number(&table, (double)standing.compared, 0);
    grid_number(&table, (double)standing.slower, 0);
    grid_number(&table, standing.highest, 2);
    grid_text(&table, "%s", overview->workloads.items[standing.worst]);
  }
  page_table(sheet, &table);
}

void report_peers(page *sheet, const summary *overview) {
  bool has_runtime = false;
  for (size_t i = overview->ranked_count; i < overview->row_count; i++) {
    const summary_row *row = &overview->rows[i];
    if (!summary_is_runtime(overview, row))
      continue;
    char *caption =
        format_text("Each model's best engine over %s, in time from module bytes to exit",
                    row->parts.items[row->parts.count - 1]);
    write_standings(sheet, overview, row, "total_time", caption);
    free(caption);
    has_runtime = true;
  }
  const summary_row *native = summary_find(overview, SUMMARY_NATIVE);
  if (native)
    write_standings(sheet, overview, native, "cycles",
                    "Each model's best engine over native code, in cycles");
  page_paragraph(sheet, "%s",
                 has_runtime ? "A peer is a whole process, less the time that it takes to start."
                             : "No other runtime was timed; bench --peer NAME=COMMAND adds one.");
}

// ---- Workloads ----

static void write_workload(page *sheet, const summary *overview, size_t index) {
  const char *name = overview->workloads.items[index];
  const json_t *about = results_workload(overview->file, name);
  const char *what = results_string(about, "description", results_string(about, "file", NULL));
  char *caption = format_text("%s%s%s", name, what ? ": " : "", what ? what : "");
  grid table = {.caption = caption, .sortable = true, .folded = true};
  GRID_TITLES(&table, "Engine", "Over fastest", "Margin", "Cycles", "Dispatches",
              "L1i misses /1k disp.", "L1d misses /1k disp.", "Code bytes");
  const result_cell *best = summary_best_on(overview, index, 1)->cells[index];
  for (const summary_row *row = overview->rows; row < overview->rows + overview->row_count; row++) {
    const result_cell *cell = row->cells[index];
    if (!cell)
      continue;
    estimate cycles = summary_cell(cell, "cycles");
    grid_text(&table, "%s", row->name);
    bool loads = summary_is_peer(row) && strcmp(row->name, SUMMARY_NATIVE) != 0;
    grid_number(&table, exp(summary_cell_ratio(cell, best, loads ? "total_time" : "cycles").value),
                2);
    grid_margin(&table, cycles);
    grid_count(&table, exp(cycles.value));
    grid_count(&table, results_median(cell, "dispatches"));
    grid_misses(&table, summary_cell_misses(cell, "icache"));
    grid_misses(&table, summary_cell_misses(cell, "dcache"));
    grid_count(&table, results_median(cell, "code_bytes"));
  }
  page_table(sheet, &table);
  free(caption);
}

void report_workloads(page *sheet, const summary *overview) {
  const summary_row *native = summary_find(overview, SUMMARY_NATIVE);
  grid table = {.caption = "Each workload on its fastest engine", .sortable = true};
  GRID_TITLES(&table, "Workload", "Fastest engine", "Cycles", "Dispatches", "Cycles a dispatch",
              "Over native", "Overall winner over it", "Slowest over it", "Repetitions");
  for (size_t i = 0; i < overview->workloads.count; i++) {
    const summary_row *fastest = summary_best_on(overview, i, 1);
    const result_cell *best = fastest->cells[i];
    const result_cell *worst = summary_best_on(overview, i, -1)->cells[i];
    double cycles = exp(summary_cell(best, "cycles").value);
    grid_text(&table, "%s", overview->workloads.items[i]);
    grid_text(&table, "%s", fastest->name);
    grid_count(&table, cycles);
    grid_count(&table, results_median(best, "dispatches"));
    grid_number(&table, cycles / results_median(best, "dispatches"), 2);
    grid_ratio(&table, FIELD_NUMBER,
               summary_cell_ratio(best, native ? native->cells[i] : NULL, "cycles"));
    grid_number(&table, exp(summary_cell(overview->rows->cells[i], "cycles").value) / cycles, 2);
    grid_number(&table, exp(summary_cell(worst, "cycles").value) / cycles, 2);
    grid_number(&table, (double)json_array_size(best->repetitions), 0);
  }
  page_table(sheet, &table);
  for (size_t i = 0; i < overview->workloads.count && sheet->style->folds; i++)
    write_workload(sheet, overview, i);
}

// ---- The audit ----

void report_audit(page *sheet, const results *file) {
  static const char *const keys[] = {"handlers", "dispatch_sites", "handler_bytes", "frames",
                                     "stack_accesses"};
  json_t *audits = json_object_get(file->vmlab, "audit");
  grid table = {.caption = "The machine code of each engine", .sortable = true, .folded = true};
  GRID_TITLES(&table, "Engine", "Audit", "Instructions a handler", "Hot handlers", "Dispatch sites",
              "Handler bytes", "Stack frames", "Stack accesses");
  word_list problems = {0};
  size_t passed = 0;
  for (void *at = json_object_iter(audits); at; at = json_object_iter_next(audits, at)) {
    const json_t *audit = json_object_iter_value(at);
    const json_t *found = json_object_get(audit, "problems");
    bool passes = json_is_true(json_object_get(audit, "passed"));
    passed += passes;
    grid_text(&table, "%s", json_object_iter_key(at));
    grid_text(&table, "%s", passes ? "passed" : "FAILED");
    grid_number(&table, results_number(audit, "instructions_a_handler"), 1);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
      grid_number(&table, results_number(audit, keys[i]), 0);
    for (size_t i = 0; i < json_array_size(found); i++)
      if (json_is_string(json_array_get(found, i)))
        word_list_addf(&problems, "%s: %s", json_object_iter_key(at),
                       json_string_value(json_array_get(found, i)));
  }
  if (table.count == 0)
    page_paragraph(sheet, "This file has no audit.");
  else
    page_paragraph(sheet,
                   "A compiler can turn one loop into another, so the linked machine code was "
                   "checked: %zu of %zu engines are what their names say.",
                   passed, json_object_size(audits));
  page_sentences(sheet, PROSE_WARNING, &problems);
  page_table(sheet, &table);
}

// ---- Files without engines ----

void report_plain_benchmarks(page *sheet, const results *file) {
  grid table = {.caption = "Medians of each benchmark", .sortable = true};
  GRID_TITLES(&table, "Benchmark", "CPU time, ns", "Margin", "Real time, ns", "Repetitions");
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++) {
    if (cell->failure)
      continue;
    grid_text(&table, "%s", cell->name);
    grid_number(&table, results_median(cell, "cpu_time"), 1);
    grid_margin(&table, summary_cell(cell, "cpu_time"));
    grid_number(&table, results_median(cell, "real_time"), 1);
    grid_number(&table, (double)results_repetitions(cell), 0);
  }
  page_table(sheet, &table);
}

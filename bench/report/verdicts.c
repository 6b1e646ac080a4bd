// What a gate found. Its intervals come from pairs, so they are shown as it gave them.
#include "bench/report/report.h"

void report_verdicts(page *sheet, const results *file) {
  const json_t *gate = json_object_get(file->vmlab, "gate");
  const json_t *cells = json_object_get(gate, "cells");
  word_list answer = {0};
  word_list_addf(&answer, "The gate's verdict on %s, at a threshold of %g%%: %s.",
                 results_string(gate, "metric", "cycles"), results_number(gate, "threshold"),
                 results_string(gate, "verdict", "none"));
  if (results_string(gate, "pairs", NULL))
    word_list_addf(&answer, "The pairs ran %s.", results_string(gate, "pairs", ""));
  page_sentences(sheet, PROSE_ANSWER, &answer);
  grid table = {.caption = "The new side against the base", .sortable = true};
  GRID_TITLES(&table, "Cell", "Base", "New", "Change", "At least", "At most", "Pairs", "Verdict");
  for (size_t i = 0; i < json_array_size(cells); i++) {
    const json_t *cell = json_array_get(cells, i);
    const char *note = results_string(cell, "note", "");
    grid_text(&table, "%s", results_string(cell, "name", ""));
    grid_count(&table, results_number(cell, "base"));
    grid_count(&table, results_number(cell, "new"));
    grid_change(&table, results_number(cell, "ratio"));
    grid_change(&table, results_number(cell, "low"));
    grid_change(&table, results_number(cell, "high"));
    grid_number(&table, results_number(cell, "pairs"), 0);
    grid_text(&table, "%s%s%s", results_string(cell, "verdict", ""), *note ? ": " : "", note);
  }
  page_table(sheet, &table);
}

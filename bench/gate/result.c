#include "bench/gate/result.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>

const char *const gate_metric_names[] = {"cycles",     "instructions",  "icache_misses",
                                         "dispatches", "dcache_misses", NULL};

const char *gate_verdict_name(gate_verdict verdict) {
  static const char *const names[] = {"skipped", "pass", "undecided", "regression", "failed"};
  return names[verdict];
}

bool gate_selects(const word_list *patterns, const char *name) {
  for (size_t i = 0; i < patterns->count; i++)
    if (fnmatch(patterns->items[i], name, FNM_LEADING_DIR) == 0)
      return true;
  return patterns->count == 0;
}

gate_cell *gate_add_cell(gate_result *result, const char *name) {
  result->cells = reallocate(result->cells, result->count + 1, sizeof(gate_cell));
  gate_cell *cell = &result->cells[result->count++];
  *cell = (gate_cell){.name = format_text("%s", name),
                      .verdict = VERDICT_UNDECIDED,
                      .base = NAN,
                      .new = NAN,
                      .bias = NO_BIAS,
                      .ratio = {.estimate = NAN, .low = 0, .high = INFINITY}};
  return cell;
}

void gate_result_free(gate_result *result) {
  for (size_t i = 0; i < result->count; i++) {
    free(result->cells[i].name);
    free(result->cells[i].note);
    free(result->cells[i].pairs);
    free(result->cells[i].explanation);
  }
  free(result->cells);
  free(result->source);
  free(result->method);
  *result = (gate_result){0};
}

double gate_ratio(double base, double new) {
  return base == new ? 1 : new / base;
}

void gate_judge(gate_cell *cell, double threshold) {
  // Written so that a count that is exactly at the threshold rounds to the limit, and passes.
  double limit = (100 + threshold) / 100;
  if (cell->ratio.low > limit)
    cell->verdict = VERDICT_REGRESSION;
  else if (cell->ratio.high <= limit)
    cell->verdict = VERDICT_PASS;
  else
    cell->verdict = VERDICT_UNDECIDED;
}

void gate_explain(gate_cell *cell, gate_verdict verdict, char *note) {
  free(cell->note);
  cell->verdict = verdict;
  cell->note = note;
}

void gate_remark(gate_cell *cell, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *remark = format_text_list(format, arguments);
  va_end(arguments);
  gate_explain(cell, cell->verdict,
               format_text("%s%s%s", cell->note ? cell->note : "", cell->note ? "; " : "", remark));
  free(remark);
}

gate_verdict gate_overall(const gate_result *result) {
  gate_verdict worst = VERDICT_SKIPPED;
  for (size_t i = 0; i < result->count; i++)
    if (result->cells[i].verdict > worst)
      worst = result->cells[i].verdict;
  return worst == VERDICT_SKIPPED ? VERDICT_FAILED : worst;
}

size_t gate_count_verdicts(const gate_result *result, gate_verdict verdict) {
  size_t count = 0;
  for (size_t i = 0; i < result->count; i++)
    count += result->cells[i].verdict == verdict;
  return count;
}

// What `report` says about result files. docs/reports.md describes the parts.
#ifndef BENCH_REPORT_REPORT_H
#define BENCH_REPORT_REPORT_H

#include "bench/page/page.h"
#include "bench/results/summary.h"

typedef struct {
  const char *label; // the file's name, with as much of its path as tells it from the others
  results file;
} report_input;

// report.c: the whole page.
void report_write(page *sheet, const report_input *inputs, size_t count);
bool report_has_engines(const results *file); // it is from `bench`, and no study

// answer.c. A `summary` here and below has at least one ranked engine.
void report_answer(page *sheet, const summary *overview);
void report_highlights(page *sheet, const summary *overview);

// "1.23 times" or "1.23 times (1.20 to 1.26)". It fits within a call's arguments.
typedef struct {
  char text[96];
} report_phrase;

report_phrase report_times(estimate ratio);

// engines.c
double report_hottest(const summary *overview); // the slowest engine over the fastest
grid report_tile(const summary *overview, const char *model);
word_list report_models(const summary *overview); // by their best engines
void report_matrix(page *sheet, const summary *overview);
void report_ranking(page *sheet, const summary *overview);
void report_effects(page *sheet, const summary *overview);
void report_causes(page *sheet, const summary *overview);

// details.c
void report_peers(page *sheet, const summary *overview);
void report_workloads(page *sheet, const summary *overview);
void report_audit(page *sheet, const results *file);
void report_plain_benchmarks(page *sheet, const results *file);

// origin.c
void report_warnings(page *sheet, const report_input *input, bool named);
void report_origin(page *sheet, const results *file);
void report_notes(page *sheet, const results *file);
char *report_machine_line(const results *file);

// runs.c: two or more runs of `bench`, side by side.
void report_runs(page *sheet, const report_input *const *inputs, size_t count);

// csv.c and picture.c are whole files, and no pages.
void report_csv(FILE *out, const report_input *inputs, size_t count);
void report_picture(FILE *out, const summary *overview);

#endif

// What `report` says about result files. docs/reports.md describes the parts.
#ifndef BENCH_REPORT_REPORT_H
#define BENCH_REPORT_REPORT_H

#include "bench/page/page.h"
#include "bench/results/summary.h"

typedef struct {
  const char *label; // the file's name, with as much of its path as tells it from the others
  results file;
} report_input;

// report.c: the table for a terminal, and the whole page.
void report_print(const results *file);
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

// commands.c: one run of outside commands, whose summary may have no ranked row.
void report_commands(page *sheet, const summary *overview);
char *report_commands_title(const summary *overview, const char *label);
void report_output_warnings(word_list *warnings, const results *file);

// verdicts.c: a file of `gate`.
void report_verdicts(page *sheet, const results *file);

// history.c
typedef struct {
  const report_input *const *inputs;
  summary *overviews; // of one language, or of commands
  size_t count;
} lineup;

// A row in one run over the same row in another, on the workloads that are the same work in both.
estimate report_over_run(const summary *run, const summary *base, const char *row_name);
bool report_shares_workload(const summary *base, const summary *run, const char *workload);
// Charts the rows from run to run, and lists the steps. With `in_detail`, each workload too.
void report_history(page *sheet, const lineup *runs, const word_list *rows, bool in_detail);
// "abc1234" for a run that knows its commit, or else its label.
const char *report_run_name(const report_input *input);

// runs.c and runs_commands.c: two or more runs of `bench`, side by side.
void report_run_differences(page *sheet, const lineup *runs);
void report_command_runs(page *sheet, const report_input **inputs, size_t count); // it sorts them
void report_runs(page *sheet, const report_input *const *inputs, size_t count);

// csv.c and picture.c are whole files, and no pages.
void report_csv(FILE *out, const report_input *inputs, size_t count);
void report_picture(FILE *out, const summary *overview);

#endif

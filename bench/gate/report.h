// Prints a gate's result, and writes it for a pull request and for a CI system.
#ifndef BENCH_GATE_REPORT_H
#define BENCH_GATE_REPORT_H

#include <stdio.h>

#include "bench/gate/result.h"

// What `gate` and `compare` both take from the command line.
typedef struct {
  int metric;
  double threshold;
  const char *markdown_path, *junit_path;
  bool shows_all;
} gate_settings;

// clang-format off
#define GATE_DEFAULT_SETTINGS {.metric = METRIC_CYCLES, .threshold = 3}
#define GATE_OPTIONS(settings)                                                                  \
  {"metric", "M", "cycles (the default), instructions, icache_misses,\ndcache_misses or dispatches",\
   .choice = &(settings).metric, .choices = gate_metric_names, .once = true},                   \
  {"threshold", "PERCENT", "the largest rise that passes (default 3)",                          \
   .number = &(settings).threshold},                                                            \
  {"markdown", "FILE", "also write the result for a pull request",                              \
   .text = &(settings).markdown_path},                                                          \
  {"junit", "FILE", "also write the result as JUnit XML", .text = &(settings).junit_path},      \
  {"all", NULL, "list the cells that did not move, too", .flag = &(settings).shows_all}
// clang-format on

// Ask before measuring. False after a message.
bool gate_can_report(const gate_settings *settings);

// Sorts the cells, worst first, writes every report that was asked for, and gives the exit status.
int gate_report(gate_result *result, const gate_settings *settings);

// A cell's figures as text, with "-" for what is absent.
typedef struct {
  char base[32], new[32], change[32], interval[72];
} cell_text;

cell_text gate_cell_text(const gate_cell *cell);

void gate_write_junit(FILE *stream, const gate_result *result);

#endif

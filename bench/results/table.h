// A result file as text on standard output, at most 100 columns wide.
#ifndef BENCH_RESULTS_TABLE_H
#define BENCH_RESULTS_TABLE_H

#include <stdio.h>

#include "bench/results/summary.h"

enum { TABLE_WIDTH = 100 };

void table_print(const results *file);

// What a reader of the figures must know, a sentence or two each.
word_list table_notes(const summary *overview);

// table_sections.c
void table_print_ranking(const summary *overview);
void table_print_effects(const summary *overview);
void table_print_causes(const summary *overview);
void table_print_workloads(const summary *overview);
void table_print_peers(const summary *overview);

// table_text.c. A figure that is absent reads "-".
typedef struct {
  char text[24];
} table_figure;

table_figure table_count(double value); // 950, 12.3k, 4.56M
table_figure table_fixed(double value, int decimals);
table_figure table_margin(estimate logarithm);      // +-1.2%
table_figure table_misses(miss_rate misses);        // 1.234, or 1.234 +-0.321
void table_print_name(const char *name, int width); // cut or padded to `width` characters
void table_print_heading(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Prints `text` and a newline from `column` on, where the cursor already is.
void table_print_wrapped(int column, const char *text);
void table_write_wrapped(FILE *out, int column, const char *text);

#endif

// A page of headings, sentences, tables and charts, which a style writes as HTML, Markdown or plain
// text. All that is passed in is plain text, and the style escapes it.
#ifndef BENCH_PAGE_PAGE_H
#define BENCH_PAGE_PAGE_H

#include <stdio.h>

#include "bench/base/allocate.h"
#include "bench/results/summary.h"

#define FORMATTED(argument) __attribute__((format(printf, (argument), (argument) + 1)))

// ---- Tables ----

typedef enum {
  FIELD_TEXT,
  FIELD_NUMBER,
  FIELD_HEAT,   // a ratio, shaded from 1 to the grid's `hottest`
  FIELD_BAR,    // a number with a bar from 0
  FIELD_EFFECT, // a ratio with its interval, drawn about 1
} field_kind;

typedef struct {
  field_kind kind;
  char *text;
  double value, low, high; // NAN is absent
} field;

// Start from `{0}`. The fields follow the titles, row by row.
typedef struct {
  word_list titles;
  field *fields;
  size_t count;
  const char *caption; // or NULL
  double hottest;
  double full_bar; // the least figure that a whole bar stands for
  bool sortable;
  bool folded; // closed until the reader opens it by its caption
} grid;

#define GRID_TITLES(table, ...) grid_titles(table, (const char *[]){__VA_ARGS__, NULL})
void grid_titles(grid *table, const char *const *titles);
void grid_text(grid *table, const char *format, ...) FORMATTED(2);
void grid_number(grid *table, double value, int decimals);
void grid_bar(grid *table, double value, int decimals);
void grid_count(grid *table, double value); // 950, 12.3k, 4.56M
void grid_percent(grid *table, double fraction);
void grid_change(grid *table, double ratio); // +1.2%
void grid_misses(grid *table, miss_rate misses);
void grid_margin(grid *table, estimate logarithm);
void grid_ratio(grid *table, field_kind kind, estimate logarithm);
void grid_fine_ratio(grid *table, field_kind kind, estimate logarithm); // with one more decimal
void grid_free(grid *table);

enum { SHADE_COUNT = 7 };
int shade_of(double ratio, double hottest);
double shade_start(int shade, double hottest);

// ---- Charts ----

typedef enum { SCALE_FROM_ZERO, SCALE_LOG, SCALE_DOUBLING, SCALE_ORDINAL } chart_scale;

typedef struct {
  const char *title;
  chart_scale scale; // an ordinal axis counts from 1
} chart_axis;

typedef struct {
  size_t series;
  double x, y;
  char *label;
} chart_point;

typedef struct {
  const char *caption;
  chart_axis x, y;
  bool joined;       // a line runs through each series
  const char *guide; // the series that is only a dashed line, or NULL
  word_list series;
  chart_point *points;
  size_t count;
  chart_point *marks; // upright lines at `x`
  size_t mark_count;
} chart;

// Leaves out a point that cannot be drawn. A NULL `label` is the name of the series.
void chart_add(chart *figure, const char *series, double x, double y, const char *label);
// Draws a line across the plot at `x`, with a short label. Of two at one place, the first stands.
void chart_mark(chart *figure, double x, const char *label);

// ---- Pages ----

typedef struct page page;

typedef enum { PROSE_ANSWER, PROSE_WARNING, PROSE_NOTES } prose_kind;

// What is NULL is left out of that style.
typedef struct {
  void (*heading)(page *sheet, const char *text);
  void (*paragraph)(page *sheet, const char *text);
  void (*sentences)(page *sheet, prose_kind kind, const word_list *sentences);
  void (*command)(page *sheet, const char *text);
  void (*table)(page *sheet, const grid *table);
  void (*finish)(const page *sheet, const char *body, FILE *out);

  void (*chart)(page *sheet, const chart *figure);
  void (*highlights)(page *sheet, const word_list *figures_and_captions);
  void (*tiles)(page *sheet, bool begin); // the tables and charts between may stand side by side
  void (*shades)(page *sheet, double hottest);
  bool folds; // it has room for tables that most readers leave closed
} page_style;

extern const page_style style_html, style_markdown, style_text;

struct page {
  const page_style *style;
  char *title, *subtitle; // the page frees them
  word_list headings;
  FILE *out;
  char *body;
  size_t size;
};

void page_open(page *sheet, const page_style *style);
void page_close(page *sheet, FILE *out);

void page_heading(page *sheet, const char *format, ...) FORMATTED(2);
void page_paragraph(page *sheet, const char *format, ...) FORMATTED(2);
void page_command(page *sheet, const char *text);
void page_tiles(page *sheet, bool begin);
void page_shades(page *sheet, double hottest);

// These free what they are given, and write nothing if it is empty.
void page_sentences(page *sheet, prose_kind kind, word_list *sentences);
void page_highlights(page *sheet, word_list *figures_and_captions);
void page_table(page *sheet, grid *table);
void page_chart(page *sheet, chart *figure);

// Adds "a, b and c" between two texts as one sentence, unless there are no `items`. Frees them.
void add_listing(word_list *sentences, const char *before, word_list *items, const char *after);
const char *plural(size_t count);

// html.c and chart.c
extern const char report_palette[];
void html_escape(FILE *out, const char *text);
void html_element(FILE *out, const char *tag, const char *text); // `tag` may have attributes
void html_chart(page *sheet, const chart *figure);

#endif

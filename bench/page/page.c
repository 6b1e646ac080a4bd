#include "bench/page/page.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/results/table.h"

// ---- Tables ----

void grid_titles(grid *table, const char *const *titles) {
  for (; *titles; titles++)
    word_list_add(&table->titles, *titles);
}

static field *add_field(grid *table, field_kind kind, double value, char *text) {
  table->fields = reallocate(table->fields, table->count + 1, sizeof *table->fields);
  table->fields[table->count] = (field){kind, text, isfinite(value) ? value : NAN, NAN, NAN};
  return &table->fields[table->count++];
}

void grid_text(grid *table, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  add_field(table, FIELD_TEXT, NAN, format_text_list(format, arguments));
  va_end(arguments);
}

static field *add_figure(grid *table, double value, const char *before, table_figure figure,
                         const char *after) {
  char *text =
      isfinite(value) ? format_text("%s%s%s", before, figure.text, after) : format_text("%s", "–");
  return add_field(table, FIELD_NUMBER, value, text);
}

void grid_number(grid *table, double value, int decimals) {
  add_figure(table, value, "", table_fixed(value, decimals), "");
}

void grid_bar(grid *table, double value, int decimals) {
  add_figure(table, value, "", table_fixed(value, decimals), "")->kind = FIELD_BAR;
}

void grid_count(grid *table, double value) {
  add_figure(table, value, "", table_count(value), "");
}

void grid_percent(grid *table, double fraction) {
  double percent = 100 * fraction;
  add_figure(table, percent, "", table_fixed(percent, fabs(percent) < 9.95), "%");
}

void grid_change(grid *table, double ratio) {
  double percent = 100 * (ratio - 1);
  add_figure(table, percent, percent >= 0 ? "+" : "", table_fixed(percent, 1 + (fabs(percent) < 1)),
             "%");
}

void grid_misses(grid *table, miss_rate misses) {
  char *margin = format_text(" ±%.3f", misses.margin);
  add_figure(table, misses.rate, "", table_fixed(misses.rate, 3),
             isfinite(misses.margin) ? margin : "");
  free(margin);
}

void grid_margin(grid *table, estimate logarithm) {
  double percent = 100 * expm1(estimate_margin(logarithm, SUMMARY_CONFIDENCE));
  add_figure(table, percent, "±", table_fixed(percent, percent < 9.95), "%");
}

static void add_ratio(grid *table, field_kind kind, estimate logarithm, int decimals) {
  double ratio = exp(logarithm.value);
  double spread = exp(estimate_margin(logarithm, SUMMARY_CONFIDENCE));
  field *added = add_figure(table, ratio, "", table_fixed(ratio, decimals - (ratio >= 9.995)), "");
  added->kind = kind;
  added->low = ratio / spread;
  added->high = ratio * spread;
}

void grid_ratio(grid *table, field_kind kind, estimate logarithm) {
  add_ratio(table, kind, logarithm, 2);
}

void grid_fine_ratio(grid *table, field_kind kind, estimate logarithm) {
  add_ratio(table, kind, logarithm, 3);
}

void grid_free(grid *table) {
  for (size_t i = 0; i < table->count; i++)
    free(table->fields[i].text);
  free(table->fields);
  word_list_free(&table->titles);
  *table = (grid){0};
}

// The steps are finer near 1, where the choice of an engine is made.
int shade_of(double ratio, double hottest) {
  double share = hottest > 1 ? sqrt(log(ratio) / log(hottest)) : 0;
  return (int)fmin(fmax(SHADE_COUNT * share, 0), SHADE_COUNT - 1);
}

double shade_start(int shade, double hottest) {
  return pow(hottest, pow((double)shade / SHADE_COUNT, 2));
}

// ---- Charts ----

static bool fits(chart_axis axis, double value) {
  const double largest = 1e30;
  return value < largest && (value > 1 / largest || (value == 0 && axis.scale == SCALE_FROM_ZERO));
}

void chart_add(chart *figure, const char *series, double x, double y, const char *label) {
  if (!fits(figure->x, x) || !fits(figure->y, y))
    return;
  if (!word_list_contains(&figure->series, series))
    word_list_add(&figure->series, series);
  size_t index = 0;
  while (strcmp(figure->series.items[index], series) != 0)
    index++;
  figure->points = reallocate(figure->points, figure->count + 1, sizeof *figure->points);
  figure->points[figure->count++] =
      (chart_point){index, x, y, format_text("%s", label ? label : series)};
}

void chart_mark(chart *figure, double x, const char *label) {
  for (size_t i = 0; i < figure->mark_count; i++)
    if (figure->marks[i].x == x)
      return;
  figure->marks = reallocate(figure->marks, figure->mark_count + 1, sizeof *figure->marks);
  figure->marks[figure->mark_count++] = (chart_point){.x = x, .label = format_text("%s", label)};
}

static void chart_free(chart *figure) {
  for (size_t i = 0; i < figure->mark_count; i++)
    free(figure->marks[i].label);
  free(figure->marks);
  for (size_t i = 0; i < figure->count; i++)
    free(figure->points[i].label);
  free(figure->points);
  word_list_free(&figure->series);
  *figure = (chart){0};
}

// ---- Pages ----

void page_open(page *sheet, const page_style *style) {
  *sheet = (page){.style = style};
  sheet->out = open_memstream(&sheet->body, &sheet->size);
  if (!sheet->out) {
    message("out of memory");
    exit(STATUS_UNUSABLE);
  }
}

void page_close(page *sheet, FILE *out) {
  fclose(sheet->out);
  sheet->style->finish(sheet, sheet->body, out);
  word_list_free(&sheet->headings);
  free(sheet->body);
  free(sheet->title);
  free(sheet->subtitle);
}

void page_heading(page *sheet, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *text = format_text_list(format, arguments);
  va_end(arguments);
  word_list_add(&sheet->headings, text);
  sheet->style->heading(sheet, text);
  free(text);
}

void page_paragraph(page *sheet, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *text = format_text_list(format, arguments);
  va_end(arguments);
  sheet->style->paragraph(sheet, text);
  free(text);
}

void page_command(page *sheet, const char *text) {
  sheet->style->command(sheet, text);
}

void page_tiles(page *sheet, bool begin) {
  if (sheet->style->tiles)
    sheet->style->tiles(sheet, begin);
}

void page_shades(page *sheet, double hottest) {
  if (sheet->style->shades && hottest > 1)
    sheet->style->shades(sheet, hottest);
}

void page_sentences(page *sheet, prose_kind kind, word_list *sentences) {
  if (sentences->count > 0)
    sheet->style->sentences(sheet, kind, sentences);
  word_list_free(sentences);
}

void page_highlights(page *sheet, word_list *figures_and_captions) {
  if (sheet->style->highlights && figures_and_captions->count > 0)
    sheet->style->highlights(sheet, figures_and_captions);
  word_list_free(figures_and_captions);
}

void page_table(page *sheet, grid *table) {
  if (table->count > 0)
    sheet->style->table(sheet, table);
  grid_free(table);
}

void page_chart(page *sheet, chart *figure) {
  if (sheet->style->chart && figure->count > 0)
    sheet->style->chart(sheet, figure);
  chart_free(figure);
}

void add_listing(word_list *sentences, const char *before, word_list *items, const char *after) {
  char *text = format_text("%s", before);
  for (size_t i = 0; i < items->count; i++) {
    const char *joint = i + 1 == items->count ? " and " : ", ";
    char *longer = format_text("%s%s%s", text, i == 0 ? "" : joint, items->items[i]);
    free(text);
    text = longer;
  }
  if (items->count > 0)
    word_list_addf(sentences, "%s%s", text, after);
  free(text);
  word_list_free(items);
}

const char *plural(size_t count) {
  return count == 1 ? "" : "s";
}

// A page as one HTML file that needs nothing else.
#include <math.h>
#include <string.h>

#include "bench/base/embed.h"
#include "bench/page/page.h"

EMBED(report_palette, "bench/page/palette.css");
EMBED(report_style, "bench/page/style.css");
EMBED(report_script, "bench/page/sort.js");

void html_escape(FILE *out, const char *text) {
  for (; *text; text++) {
    if (strchr("&<>\"'", *text))
      fprintf(out, "&#%d;", *text);
    else
      fputc((unsigned char)*text < ' ' ? ' ' : *text, out);
  }
}

void html_element(FILE *out, const char *tag, const char *text) {
  fprintf(out, "<%s>", tag);
  html_escape(out, text);
  fprintf(out, "</%.*s>", (int)strcspn(tag, " "), tag);
}

static void heading(page *sheet, const char *text) {
  char tag[40];
  snprintf(tag, sizeof tag, "h2 id=\"part-%zu\"", sheet->headings.count);
  fputs("</section>\n<section>", sheet->out);
  html_element(sheet->out, tag, text);
}

static void paragraph(page *sheet, const char *text) {
  html_element(sheet->out, "p", text);
  fputc('\n', sheet->out);
}

static void sentences(page *sheet, prose_kind kind, const word_list *list) {
  static const char *const classes[] = {"answer", "warning", "notes"};
  fprintf(sheet->out, "<ul class=\"%s\">", classes[kind]);
  for (size_t i = 0; i < list->count; i++)
    html_element(sheet->out, "li", list->items[i]);
  fputs("</ul>\n", sheet->out);
}

static void command(page *sheet, const char *text) {
  html_element(sheet->out, "pre", text);
}

static void highlights(page *sheet, const word_list *list) {
  fputs("<div class=\"highlights\">", sheet->out);
  for (size_t i = 0; i + 1 < list->count; i += 2) {
    fputs("<div>", sheet->out);
    html_element(sheet->out, "b", list->items[i]);
    html_element(sheet->out, "span", list->items[i + 1]);
    fputs("</div>", sheet->out);
  }
  fputs("</div>\n", sheet->out);
}

static void tiles(page *sheet, bool begin) {
  fputs(begin ? "<div class=\"tiles\">" : "</div>\n", sheet->out);
}

static void shades(page *sheet, double hottest) {
  fputs("<div class=\"shades\">from", sheet->out);
  for (int shade = 0; shade < SHADE_COUNT; shade++)
    fprintf(sheet->out, "<i class=\"shade%d\">%.2f</i>", shade, shade_start(shade, hottest));
  fputs("</div>\n", sheet->out);
}

// ---- Tables ----

// What the drawings in one column span.
typedef struct {
  double low, high;
} span;

static span span_of(const grid *table, size_t column) {
  span all = {1, fmax(1, table->full_bar)};
  for (size_t i = column; i < table->count; i += table->titles.count) {
    const field *item = &table->fields[i];
    // One wild interval is cut off, so that it does not squeeze the others.
    bool has_interval = item->high > item->low;
    all.low = fmin(all.low, has_interval ? fmax(item->low, item->value / 1.5) : item->value);
    all.high = fmax(all.high, has_interval ? fmin(item->high, item->value * 1.5) : item->value);
  }
  return all;
}

static double percent_along(const field *item, span all, double value) {
  double share = item->kind == FIELD_BAR
                     ? value / all.high
                     : 0.03 + (0.94 * log(value / all.low) / fmax(log(all.high / all.low), 0.01));
  return 100 * fmin(fmax(share, 0), 1);
}

static void draw(FILE *out, const field *item, span all) {
  double at = percent_along(item, all, item->value);
  fputs("<svg aria-hidden=\"true\">", out);
  if (item->kind == FIELD_BAR) {
    fprintf(out, "<rect y=\"3\" height=\"12\" rx=\"2\" width=\"%.1f%%\"/>", at);
  } else {
    double one = percent_along(item, all, 1);
    fprintf(out,
            "<rect x=\"%.1f%%\" y=\"6\" height=\"6\" width=\"%.1f%%\"/>"
            "<line class=\"one\" x1=\"%.1f%%\" x2=\"%.1f%%\" y1=\"-8\" y2=\"26\"/>"
            "<circle cx=\"%.1f%%\" cy=\"9\" r=\"4\"/>",
            fmin(at, one), fabs(at - one), one, one, at);
  }
  if (item->high > item->low)
    fprintf(out, "<line x1=\"%.1f%%\" x2=\"%.1f%%\" y1=\"9\" y2=\"9\"/>",
            percent_along(item, all, item->low), percent_along(item, all, item->high));
  fputs("</svg>", out);
}

static bool is_drawn(const field *item) {
  return item->kind == FIELD_BAR || item->kind == FIELD_EFFECT;
}

static void write_field(FILE *out, const grid *table, size_t index) {
  const field *item = &table->fields[index];
  size_t column = index % table->titles.count;
  if (item->kind == FIELD_TEXT || isnan(item->value)) {
    const char *tag = item->kind == FIELD_TEXT ? "td class=\"text\"" : "td class=\"absent\"";
    html_element(out, column == 0 ? "th scope=\"row\"" : tag, item->text);
    return;
  }
  fprintf(out, "<td data-value=\"%.6g\"", item->value);
  if (item->kind == FIELD_HEAT)
    fprintf(out, " class=\"heat shade%d%s\"", shade_of(item->value, table->hottest),
            item->value == 1 ? " best" : "");
  if (item->high > item->low)
    fprintf(out, " title=\"95%% interval: %.3f to %.3f\"", item->low, item->high);
  fputc('>', out);
  if (is_drawn(item)) {
    fputs("<div class=\"drawn\">", out);
    html_element(out, "span", item->text);
    draw(out, item, span_of(table, column));
    fputs("</div>", out);
  } else {
    html_escape(out, item->text);
  }
  fputs("</td>", out);
}

static void write_titles(FILE *out, const grid *table) {
  fputs("<thead><tr>", out);
  for (size_t i = 0; i < table->titles.count; i++) {
    const field *first = &table->fields[i];
    const char *class = first->kind == FIELD_TEXT ? "text" : "figure";
    fprintf(out, "<th scope=\"col\" class=\"%s\">", is_drawn(first) ? "wide" : class);
    html_element(out, table->sortable ? "button" : "span", table->titles.items[i]);
    fputs("</th>", out);
  }
  fputs("</tr></thead>\n", out);
}

static void write_table(page *sheet, const grid *table) {
  FILE *out = sheet->out;
  fputs(table->folded ? "<details>" : "<figure>", out);
  if (table->caption)
    html_element(out, table->folded ? "summary" : "figcaption", table->caption);
  fputs("<div class=\"scroll\"><table>", out);
  write_titles(out, table);
  fputs("<tbody>", out);
  for (size_t i = 0; i < table->count; i++) {
    fputs(i % table->titles.count == 0 ? "<tr>" : "", out);
    write_field(out, table, i);
    fputs((i + 1) % table->titles.count == 0 ? "</tr>\n" : "", out);
  }
  fprintf(out, "</tbody></table></div></%s>\n", table->folded ? "details" : "figure");
}

// ---- The whole ----

static void finish(const page *sheet, const char *body, FILE *out) {
  fputs("<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
        "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
        "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n",
        out);
  html_element(out, "title", sheet->title);
  fprintf(out, "\n<style>\n%s%s</style></head>\n<body><header><small>vmlab report</small>",
          report_palette, report_style);
  html_element(out, "h1", sheet->title);
  html_element(out, "p", sheet->subtitle);
  fputs("</header>\n<nav aria-label=\"Contents\">", out);
  for (size_t i = 0; i < sheet->headings.count; i++) {
    char tag[40];
    snprintf(tag, sizeof tag, "a href=\"#part-%zu\"", i + 1);
    html_element(out, tag, sheet->headings.items[i]);
  }
  fprintf(out, "</nav>\n<main><section>%s</section></main>\n<script>\n%s</script></body></html>\n",
          body, report_script);
}

const page_style style_html = {
    heading,    paragraph,  sentences, command, write_table,   finish,
    html_chart, highlights, tiles,     shades,  .folds = true,
};

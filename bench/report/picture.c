// The heat map as an SVG file of its own, for a README. It has a row for each model, and a block of
// decodings for each loop.
#include <math.h>
#include <stdlib.h>

#include "bench/report/report.h"

enum { MARGIN = 16, LABELS = 56, TOP = 104, CELL_WIDTH = 54, CELL_HEIGHT = 30, GAP = 10 };
enum { LEAST_WIDTH = 640 };

static const char style[] =
    "text { font: 13px system-ui, sans-serif; fill: var(--on-shade, var(--ink)) }\n"
    "rect { fill: var(--shade, var(--paper)) }\n"
    ".title { font-size: 17px } .title, .name { font-weight: 650 }\n"
    ".aside, .small { fill: var(--muted) } .small { font-size: 10px }\n"
    ".absent rect { fill: none; stroke: var(--rule) } .absent text { fill: var(--muted) }\n";

static void write_text(FILE *out, const char *class, bool centred, size_t x, size_t y,
                       const char *text) {
  char *tag = format_text("text class=\"%s\" x=\"%zu\" y=\"%zu\"%s", class, x, y,
                          centred ? " text-anchor=\"middle\"" : "");
  html_element(out, tag, text);
  free(tag);
}

static size_t left_of(const grid *tile, size_t loop, size_t decoding) {
  size_t block = ((tile->titles.count - 1) * CELL_WIDTH) + GAP;
  return MARGIN + LABELS + (loop * block) + (decoding * CELL_WIDTH);
}

static void write_model(FILE *out, const grid *tile, size_t top, bool with_titles) {
  write_text(out, "name", false, MARGIN, top + 19, tile->caption);
  for (size_t i = 0; i < tile->count; i++) {
    const field *item = &tile->fields[i];
    size_t column = i % tile->titles.count;
    size_t left = left_of(tile, i / tile->titles.count, column == 0 ? 0 : column - 1);
    if (with_titles && column == 0)
      write_text(out, "name", false, left, top - 24, item->text);
    if (column == 0)
      continue;
    if (with_titles)
      write_text(out, "small", true, left + (CELL_WIDTH / 2) - 1, top - 7,
                 tile->titles.items[column]);
    if (isnan(item->value))
      fputs("<g class=\"absent\">", out);
    else
      fprintf(out, "<g class=\"shade%d\">", shade_of(item->value, tile->hottest));
    fprintf(out, "<rect x=\"%zu\" y=\"%zu\" width=\"%d\" height=\"%d\" rx=\"2\"/>", left, top,
            CELL_WIDTH - 2, CELL_HEIGHT - 2);
    write_text(out, "figure", true, left + (CELL_WIDTH / 2) - 1, top + 19, item->text);
    fputs("</g>\n", out);
  }
}

static void write_top(FILE *out, const summary *overview, size_t width, size_t height) {
  static const char title[] = "Cycles over the fastest engine, by model, loop and decoding";
  fprintf(out,
          "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %zu %zu\" width=\"%zu\" "
          "role=\"img\">\n<title>%s</title>\n<style>\n%s%s</style>\n"
          "<rect width=\"100%%\" height=\"100%%\" rx=\"8\"/>\n",
          width, height, width, title, report_palette, style);
  write_text(out, "title", false, MARGIN, 30, title);
  char *machine = report_machine_line(overview->file);
  char *line = format_text("Geometric mean of %zu workload%s; lower is faster. %s.",
                           overview->workloads.count, plural(overview->workloads.count), machine);
  write_text(out, "aside", false, MARGIN, 50, line);
  free(line);
  free(machine);
}

void report_picture(FILE *out, const summary *overview) {
  word_list models = report_models(overview);
  for (size_t i = 0; i < models.count; i++) {
    grid tile = report_tile(overview, models.items[i]);
    size_t width = left_of(&tile, tile.count / tile.titles.count, 0) - GAP + MARGIN;
    if (i == 0)
      write_top(out, overview, width < LEAST_WIDTH ? LEAST_WIDTH : width,
                TOP + (models.count * CELL_HEIGHT) + MARGIN);
    write_model(out, &tile, TOP + (i * CELL_HEIGHT), i == 0);
    grid_free(&tile);
  }
  fputs("</svg>\n", out);
  word_list_free(&models);
}

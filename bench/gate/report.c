#include "bench/gate/report.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/base/message.h"

enum { SHORT_LIST = 24 }; // up to this many cells, all are listed

static void format_figure(char *text, size_t size, double value) {
  if (isnan(value))
    snprintf(text, size, "-");
  else
    snprintf(text, size, value >= 1000 && value < 1e18 ? "%.0f" : "%.4g", value);
}

static void format_change(char *text, size_t size, double ratio) {
  if (isnan(ratio))
    snprintf(text, size, "-");
  else
    snprintf(text, size, ratio < 1e6 ? "%+.2f%%" : "%+.2g%%", (ratio - 1) * 100);
}

cell_text gate_cell_text(const gate_cell *cell) {
  cell_text text = {.interval = "-"};
  format_figure(text.base, sizeof text.base, cell->base);
  format_figure(text.new, sizeof text.new, cell->new);
  format_change(text.change, sizeof text.change, cell->ratio.estimate);
  char low[32] = "?";
  char high[32] = "?";
  if (cell->ratio.low > 0)
    format_change(low, sizeof low, cell->ratio.low);
  if (isfinite(cell->ratio.high))
    format_change(high, sizeof high, cell->ratio.high);
  if (cell->ratio.low == cell->ratio.high)
    snprintf(text.interval, sizeof text.interval, "no spread");
  else if (cell->ratio.low > 0 || isfinite(cell->ratio.high))
    snprintf(text.interval, sizeof text.interval, "%s to %s", low, high);
  return text;
}

static bool is_listed(const gate_result *result, const gate_cell *cell, bool shows_all) {
  bool moved = cell->ratio.low > 1 || cell->ratio.high < 1;
  return shows_all || result->count <= SHORT_LIST || moved || cell->note ||
         cell->verdict != VERDICT_PASS;
}

static int worst_first(const void *left, const void *right) {
  const gate_cell *one = left;
  const gate_cell *other = right;
  if (one->verdict != other->verdict)
    return one->verdict > other->verdict ? -1 : 1;
  double one_ratio = fmax(one->ratio.estimate, 0);
  double other_ratio = fmax(other->ratio.estimate, 0);
  if (one_ratio != other_ratio)
    return one_ratio > other_ratio ? -1 : 1;
  return strcmp(one->name, other->name);
}

static void write_tally(FILE *stream, const gate_result *result, size_t listed) {
  fprintf(stream, "%zu passed, %zu regressed, %zu undecided, %zu failed, at a threshold of %g%%",
          gate_count_verdicts(result, VERDICT_PASS),
          gate_count_verdicts(result, VERDICT_REGRESSION),
          gate_count_verdicts(result, VERDICT_UNDECIDED),
          gate_count_verdicts(result, VERDICT_FAILED), result->threshold);
  size_t skipped = gate_count_verdicts(result, VERDICT_SKIPPED);
  if (skipped > 0)
    fprintf(stream, "; %zu skipped%s", skipped,
            skipped == result->count ? ", so nothing was compared" : "");
  if (listed < result->count)
    fprintf(stream, " (%zu that did not move are not listed)", result->count - listed);
  fputc('\n', stream);
}

// ---- The terminal ----

static void print_verdict(gate_verdict verdict) {
  static const colour colours[] = {COLOUR_DIM, COLOUR_GREEN, COLOUR_BOLD, COLOUR_RED, COLOUR_RED};
  printf("%s%s%s", colour_code(stdout, colours[verdict]), gate_verdict_name(verdict),
         colour_code(stdout, COLOUR_PLAIN));
}

static void print_text(const gate_result *result, bool shows_all) {
  printf("base: %s\nnew:  %s\n%s: %s\n", result->base_name, result->new_name, result->figure,
         result->source);
  if (result->method)
    printf("pairs: %s\n", result->method);
  putchar('\n');
  int width = (int)strlen("cell");
  for (size_t i = 0; i < result->count; i++)
    width = (int)fmax(width, (double)strlen(result->cells[i].name));
  size_t listed = 0;
  for (size_t i = 0; i < result->count; i++) {
    const gate_cell *cell = &result->cells[i];
    if (!is_listed(result, cell, shows_all))
      continue;
    if (listed++ == 0)
      printf("%-*s %12s %12s %9s  %-19s %5s  verdict\n", width, "cell", "base", "new", "change",
             "interval", "runs");
    cell_text text = gate_cell_text(cell);
    printf("%-*s %12s %12s %9s  %-19s %5zu  ", width, cell->name, text.base, text.new, text.change,
           text.interval, cell->samples);
    print_verdict(cell->verdict);
    printf("%s%s\n", cell->note ? ": " : "", cell->note ? cell->note : "");
  }
  fputs(listed ? "\n" : "", stdout);
  print_verdict(gate_overall(result));
  fputs(": ", stdout);
  write_tally(stdout, result, listed);
}

// ---- Markdown ----

static void write_markdown_text(FILE *stream, const char *text) {
  for (; *text; text++) {
    if (strchr("\\`*_[]<>|&~$@#", *text))
      fputc('\\', stream);
    fputc(iscntrl((unsigned char)*text) ? ' ' : *text, stream);
  }
}

static void write_markdown_item(FILE *stream, const char *label, const char *text) {
  fprintf(stream, "- %s: ", label);
  write_markdown_text(stream, text);
  fputc('\n', stream);
}

static void write_markdown_row(FILE *stream, const gate_cell *cell) {
  cell_text text = gate_cell_text(cell);
  const char *emphasis = cell->verdict <= VERDICT_PASS ? "" : "**";
  fputs("| ", stream);
  write_markdown_text(stream, cell->name);
  fprintf(stream, " | %s | %s | %s | %s | %zu | %s%s%s%s", text.base, text.new, text.change,
          text.interval, cell->samples, emphasis, gate_verdict_name(cell->verdict), emphasis,
          cell->note ? ": " : "");
  write_markdown_text(stream, cell->note ? cell->note : "");
  fputs(" |\n", stream);
}

static void write_markdown(FILE *stream, const gate_result *result, bool shows_all) {
  fprintf(stream, "### vmlab gate: %s\n\n", gate_verdict_name(gate_overall(result)));
  write_markdown_item(stream, "base", result->base_name);
  write_markdown_item(stream, "new", result->new_name);
  write_markdown_item(stream, result->figure, result->source);
  if (result->method)
    write_markdown_item(stream, "pairs", result->method);
  size_t listed = 0;
  for (size_t i = 0; i < result->count; i++) {
    if (!is_listed(result, &result->cells[i], shows_all))
      continue;
    if (listed++ == 0)
      fputs("\n| Cell | Base | New | Change | Interval | Runs | Verdict |\n"
            "|---|--:|--:|--:|---|--:|---|\n",
            stream);
    write_markdown_row(stream, &result->cells[i]);
  }
  fputc('\n', stream);
  write_tally(stream, result, listed);
  for (size_t i = 0; i < result->count; i++) {
    if (!result->cells[i].explanation)
      continue;
    fputs("\n#### What changed in ", stream);
    write_markdown_text(stream, result->cells[i].name);
    fprintf(stream, "\n\n%s", result->cells[i].explanation);
  }
}

// ---- Files ----

bool gate_can_report(const gate_settings *settings) {
  const char *paths[] = {settings->markdown_path, settings->junit_path};
  vmlab_error error;
  for (size_t i = 0; i < COUNT_OF(paths); i++)
    if (paths[i] && !files_can_write(paths[i], &error))
      return complain("%s", error.message);
  return true;
}

static bool write_file(const char *path, const gate_result *result, const gate_settings *settings,
                       bool is_junit) {
  if (!path)
    return true;
  char *text = NULL;
  size_t size = 0;
  FILE *stream = open_memstream(&text, &size);
  if (!stream)
    return complain("cannot write %s: out of memory", path);
  if (is_junit)
    gate_write_junit(stream, result);
  else
    write_markdown(stream, result, settings->shows_all);
  fclose(stream);
  vmlab_error error;
  bool written = files_write(path, text, size, &error) || complain("%s", error.message);
  free(text);
  return written;
}

int gate_report(gate_result *result, const gate_settings *settings) {
  static const int statuses[] = {STATUS_FAILED, STATUS_FINE, STATUS_UNDECIDED, STATUS_FAILED,
                                 STATUS_FAILED};
  qsort(result->cells, result->count, sizeof(gate_cell), worst_first);
  print_text(result, settings->shows_all);
  fflush(stdout);
  bool wrote_markdown = write_file(settings->markdown_path, result, settings, false);
  bool wrote_junit = write_file(settings->junit_path, result, settings, true);
  int status = statuses[gate_overall(result)];
  return (wrote_markdown && wrote_junit) || status == STATUS_FAILED ? status : STATUS_UNUSABLE;
}

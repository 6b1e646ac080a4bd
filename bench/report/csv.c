// A row for each cell, and a column for each figure that some cell has.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"

// A spreadsheet would run these as formulas, or turn them into numbers, dates or truth values.
static bool would_be_misread(const char *text) {
  const char *start = text + strspn(text, " ");
  return (*start && strchr("=+-@\t\r\n", *start)) ||
         (*start && start[strspn(start, "0123456789.,:/%eE+- ")] == '\0' &&
          strpbrk(start, "0123456789")) ||
         strcasecmp(start, "true") == 0 || strcasecmp(start, "false") == 0;
}

static void put_text(FILE *out, const char *text, size_t length) {
  char *copy = format_text("%.*s", (int)length, text);
  bool guarded = would_be_misread(copy);
  bool quoted = guarded || strpbrk(copy, "\",;\t\r\n");
  fprintf(out, "%s%s", quoted ? "\"" : "", guarded ? "'" : "");
  for (const char *at = copy; *at; at++)
    fprintf(out, *at == '"' ? "\"%c" : "%c", *at);
  fputs(quoted ? "\"" : "", out);
  free(copy);
}

static void next_text(FILE *out, const char *text) {
  fputc(',', out);
  put_text(out, text ? text : "", text ? strlen(text) : 0);
}

static void next_number(FILE *out, double value) {
  fputc(',', out);
  if (isfinite(value))
    fprintf(out, "%.12g", value);
}

static void gather_keys(word_list *keys, const results *file) {
  static const char *const bookkeeping[] = {"family_index", "per_family_instance_index",
                                            "repetitions",  "repetition_index",
                                            "threads",      "cycles",
                                            "layout"};
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++) {
    json_t *entry = json_array_get(cell->repetitions, 0);
    entry = entry ? entry : json_object_iter_value(json_object_iter(cell->aggregates));
    for (void *at = json_object_iter(entry); at; at = json_object_iter_next(entry, at)) {
      const char *key = json_object_iter_key(at);
      bool wanted = json_is_number(json_object_iter_value(at)) && !word_list_contains(keys, key);
      for (size_t i = 0; i < COUNT_OF(bookkeeping); i++)
        wanted = wanted && strcmp(key, bookkeeping[i]) != 0;
      if (wanted)
        word_list_add(keys, key);
    }
  }
}

// A peer has "peer" for its model and its name for its loop, and a command likewise.
static void next_parts(FILE *out, const char *name) {
  for (int part = 0; part <= AXIS_COUNT; part++) {
    size_t length = strcspn(name, "/");
    fputc(',', out);
    put_text(out, name, length);
    name += length + (name[length] == '/');
  }
}

static void write_row(FILE *out, const report_input *input, const result_cell *cell,
                      const word_list *keys) {
  const results *file = &input->file;
  const char *misses = results_source(file, "icache_misses");
  estimate cycles = summary_cell(cell, "cycles");
  double margin = estimate_margin(cycles, SUMMARY_CONFIDENCE);
  put_text(out, input->label, strlen(input->label));
  next_text(out, cell->name);
  next_parts(out, file->vmlab && !json_object_get(file->vmlab, "study") ? cell->name : "");
  next_text(out, cell->failure);
  next_text(out, results_source(file, "cycles"));
  next_text(out, misses ? misses : results_source(file, "reduced_icache_misses"));
  next_number(out, (double)results_repetitions(cell));
  for (int side = 0; side < 3; side++)
    next_number(out, round(exp(cycles.value + (double[]){0, -margin, margin}[side])));
  for (size_t i = 0; i < keys->count; i++)
    next_number(out, results_median(cell, keys->items[i]));
  fputc('\n', out);
}

static bool has_wide_text(const report_input *inputs, size_t count) {
  for (size_t i = 0; i < count; i++)
    for (size_t j = 0; j < inputs[i].file.count; j++)
      for (const char *at = inputs[i].file.cells[j].name; *at; at++)
        if ((unsigned char)*at >= 0x80)
          return true;
  return false;
}

void report_csv(FILE *out, const report_input *inputs, size_t count) {
  word_list keys = {0};
  for (size_t i = 0; i < count; i++)
    gather_keys(&keys, &inputs[i].file);
  if (has_wide_text(inputs, count))
    fputs("\xEF\xBB\xBF", out); // without this mark Excel reads UTF-8 as its own code page
  fputs("file,name,workload,model,loop,decoding,failure,cycles_source,icache_misses_source,"
        "repetitions,cycles,cycles_low,cycles_high",
        out);
  for (size_t i = 0; i < keys.count; i++)
    next_text(out, keys.items[i]);
  fputc('\n', out);
  for (size_t i = 0; i < count; i++)
    for (size_t j = 0; j < inputs[i].file.count; j++)
      write_row(out, &inputs[i], &inputs[i].file.cells[j], &keys);
  word_list_free(&keys);
}

#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/report/report.h"
#include "bench/results/suite.h"

#define DEFAULT_OUTPUT "vmlab-report.html"

typedef enum { FORMAT_HTML, FORMAT_MD, FORMAT_CSV, FORMAT_SVG, FORMAT_TXT } report_format;
static const char *const formats[] = {"html", "md", "csv", "svg", "txt", NULL};

static int format_of(const char *path) {
  const char *dot = strrchr(path, '.');
  for (int i = 0; dot && formats[i]; i++)
    if (strcasecmp(dot + 1, formats[i]) == 0)
      return i;
  options_refuse(&command_report,
                 "-o %s: end the name with .html, .md, .csv, .svg or .txt, or give --format", path);
}

static const char *base_name(const char *path) {
  return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

static void add_label(word_list *labels, const word_list *paths, size_t index) {
  const char *label = base_name(paths->items[index]);
  for (size_t i = 0; i < paths->count; i++)
    if (i != index && strcmp(base_name(paths->items[i]), base_name(paths->items[index])) == 0)
      label = paths->items[index];
  json_t *valid = results_text(label);
  word_list_add(labels, json_string_value(valid));
  json_decref(valid);
}

// False unless the two are runs of one build on different inputs, which are then one in `whole`.
static bool join_suite(merge_part *whole, const merge_part *part, word_list *labels) {
  if (!suite_shares_a_module(&whole->file, &part->file))
    return false;
  merge_part both[] = {*whole, *part};
  word_list problems = {0};
  merge_check(both, COUNT_OF(both), &problems, &problems);
  results joined = {0};
  vmlab_error ignored;
  bool is_suite = problems.count == 0 &&
                  results_from_json(merge_join(both, COUNT_OF(both), &problems), &joined, &ignored);
  word_list_free(&problems);
  if (!is_suite)
    return false;
  results_free(&whole->file);
  word_list_addf(labels, "%s + %s", whole->path, part->path);
  *whole = (merge_part){labels->items[labels->count - 1], joined};
  return true;
}

// Returns how many parts are left.
static size_t join_suites(merge_part *parts, size_t count, word_list *labels) {
  size_t kept = 0;
  for (size_t i = 0; i < count; i++) {
    bool is_joined = false;
    for (size_t j = 0; j < kept && !is_joined; j++)
      is_joined = join_suite(&parts[j], &parts[i], labels);
    if (is_joined)
      results_free(&parts[i].file);
    else
      parts[kept++] = parts[i];
  }
  return kept;
}

static bool write_picture(FILE *out, const report_input *inputs, size_t count) {
  if (count > 1 || !report_has_engines(&inputs->file))
    return complain("the SVG chart is of one file from bench, with engines");
  summary overview = summary_of(&inputs->file);
  bool is_ranked = overview.ranked_count > 0;
  if (is_ranked)
    report_picture(out, &overview);
  summary_free(&overview);
  return is_ranked || complain("no engine in %s has cycles for every workload", inputs->label);
}

static bool render(FILE *out, report_format format, const report_input *inputs, size_t count) {
  static const page_style *const styles[] = {
      [FORMAT_HTML] = &style_html, [FORMAT_MD] = &style_markdown, [FORMAT_TXT] = &style_text};
  if (format == FORMAT_SVG)
    return write_picture(out, inputs, count);
  if (format == FORMAT_CSV) {
    report_csv(out, inputs, count);
    return true;
  }
  page sheet;
  page_open(&sheet, styles[format]);
  report_write(&sheet, inputs, count);
  page_close(&sheet, out);
  return true;
}

static bool save(const char *output, report_format format, const report_input *inputs,
                 size_t count) {
  char *text = NULL;
  size_t size = 0;
  FILE *out = open_memstream(&text, &size);
  if (!out)
    return complain("out of memory");
  bool done = render(out, format, inputs, count);
  done = (fclose(out) == 0 || complain("out of memory")) && done;
  vmlab_error error;
  done = done && (files_write(output, text, size, &error) || complain("%s", error.message));
  if (done)
    message("the report is in %s", output);
  free(text);
  return done;
}

static int run(int count, char **words) {
  const char *output = NULL;
  int format = -1;
  const option options[] = {
      {"output", "FILE", "write here, in the format of its ending (default " DEFAULT_OUTPUT ")",
       'o', .text = &output},
      {"format", "FORMAT", "html, md, csv, svg or txt; without -o, to standard output",
       .choice = &format, .choices = formats},
      {0},
  };
  word_list paths = options_parse_operands(&command_report, options, count, words);
  if (paths.count == 0)
    word_list_add(&paths, DEFAULT_RESULTS);
  if (format < 0) {
    output = output ? output : DEFAULT_OUTPUT;
    format = format_of(output);
  }
  merge_part *parts = allocate(paths.count, sizeof *parts);
  word_list labels = {0};
  bool done = true;
  for (size_t i = 0; i < paths.count && done; i++) {
    vmlab_error error;
    add_label(&labels, &paths, i);
    parts[i].path = labels.items[i];
    done = results_read(paths.items[i], &parts[i].file, &error) || complain("%s", error.message);
    if (done && output && files_are_same(output, paths.items[i]))
      done = complain("-o %s would overwrite the results", output);
  }
  suite_name_apart(parts, paths.count);
  size_t kept = format == FORMAT_CSV ? paths.count : join_suites(parts, paths.count, &labels);
  report_input *inputs = allocate(kept, sizeof *inputs);
  for (size_t i = 0; i < kept; i++)
    inputs[i] = (report_input){parts[i].path, parts[i].file};
  if (done)
    done = output ? save(output, (report_format)format, inputs, kept)
                  : render(stdout, (report_format)format, inputs, kept);
  for (size_t i = 0; i < kept; i++)
    results_free(&inputs[i].file);
  free(inputs);
  free(parts);
  word_list_free(&labels);
  word_list_free(&paths);
  return done ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_report = {
    .name = "report",
    .summary = "Turn result files into a page that explains them",
    .synopsis = "[-o FILE.html|.md|.csv|.svg|.txt] [RESULTS.json]...",
    .details =
        "Without a file it reads " DEFAULT_RESULTS ". Several runs of bench are set side by\n"
        "side, and the steps in their history are marked. Runs of one program on different\n"
        "inputs form a suite, and each study gets a part of its own. It also reads the\n"
        "files of gate -o, Google Benchmark and hyperfine.",
    .example = "vmlab report -o compilers.html clang19.json gcc.json\n"
               "vmlab report --format md >> \"$GITHUB_STEP_SUMMARY\"",
    .run = run,
};

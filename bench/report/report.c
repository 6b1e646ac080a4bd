// The order of a report's parts.
#include "bench/report/report.h"

#include <stdlib.h>

#include "bench/results/table.h"
#include "bench/study/study.h"

bool report_has_engines(const results *file) {
  return file->vmlab && !json_object_get(file->vmlab, "study") &&
         !json_object_get(file->vmlab, "commands");
}

void report_print(const results *file) {
  if (!summary_has_commands(file)) {
    table_print(file);
    return;
  }
  summary overview = summary_of_commands(file);
  page sheet;
  page_open(&sheet, &style_text);
  sheet.title = report_commands_title(&overview, "This run");
  sheet.subtitle = report_machine_line(file);
  report_commands(&sheet, &overview);
  report_notes(&sheet, file);
  report_warnings(&sheet, &(report_input){"", *file}, false);
  page_close(&sheet, stdout);
  summary_free(&overview);
}

static bool write_further_language(page *sheet, const results *file, size_t index) {
  summary overview = summary_of_language(file, index);
  bool exists = overview.workloads.count > 0;
  if (overview.ranked_count > 0) {
    page_heading(sheet, "%s programs", overview.language);
    page_paragraph(sheet, "These are other programs on other engines, so their cycles cannot be "
                          "set against those above.");
    report_answer(sheet, &overview);
    report_matrix(sheet, &overview);
    report_ranking(sheet, &overview);
    report_workloads(sheet, &overview);
  }
  summary_free(&overview);
  return exists;
}

static void write_ranked(page *sheet, const summary *overview) {
  page_heading(sheet, "The matrix");
  report_matrix(sheet, overview);
  page_heading(sheet, "What each part costs");
  report_effects(sheet, overview);
  page_heading(sheet, "Where the cycles go");
  report_causes(sheet, overview);
  page_heading(sheet, "Peers and native code");
  report_peers(sheet, overview);
  page_heading(sheet, "Every engine");
  report_ranking(sheet, overview);
  page_heading(sheet, "Workloads");
  report_workloads(sheet, overview);
}

static void write_run(page *sheet, const report_input *input, bool opens_page) {
  const results *file = &input->file;
  summary overview = summary_of(file);
  bool is_ranked = overview.ranked_count > 0;
  if (opens_page) {
    const char *winner = overview.ranked_count > 1 ? "%s took the fewest cycles" : "%s, alone";
    sheet->title = format_text(is_ranked ? winner : "%s has no ranking",
                               is_ranked ? overview.rows->name : input->label);
    sheet->subtitle = report_machine_line(file);
    report_warnings(sheet, input, false);
  } else {
    page_heading(sheet, "The last run in full: %s", input->label);
  }
  if (is_ranked) {
    report_highlights(sheet, &overview);
    report_answer(sheet, &overview);
    write_ranked(sheet, &overview);
  } else {
    page_paragraph(sheet, "No engine has cycles for every workload, so there is no ranking.");
    report_plain_benchmarks(sheet, file);
  }
  for (size_t index = 1; write_further_language(sheet, file, index);)
    index++;
  page_heading(sheet, "The audit");
  report_audit(sheet, file);
  page_heading(sheet, "How to reproduce it");
  report_origin(sheet, file);
  summary_free(&overview);
}

static void write_commands(page *sheet, const report_input *input, bool is_last_of_many) {
  summary overview = summary_of_commands(&input->file);
  if (sheet->title) {
    page_heading(sheet, is_last_of_many ? "The last run in full: %s" : "%s", input->label);
  } else {
    sheet->title = report_commands_title(&overview, input->label);
    sheet->subtitle = report_machine_line(&input->file);
  }
  if (!is_last_of_many)
    report_warnings(sheet, input, false);
  report_commands(sheet, &overview);
  if (input->file.vmlab) {
    page_heading(sheet, "How to reproduce it");
    report_origin(sheet, &input->file);
  }
  summary_free(&overview);
}

// Cycles and hyperfine's times have no history in common.
static void write_command_runs(page *sheet, const report_input *inputs, size_t count, bool ours) {
  const report_input **runs = (const report_input **)allocate(count, sizeof(void *));
  size_t run_count = 0;
  for (size_t i = 0; i < count; i++)
    if (summary_has_commands(&inputs[i].file) && ours == (inputs[i].file.vmlab != NULL))
      runs[run_count++] = &inputs[i];
  if (run_count > 1)
    report_command_runs(sheet, runs, run_count);
  if (run_count > 0)
    write_commands(sheet, runs[run_count - 1], run_count > 1);
  free((void *)runs);
}

static void write_other(page *sheet, const report_input *input, size_t count) {
  const study_kind *kind = study_kind_of(&input->file);
  if (!sheet->title) {
    sheet->title = count > 1 ? format_text("%zu result files", count)
                             : format_text("%s", kind ? kind->question : input->label);
    sheet->subtitle = report_machine_line(&input->file);
  }
  if (count > 1)
    page_heading(sheet, "%s", kind ? kind->question : input->label);
  report_warnings(sheet, input, false);
  if (kind)
    kind->present(sheet, &input->file);
  else if (json_object_get(input->file.vmlab, "gate"))
    report_verdicts(sheet, &input->file);
  else
    report_plain_benchmarks(sheet, &input->file);
  if (count == 1)
    page_heading(sheet, "How to reproduce it");
  report_origin(sheet, &input->file);
}

void report_write(page *sheet, const report_input *inputs, size_t count) {
  const report_input **runs = (const report_input **)allocate(count, sizeof(void *));
  size_t run_count = 0;
  for (size_t i = 0; i < count; i++)
    if (report_has_engines(&inputs[i].file))
      runs[run_count++] = &inputs[i];
  if (run_count > 1)
    report_runs(sheet, runs, run_count);
  if (run_count > 0)
    write_run(sheet, runs[run_count - 1], run_count == 1);
  write_command_runs(sheet, inputs, count, true);
  write_command_runs(sheet, inputs, count, false);
  for (size_t i = 0; i < count; i++)
    if (!report_has_engines(&inputs[i].file) && !summary_has_commands(&inputs[i].file))
      write_other(sheet, &inputs[i], count);
  free((void *)runs);
}

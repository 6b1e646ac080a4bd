// Where a file's figures come from, and what is wrong with them.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"
#include "bench/results/table.h"
#include "bench/study/study.h"

static void add_failed_cells(word_list *warnings, const results *file) {
  enum { MOST_NAMED = 8 };
  size_t failed = 0;
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++)
    if (cell->failure && failed++ < MOST_NAMED)
      word_list_addf(warnings, "%s failed, and its figures are not used: %s", cell->name,
                     cell->failure);
  if (failed > MOST_NAMED)
    word_list_addf(warnings, "%zu more cells failed; the CSV report names them all.",
                   failed - MOST_NAMED);
}

void report_warnings(page *sheet, const report_input *input, bool named) {
  const results *file = &input->file;
  word_list found = {0};
  if (json_is_true(json_object_get(file->vmlab, "partial")))
    word_list_add(&found,
                  "This run is partial: it was stopped, or some of its shards are missing.");
  json_t *audits = json_object_get(file->vmlab, "audit");
  size_t unsound = 0;
  for (void *at = json_object_iter(audits); at; at = json_object_iter_next(audits, at))
    unsound += !json_is_true(json_object_get(json_object_iter_value(at), "passed"));
  if (unsound > 0)
    word_list_addf(&found, "%zu engine%s failed the audit, so a name below may mislead.", unsound,
                   plural(unsound));
  add_failed_cells(&found, file);
  report_output_warnings(&found, file);
  word_list warnings = {0};
  for (size_t i = 0; i < found.count; i++)
    word_list_addf(&warnings, "%s%s%s", named ? input->label : "", named ? ": " : "",
                   found.items[i]);
  word_list_free(&found);
  page_sentences(sheet, PROSE_WARNING, &warnings);
}

char *report_machine_line(const results *file) {
  if (results_are_hyperfine(file))
    return format_text(
        "Times on the wall clock, from hyperfine, which does not interleave commands.");
  const char *source = results_source(file, "cycles");
  return format_text("%s, %.10s%s%s", results_string(file->vmlab, "cpu", "An unnamed CPU"),
                     results_string(file->context, "date", "undated"), source ? ". Cycles: " : "",
                     source ? source : "");
}

static void add_fact(grid *table, const char *name, const char *text) {
  if (!text)
    return;
  grid_text(table, "%s", name);
  grid_text(table, "%s", text);
}

// A row for each source, with the counters that it gave.
static void add_sources(grid *table, json_t *sources) {
  word_list seen = {0};
  for (void *at = json_object_iter(sources); at; at = json_object_iter_next(sources, at)) {
    const char *source = json_string_value(json_object_iter_value(at));
    if (!source || word_list_contains(&seen, source))
      continue;
    word_list_add(&seen, source);
    word_list counters = {0};
    word_list line = {0};
    for (void *later = at; later; later = json_object_iter_next(sources, later))
      if (json_equal(json_object_iter_value(later), json_object_iter_value(at)))
        word_list_add(&counters, json_object_iter_key(later));
    add_listing(&line, "", &counters, "");
    grid_text(table, "Source: %s", source);
    grid_text(table, "%s", line.items[0]);
    word_list_free(&line);
  }
  word_list_free(&seen);
}

static void add_peers_and_parts(grid *table, const results *file) {
  json_t *peers = json_object_get(file->vmlab, "peers");
  for (void *at = json_object_iter(peers); at; at = json_object_iter_next(peers, at)) {
    grid_text(table, "Peer %s", json_object_iter_key(at));
    grid_text(table, "%s", results_string(peers, json_object_iter_key(at), ""));
  }
  json_t *commands = json_object_get(file->vmlab, "commands");
  for (void *at = json_object_iter(commands); at; at = json_object_iter_next(commands, at)) {
    grid_text(table, "Command %s", json_object_iter_key(at));
    grid_text(table, "%s", results_string(json_object_iter_value(at), "command", ""));
  }
  const json_t *parts = json_object_get(file->vmlab, "parts");
  for (size_t i = 0; i < json_array_size(parts); i++) {
    const json_t *part = json_array_get(parts, i);
    grid_text(table, "Part %zu", i + 1);
    grid_text(table, "%s, on %s", results_string(part, "command", "an unknown command"),
              results_string(part, "cpu", "an unnamed CPU"));
  }
}

void report_origin(page *sheet, const results *file) {
  static const char *const facts[][2] = {
      {"CPU", "cpu"},         {"Kernel", "kernel"},
      {"Version", "version"}, {"Simulator", "simulator"},
      {"Commit", "commit"},   {"Compiler", "compiler"},
      {"Flags", "flags"},
  };
  enum { OF_OUR_BUILD = 3 }; // the last facts, which would be taken for those of an outside command
  size_t shown = COUNT_OF(facts) - (json_object_get(file->vmlab, "commands") ? OF_OUR_BUILD : 0);
  const char *command = results_string(file->vmlab, "command", NULL);
  if (command)
    page_command(sheet, command);
  grid table = {.caption = "The machine, the build and the sources",
                .folded = json_object_get(file->vmlab, "study") != NULL};
  GRID_TITLES(&table, "Fact", "Value");
  add_fact(&table, "Date", results_string(file->context, "date", NULL));
  for (size_t i = 0; i < shown; i++)
    add_fact(&table, facts[i][0], results_string(file->vmlab, facts[i][1], NULL));
  if (!isnan(results_number(file->context, "num_cpus")))
    add_fact(&table, "CPUs", table_fixed(results_number(file->context, "num_cpus"), 0).text);
  add_sources(&table, json_object_get(file->vmlab, "sources"));
  add_peers_and_parts(&table, file);
  page_table(sheet, &table);
  report_notes(sheet, file);
}

void report_notes(page *sheet, const results *file) {
  summary overview = report_has_engines(file) ? summary_of(file) : (summary){.file = file};
  word_list notes = table_notes(&overview);
  if (overview.ranked_count > 0)
    word_list_add(&notes,
                  "An interval covers the noise of this run and the layouts that it sampled. It "
                  "does not cover other programs or other processors.");
  if (summary_has_commands(file))
    word_list_add(&notes,
                  "A margin covers the noise of this run, but not the luck of each program's "
                  "link order, which can be several percent.");
  if (summary_has_commands(file) && results_source(file, "indirect_misses"))
    word_list_add(&notes, "Simulated branch misses are those of a far older predictor than this "
                          "machine's.");
  double margin = study_kind_of(file) ? study_usual_margin(file) : NAN;
  if (isfinite(margin))
    word_list_addf(&notes, "Half of the timed points have a 95%% margin of %.1f%% or less.",
                   100 * margin);
  page_sentences(sheet, PROSE_NOTES, &notes);
  summary_free(&overview);
}

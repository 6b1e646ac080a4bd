// The order of the table's parts, and those that are in words.
#include "bench/results/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"

static void print_title(const summary *overview) {
  const summary_row *fastest = overview->rows;
  size_t fewest = SIZE_MAX;
  size_t most = 0;
  for (size_t i = 0; i < overview->workloads.count; i++) {
    size_t count = json_array_size(fastest->cells[i]->repetitions);
    fewest = count < fewest ? count : fewest;
    most = count > most ? count : most;
  }
  char *subject = overview->workloads.count == 1
                      ? format_text("%s", overview->workloads.items[0])
                      : format_text("%zu workloads", overview->workloads.count);
  char *repetitions = fewest == most ? format_text("%zu repetition%s", most, most == 1 ? "" : "s")
                                     : format_text("%zu to %zu repetitions", fewest, most);
  char *title = format_text("%s, %s, on %s at %.2f GHz", subject, repetitions,
                            results_string(overview->file->vmlab, "cpu", ""),
                            1e-9 * exp(summary_mean(overview, fastest, "clock_rate").value));
  table_print_wrapped(0, title);
  free(title);
  free(repetitions);
  free(subject);
}

static void note_simulation(const summary *overview, word_list *notes) {
  size_t small = 0;
  bool any = false;
  for (size_t i = 0; i < overview->workloads.count; i++) {
    const char *name = overview->workloads.items[i];
    const json_t *about = json_object_get(results_workload(overview->file, name), "simulation");
    any = any || about;
    small += strcmp(results_string(about, "extent", ""), "small") == 0;
    if (!isnan(results_number(about, "windows")))
      word_list_addf(
          notes,
          "%s is too long to simulate whole. Its misses are those of %.0f windows, which "
          "are spread over the run and hold %.2g%% of it. --full simulates all of it.",
          name, results_number(about, "windows"), 100 * results_number(about, "share"));
    double slice = results_number(about, "slice");
    if (!isnan(slice))
      word_list_addf(notes,
                     "%s is too long to simulate whole. Its misses are those of instructions %s to "
                     "%s of a metered run, and may be far from those of the whole run.",
                     name, table_count(slice).text, table_count(2 * slice).text);
  }
  if (small > 0)
    word_list_addf(notes,
                   "%zu of the workloads were simulated at their small size, and their misses are "
                   "set against the dispatches of that size. --full simulates the timed size.",
                   small);
  if (any)
    word_list_addf(notes, "The simulator is %s. Misses are counted after a warm-up.",
                   results_string(overview->file->vmlab, "simulator", ""));
}

static void note_gaps(const summary *overview, word_list *notes) {
  size_t used = summary_misses(overview, overview->rows, "icache").workloads;
  if (used > 0 && used < overview->workloads.count)
    word_list_addf(notes, "L1i misses are the mean of only %zu of the %zu workloads.", used,
                   overview->workloads.count);
  if (isnan(overview->rows[0].cycles.variance))
    word_list_add(notes, "One repetition gives no margins; --repetitions asks for more.");
}

static void note_other_causes(const summary *overview, word_list *notes) {
  size_t count = 0;
  axis_effect *effects = summary_effects(overview, false, &count);
  bool confounded = false;
  for (size_t i = 0; i < count; i++)
    confounded = confounded || effects[i].confounded;
  free(effects);
  if (confounded)
    word_list_add(notes, "A difference between fused models includes what their superinstructions "
                         "add. bench --unfused compares the models alone.");
  const result_cell *best = overview->rows->cells[0];
  if (results_layouts(best) < 2 && results_repetitions(best) > 1)
    word_list_add(notes, "Each engine ran in one layout, so the margins leave out the luck of "
                         "layout, which can be far more than they are.");
  size_t brief = 0;
  for (size_t i = 0; i < overview->file->count; i++)
    brief += summary_is_brief_native(&overview->file->cells[i]);
  if (brief > 0)
    word_list_addf(
        notes,
        "`over native` leaves out %zu workload%s whose native run takes under 10 ms, much "
        "of it a cold start. A larger size, such as --scale 30, gives the figure.",
        brief, brief == 1 ? "" : "s");
}

word_list table_notes(const summary *overview) {
  word_list notes = {0};
  if (json_is_true(json_object_get(overview->file->vmlab, "partial")))
    word_list_add(&notes, "PARTIAL: the run was stopped, and only what had finished is here.");
  const json_t *recorded = json_object_get(overview->file->vmlab, "notes");
  for (size_t i = 0; i < json_array_size(recorded); i++)
    if (json_is_string(json_array_get(recorded, i)))
      word_list_add(&notes, json_string_value(json_array_get(recorded, i)));
  note_simulation(overview, &notes);
  if (overview->ranked_count > 0) {
    note_gaps(overview, &notes);
    note_other_causes(overview, &notes);
  }
  return notes;
}

static void print_notes(const summary *overview) {
  word_list notes = table_notes(overview);
  if (notes.count > 0)
    table_print_heading("Notes");
  for (size_t i = 0; i < notes.count; i++) {
    fputs("- ", stdout);
    table_print_wrapped(2, notes.items[i]);
  }
  word_list_free(&notes);
}

static bool fail_alike(const result_cell *a, const result_cell *b) {
  return b->failure && strcmp(a->failure, b->failure) == 0 &&
         strncmp(a->name, b->name, strcspn(a->name, "/") + 1) == 0;
}

// Prints a failure once for all the cells of a workload that share it, and names each.
static void print_failure(const results *file, const result_cell *first) {
  for (const result_cell *earlier = file->cells; earlier < first; earlier++)
    if (fail_alike(first, earlier))
      return;
  char *names = format_text("%s", first->name);
  for (const result_cell *other = first + 1; other < file->cells + file->count; other++) {
    if (!fail_alike(first, other))
      continue;
    char *longer = format_text("%s, %s", names, other->name);
    free(names);
    names = longer;
  }
  printf("%sFAILED%s ", colour_code(stdout, COLOUR_RED), colour_code(stdout, COLOUR_PLAIN));
  table_print_wrapped(7, first->failure);
  fputs("       ", stdout);
  table_print_wrapped(7, names);
  free(names);
}

static void print_failures(const results *file) {
  bool begun = false;
  for (size_t i = 0; i < file->count; i++) {
    if (!file->cells[i].failure)
      continue;
    if (!begun)
      table_print_heading("Failed cells, whose figures are not used");
    begun = true;
    print_failure(file, &file->cells[i]);
  }
}

static void print_figures(const summary *overview) {
  if (overview->ranked_count == 0) {
    puts("No engine has cycles for every workload, so there is no ranking.");
    return;
  }
  print_title(overview);
  table_print_ranking(overview);
  table_print_effects(overview);
  table_print_causes(overview);
  table_print_workloads(overview);
  table_print_peers(overview);
}

static bool print_further_language(const results *file, size_t index) {
  summary overview = summary_of_language(file, index);
  bool exists = overview.workloads.count > 0;
  if (exists) {
    table_print_heading("%.40s programs, which other engines run", overview.language);
    print_figures(&overview);
  }
  summary_free(&overview);
  return exists;
}

void table_print(const results *file) {
  summary overview = summary_of(file);
  print_figures(&overview);
  for (size_t index = 1; print_further_language(file, index);)
    index++;
  print_notes(&overview);
  print_failures(file);
  summary_free(&overview);
}

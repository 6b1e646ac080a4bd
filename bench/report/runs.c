// Several runs side by side: two compilers, two CPUs, or a history of commits.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"

static estimate over_first(const lineup *runs, size_t index, const char *engine) {
  return report_over_run(&runs->overviews[index], runs->overviews, engine);
}

static void say_what_changed(word_list *answer, const lineup *runs, size_t index) {
  const summary *base = runs->overviews;
  estimate sum = {0};
  size_t compared = 0;
  size_t moved[2] = {0}; // down and up, beyond noise
  for (size_t i = 0; i < base->ranked_count; i++) {
    estimate ratio = over_first(runs, index, base->rows[i].name);
    if (isnan(ratio.value))
      continue;
    estimate_add(&sum, ratio, 1);
    compared++;
    moved[ratio.value > 0] += !summary_is_noise(ratio);
  }
  const char *label = runs->inputs[index]->label;
  if (compared == 0)
    word_list_addf(answer, "%s has no engine and workload in common with %s.", label,
                   runs->inputs[0]->label);
  else
    word_list_addf(
        answer,
        "%s takes %s the cycles of %s, over the %zu engine%s that both have: %zu faster, "
        "%zu slower and %zu within noise.",
        label, report_times(estimate_average(sum, compared)).text, runs->inputs[0]->label, compared,
        plural(compared), moved[0], moved[1], compared - moved[0] - moved[1]);
}

static const char *winner_of(const summary *overview) {
  return overview->ranked_count > 0 ? overview->rows->name : "none";
}

static void write_answer(page *sheet, const lineup *runs) {
  word_list answer = {0};
  word_list winners = {0};
  bool alike = true;
  for (size_t i = 0; i < runs->count; i++) {
    word_list_addf(&winners, "%s in %s", winner_of(&runs->overviews[i]), runs->inputs[i]->label);
    alike = alike && strcmp(winner_of(&runs->overviews[i]), winner_of(runs->overviews)) == 0;
  }
  if (alike)
    word_list_addf(&answer, "%s is the fastest engine in every run.", winner_of(runs->overviews));
  else
    add_listing(&answer, "The fastest engine is ", &winners, ".");
  word_list_free(&winners);
  for (size_t i = 1; i < runs->count; i++)
    say_what_changed(&answer, runs, i);
  word_list_add(&answer, "An interval covers the noise within each run, and not what changed on "
                         "the machine between them. vmlab gate interleaves two builds instead.");
  page_sentences(sheet, PROSE_ANSWER, &answer);
}

void report_run_differences(page *sheet, const lineup *runs) {
  const summary *base = runs->overviews;
  word_list warnings = {0};
  for (size_t i = 1; i < runs->count; i++) {
    const summary *run = &runs->overviews[i];
    word_list unshared = {0};
    for (size_t j = 0; j < base->workloads.count; j++)
      if (!report_shares_workload(base, run, base->workloads.items[j]))
        word_list_add(&unshared, base->workloads.items[j]);
    char *before = format_text("%s lacks these workloads or has other versions of them, so they "
                               "are left out of its ratios to the first run: ",
                               runs->inputs[i]->label);
    add_listing(&warnings, before, &unshared, ".");
    free(before);
    const char *ours = results_source(run->file, "cycles");
    const char *theirs = results_source(base->file, "cycles");
    if (ours && theirs && strcmp(ours, theirs) != 0)
      word_list_addf(&warnings, "The source of cycles is %s in %s, and %s in the first run.", ours,
                     runs->inputs[i]->label, theirs);
  }
  page_sentences(sheet, PROSE_WARNING, &warnings);
}

static void write_history(page *sheet, const lineup *runs) {
  const summary *base = runs->overviews;
  word_list leaders = {0};
  for (const summary_row *row = base->rows; row < base->rows + base->ranked_count; row++)
    if (summary_leads_its_model(base, row))
      word_list_add(&leaders, row->name);
  report_history(sheet, runs, &leaders, false);
  word_list_free(&leaders);
}

static void write_engines(page *sheet, const lineup *runs) {
  word_list engines = {0};
  grid across = {.caption = "Cycles over the same engine's in the first run", .sortable = true};
  grid within = {.caption = "Cycles over the fastest engine of the same run", .sortable = true};
  word_list_add(&across.titles, "Engine");
  word_list_add(&within.titles, "Engine");
  for (size_t i = 0; i < runs->count; i++) {
    const summary *run = &runs->overviews[i];
    word_list_add(&within.titles, runs->inputs[i]->label);
    if (i > 0)
      word_list_add(&across.titles, runs->inputs[i]->label);
    if (run->ranked_count > 0)
      within.hottest = fmax(within.hottest, report_hottest(run));
    for (size_t j = 0; j < run->ranked_count; j++)
      if (!word_list_contains(&engines, run->rows[j].name))
        word_list_add(&engines, run->rows[j].name);
  }
  for (size_t i = 0; i < engines.count; i++) {
    bool is_in_first = i < runs->overviews->ranked_count;
    if (is_in_first)
      grid_text(&across, "%s", engines.items[i]);
    grid_text(&within, "%s", engines.items[i]);
    for (size_t j = 0; j < runs->count; j++) {
      const summary *run = &runs->overviews[j];
      const summary_row *row = summary_find(run, engines.items[i]);
      double ratio = row ? row->cycles.value - run->rows->cycles.value : NAN;
      grid_ratio(&within, FIELD_HEAT, (estimate){.value = ratio});
      if (j > 0 && is_in_first)
        grid_ratio(&across, runs->count <= 4 ? FIELD_EFFECT : FIELD_NUMBER,
                   over_first(runs, j, engines.items[i]));
    }
  }
  word_list_free(&engines);
  page_table(sheet, &across);
  page_table(sheet, &within);
}

static void write_effects(page *sheet, const lineup *runs) {
  grid table = {.caption = "What each part costs in each run"};
  word_list_add(&table.titles, "Change");
  for (size_t i = 0; i < runs->count; i++)
    word_list_add(&table.titles, runs->inputs[i]->label);
  size_t count = 0;
  axis_effect *effects = summary_effects(runs->overviews, false, &count);
  for (const axis_effect *effect = effects; effect < effects + count; effect++) {
    char *change = summary_effect_name(effect);
    grid_text(&table, "%s", change);
    free(change);
    for (size_t i = 0; i < runs->count; i++)
      grid_ratio(&table, FIELD_NUMBER, summary_effect_like(&runs->overviews[i], effect).ratio);
  }
  free(effects);
  page_table(sheet, &table);
}

static void write_runs(page *sheet, const lineup *runs) {
  static const char *const keys[] = {"cpu", "compiler", "commit", "command"};
  grid table = {.caption = "The runs"};
  GRID_TITLES(&table, "Run", "Date", "CPU", "Compiler", "Commit", "Command");
  for (size_t i = 0; i < runs->count; i++) {
    const results *file = &runs->inputs[i]->file;
    grid_text(&table, "%zu. %s", i + 1, runs->inputs[i]->label);
    grid_text(&table, "%.10s", results_string(file->context, "date", ""));
    for (size_t j = 0; j < COUNT_OF(keys); j++)
      grid_text(&table, "%s", results_string(file->vmlab, keys[j], ""));
  }
  page_table(sheet, &table);
}

// Has no workloads if the file has none of that language.
static summary summary_in(const results *file, const char *language) {
  for (size_t index = 0;; index++) {
    summary overview = summary_of_language(file, index);
    if (overview.workloads.count == 0 || strcmp(overview.language, language) == 0)
      return overview;
    summary_free(&overview);
  }
}

static bool write_language(page *sheet, const lineup *runs, size_t index) {
  summary *base = runs->overviews;
  *base = summary_of_language(&runs->inputs[0]->file, index);
  bool exists = base->workloads.count > 0;
  for (size_t i = 1; i < runs->count; i++)
    runs->overviews[i] = summary_in(&runs->inputs[i]->file, base->language);
  if (exists && index > 0)
    page_heading(sheet, "%s programs, side by side", base->language);
  if (exists) {
    write_answer(sheet, runs);
    report_run_differences(sheet, runs);
  }
  if (index == 0) {
    page_heading(sheet, "Side by side");
    write_runs(sheet, runs);
  }
  write_history(sheet, runs);
  write_effects(sheet, runs);
  write_engines(sheet, runs);
  for (size_t i = 0; i < runs->count; i++)
    summary_free(&runs->overviews[i]);
  return exists;
}

void report_runs(page *sheet, const report_input *const *inputs, size_t count) {
  sheet->title = format_text("%zu runs, side by side", count);
  sheet->subtitle = format_text("Each is set against the first, %s.", inputs[0]->label);
  for (size_t i = 0; i < count; i++)
    report_warnings(sheet, inputs[i], true);
  lineup runs = {inputs, allocate(count, sizeof(summary)), count};
  for (size_t index = 0; write_language(sheet, &runs, index);)
    index++;
  free(runs.overviews);
}

// The parts of a report that compare engines.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"

double report_hottest(const summary *overview) {
  return exp(overview->rows[overview->ranked_count - 1].cycles.value -
             overview->rows->cycles.value);
}

static estimate over_fastest(const summary *overview, const summary_row *row) {
  if (!row || isnan(row->cycles.value))
    return (estimate){NAN, NAN, 0};
  return row == overview->rows ? (estimate){0}
                               : summary_ratio(overview, row, overview->rows, "cycles");
}

static double mean_of(const summary *overview, const summary_row *row, const char *key) {
  return exp(summary_mean(overview, row, key).value);
}

word_list report_models(const summary *overview) {
  word_list models = {0};
  for (size_t i = 0; i < overview->ranked_count; i++)
    if (summary_leads_its_model(overview, &overview->rows[i]))
      word_list_add(&models, overview->rows[i].parts.items[AXIS_MODEL]);
  return models;
}

static estimate figure_of_engine(const summary *overview, const char *model, const char *loop,
                                 const char *decoding) {
  char *name = format_text("%s/%s/%s", model, loop, decoding);
  const summary_row *row = summary_find(overview, name);
  row = row ? row : summary_find_unfused(overview, name);
  free(name);
  return over_fastest(overview, row);
}

grid report_tile(const summary *overview, const char *model) {
  word_list loops = summary_choices(overview, AXIS_LOOP);
  word_list decodings = summary_choices(overview, AXIS_DECODING);
  grid tile = {.caption = model, .hottest = report_hottest(overview)};
  word_list_add(&tile.titles, "loop");
  word_list_extend(&tile.titles, &decodings);
  for (size_t i = 0; i < loops.count; i++) {
    grid_text(&tile, "%s", loops.items[i]);
    for (size_t j = 0; j < decodings.count; j++)
      grid_ratio(&tile, FIELD_HEAT,
                 figure_of_engine(overview, model, loops.items[i], decodings.items[j]));
  }
  word_list_free(&loops);
  word_list_free(&decodings);
  return tile;
}

// A model that was measured on half of the grid or less gets a list of what was.
static void write_tile(page *sheet, const summary *overview, const char *model) {
  grid tile = report_tile(overview, model);
  grid list = {.caption = model, .hottest = tile.hottest};
  GRID_TITLES(&list, "loop/decoding", "ratio");
  size_t columns = tile.titles.count;
  size_t absent = 0;
  for (size_t i = 0; i < tile.count; i++) {
    const char *loop = tile.fields[i - (i % columns)].text;
    const char *decoding = tile.titles.items[i % columns];
    absent += i % columns > 0 && isnan(tile.fields[i].value);
    if (i % columns == 0 || isnan(tile.fields[i].value))
      continue;
    grid_text(&list, "%s/%s", loop, decoding);
    grid_ratio(&list, FIELD_HEAT, figure_of_engine(overview, model, loop, decoding));
  }
  bool is_sparse = absent >= list.count / list.titles.count;
  page_table(sheet, is_sparse ? &list : &tile);
  grid_free(is_sparse ? &tile : &list);
}

void report_matrix(page *sheet, const summary *overview) {
  page_paragraph(sheet,
                 "Each engine's cycles over those of the fastest, in a tile for each model, "
                 "with loops down and decodings across, or a list where few were measured. An "
                 "engine with a dash was not measured, or failed on a workload. bench --all "
                 "fills the matrix.");
  page_shades(sheet, report_hottest(overview));
  word_list models = report_models(overview);
  page_tiles(sheet, true);
  for (size_t i = 0; i < models.count; i++)
    write_tile(sheet, overview, models.items[i]);
  page_tiles(sheet, false);
  word_list_free(&models);
}

void report_ranking(page *sheet, const summary *overview) {
  page_paragraph(sheet,
                 "Geometric means over the workloads, for one run; the misses are an "
                 "arithmetic mean. The margin is the 95%% interval of the engine's own "
                 "cycles, and a tie is within noise of the fastest. The layout spread is how far "
                 "the cycles of one workload move from one layout to another: a standard "
                 "deviation, less the noise within a layout where that was measured.");
  grid table = {.sortable = true};
  GRID_TITLES(&table, "Engine", "Over fastest", "Margin", "Layout spread", "Cycles", "Dispatches",
              "Cycles a dispatch", "L1i misses /1k disp.", "L1d misses /1k disp.", "Code bytes");
  double *spreads = summary_layout_spreads(overview);
  for (size_t i = 0; i < overview->row_count && !summary_is_peer(&overview->rows[i]); i++) {
    const summary_row *row = &overview->rows[i];
    estimate ratio = over_fastest(overview, row);
    grid_text(&table, "%s%s", row->name,
              i > 0 && !row->is_twin && summary_is_tie(ratio) ? " (tie)" : "");
    grid_ratio(&table, FIELD_BAR, ratio);
    grid_margin(&table, row->cycles);
    grid_percent(&table, spreads[i]);
    grid_count(&table, exp(row->cycles.value));
    grid_count(&table, mean_of(overview, row, "dispatches"));
    grid_number(&table, exp(row->cycles.value) / mean_of(overview, row, "dispatches"), 2);
    grid_misses(&table, summary_misses(overview, row, "icache"));
    grid_misses(&table, summary_misses(overview, row, "dcache"));
    grid_count(&table, mean_of(overview, row, "code_bytes"));
  }
  free(spreads);
  page_table(sheet, &table);
}

void report_effects(page *sheet, const summary *overview) {
  grid table = {0};
  GRID_TITLES(&table, "Change", "Cycles, with the 95% interval", "Margin", "Lowest pair",
              "Highest pair", "Pairs", "Factor", "Verdict");
  size_t count = 0;
  axis_effect *effects = summary_effects(overview, true, &count);
  for (const axis_effect *effect = effects; effect < effects + count; effect++) {
    const char *verdict = effect->ratio.value > 0 ? "slower" : "faster";
    if (fabs(effect->ratio.value) < 0.01)
      verdict = "under 1%";
    if (summary_is_noise(effect->ratio))
      verdict = summary_is_tie(effect->ratio) ? "within noise" : "no interval";
    char *change = summary_effect_name(effect);
    grid_text(&table, "%s", change);
    free(change);
    grid_ratio(&table, FIELD_EFFECT, effect->ratio);
    grid_margin(&table, effect->ratio);
    grid_number(&table, exp(effect->lowest), 2);
    grid_number(&table, exp(effect->highest), 2);
    grid_number(&table, (double)effect->pairs, 0);
    grid_text(&table, "%s", summary_effect_factor(effect));
    grid_text(&table, "%s", verdict);
  }
  free(effects);
  if (table.count == 0)
    page_paragraph(sheet, "No two of these engines differ in one part alone.");
  else
    page_paragraph(sheet, "Each figure is the geometric mean over all pairs of engines that differ "
                          "in that part alone. Where the lowest and highest pairs lie far apart, "
                          "the effect depends on the other two parts. Unfused is without "
                          "superinstructions, and fused is with them.");
  page_table(sheet, &table);
}

// ---- Charts ----

static void add_equal_cost(chart *figure, double cycles) {
  double fewest = INFINITY;
  double cheapest = INFINITY;
  for (size_t i = 0; i < figure->count; i++) {
    fewest = fmin(fewest, figure->points[i].x);
    cheapest = fmin(cheapest, figure->points[i].y);
  }
  chart_add(figure, figure->guide, 0.9 * fewest, cycles / (0.9 * fewest), NULL);
  chart_add(figure, figure->guide, cycles / (0.9 * cheapest), 0.9 * cheapest, NULL);
}

static void explain_missing_misses(page *sheet, const results *file) {
  bool has_misses =
      results_source(file, "icache_misses") || results_source(file, "reduced_icache_misses");
  page_paragraph(sheet, "There is no chart of i-cache misses: this file has %s.",
                 has_misses ? "no workload with misses for every engine, or no audit"
                            : "none, as with --counters time");
}

void report_causes(page *sheet, const summary *overview) {
  const json_t *audits = json_object_get(overview->file->vmlab, "audit");
  chart dispatches = {"Cycles a dispatch against dispatches",
                      {"dispatches in a run", SCALE_LOG},
                      {"cycles a dispatch", SCALE_LOG},
                      .guide = "as fast as the fastest"};
  chart misses = {"L1i misses against handler bytes",
                  {"bytes of hot handler code", SCALE_LOG},
                  .y = {"misses in 1,000 dispatches", SCALE_FROM_ZERO}};
  chart sizes = {"Speed against code size",
                 {"bytes of encoded program", SCALE_LOG},
                 .y = {"cycles over the fastest", SCALE_LOG}};
  for (size_t i = 0; i < overview->ranked_count; i++) {
    const summary_row *row = &overview->rows[i];
    const char *model = row->parts.items[AXIS_MODEL];
    double count = mean_of(overview, row, "dispatches");
    chart_add(&dispatches, model, count, exp(row->cycles.value) / count, row->name);
    char *engine = format_text("%s/%s/%s", model, row->parts.items[AXIS_LOOP],
                               row->parts.items[AXIS_DECODING]);
    chart_add(&misses, model, results_number(json_object_get(audits, engine), "handler_bytes"),
              summary_misses(overview, row, "icache").rate, row->name);
    free(engine);
    chart_add(&sizes, model, mean_of(overview, row, "code_bytes"),
              exp(over_fastest(overview, row).value), row->name);
  }
  add_equal_cost(&dispatches, exp(overview->rows->cycles.value));
  page_paragraph(
      sheet,
      "An engine's cycles are its dispatches times the cost of each. The model "
      "and its superinstructions set the count; the loop and the decoding change the cost. %s",
      sheet->style->chart ? "Each mark is an engine, and pointing at it names it."
                          : "The figures are in the table of every engine.");
  if (misses.count == 0 && sheet->style->chart)
    explain_missing_misses(sheet, overview->file);
  page_tiles(sheet, true);
  page_chart(sheet, &dispatches);
  page_chart(sheet, &misses);
  page_chart(sheet, &sizes);
  page_tiles(sheet, false);
}

// The parts of the table that hold figures.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/results/table.h"

enum { NAME_WIDTH = 26 };

#define RANKING_COLUMNS "%7s %6s %9s %10s %9s %10s %6s %6s\n"

static const char *source_or_dash(const results *file, const char *counter, const char *otherwise) {
  const char *source = results_source(file, counter);
  if (!source && otherwise)
    source = results_source(file, otherwise);
  return source ? source : "-";
}

static void print_ranking_header(const results *file) {
  const char *cycles = source_or_dash(file, "cycles", NULL);
  printf("%4s %-*s" RANKING_COLUMNS, "", NAME_WIDTH - 1, "", "over", "95%", "", "", "cycles a",
         "L1i misses", "code", "over");
  printf("%4s %-*s" RANKING_COLUMNS, "rank", NAME_WIDTH - 1, "engine", "fastest", "margin",
         "cycles", "dispatches", "dispatch", "/1k disp.", "bytes", "native");
  printf("%s%4s %-*s%7s %6s %9s %10s %9s %10s %6s%s\n", colour_code(stdout, COLOUR_DIM), "",
         NAME_WIDTH - 1, "source:", "", "", cycles, source_or_dash(file, "dispatches", NULL),
         cycles, source_or_dash(file, "icache_misses", "reduced_icache_misses"),
         source_or_dash(file, "code_bytes", NULL), colour_code(stdout, COLOUR_PLAIN));
}

static void print_row_name(const summary_row *row, int width) {
  int suffix = row->unfused ? (int)strlen(UNFUSED_SUFFIX) : 0;
  char *name = format_text("%.*s%s", (int)strlen(row->name) - suffix, row->name, suffix ? "*" : "");
  table_print_name(name, width);
  free(name);
}

static void print_ranking_row(const summary *overview, const summary_row *row, const char *rank) {
  const summary_row *native = summary_find(overview, SUMMARY_NATIVE);
  double cycles = exp(row->cycles.value);
  double dispatches = exp(summary_mean(overview, row, "dispatches").value);
  double misses = summary_misses(overview, row, "icache").rate;
  double slowdown = native ? exp(summary_ratio(overview, row, native, "cycles").value) : NAN;
  double over_fastest = cycles / exp(overview->rows[0].cycles.value);
  if (summary_is_peer(row) && row != native) // its cycles include its loading, and ours do not
    over_fastest = exp(summary_ratio(overview, row, overview->rows, "total_time").value);
  printf("%4s ", rank);
  print_row_name(row, NAME_WIDTH - 1);
  printf(RANKING_COLUMNS, table_fixed(over_fastest, 2).text, table_margin(row->cycles).text,
         table_count(cycles).text, table_count(dispatches).text,
         table_fixed(cycles / dispatches, 2).text, table_fixed(misses, 3).text,
         table_count(exp(summary_mean(overview, row, "code_bytes").value)).text,
         table_fixed(slowdown, 1).text);
}

void table_print_ranking(const summary *overview) {
  table_print_heading("Engines, by the geometric mean of their cycles");
  print_ranking_header(overview->file);
  bool any_tied = false;
  bool any_unfused = false;
  for (size_t i = 0; i < overview->row_count; i++) {
    const summary_row *row = &overview->rows[i];
    char rank[24] = "";
    if (i < overview->ranked_count) {
      estimate ratio = summary_ratio(overview, row, overview->rows, "cycles");
      bool tied = i > 0 && summary_is_tie(ratio);
      snprintf(rank, sizeof rank, "%s%zu", tied ? "=" : "", i + 1);
      any_tied = any_tied || tied;
    }
    any_unfused = any_unfused || row->unfused;
    if (!summary_is_peer(row) || !isnan(summary_ratio(overview, row, row, "cycles").value))
      print_ranking_row(overview, row, rank);
  }
  if (any_tied)
    puts("   = within noise of the fastest");
  if (any_unfused)
    puts("   * unfused: without superinstructions");
}

void table_print_effects(const summary *overview) {
  size_t count = 0;
  axis_effect *effects = summary_effects(overview, false, &count);
  if (count > 0) {
    table_print_heading("What each part costs, with all else held fixed");
    printf("%-42s%8s %7s   %s\n", "", "cycles", "margin", "range over pairs of engines");
  }
  for (const axis_effect *effect = effects; effect < effects + count; effect++) {
    const char *factor = summary_effect_factor(effect);
    char *change = summary_effect_name(effect);
    bool begins = effect == effects || strcmp(factor, summary_effect_factor(effect - 1)) != 0;
    printf("  %-10s", begins ? factor : "");
    table_print_name(change, NAME_WIDTH + 4);
    printf("%8.2f %7s   %.2f to %.2f in %zu%s\n", exp(effect->ratio.value),
           table_margin(effect->ratio).text, exp(effect->lowest), exp(effect->highest),
           effect->pairs, summary_is_tie(effect->ratio) ? ", within noise" : "");
    free(change);
  }
  free(effects);
}

// Of many engines it shows each model's best, and those that depend most on layout.
void table_print_causes(const summary *overview) {
  enum { FEW_ENGINES = 16, MOST_DEPENDENT = 3 };
  double *spreads = summary_layout_spreads(overview);
  bool begun = false;
  for (size_t i = 0; i < overview->ranked_count; i++) {
    const summary_row *row = &overview->rows[i];
    size_t wider = 0;
    for (size_t j = 0; j < overview->ranked_count; j++)
      wider += !(spreads[j] < spreads[i]);
    if (overview->ranked_count > FEW_ENGINES && wider > MOST_DEPENDENT &&
        !summary_leads_its_model(overview, row))
      continue;
    miss_rate code = summary_misses(overview, row, "icache");
    miss_rate data = summary_misses(overview, row, "dcache");
    if (isnan(spreads[i]) && isnan(code.rate) && isnan(data.rate))
      continue;
    if (!begun) {
      table_print_heading("Misses in 1,000 dispatches, and how far a layout moves the cycles");
      printf("%-28s%20s %20s %14s\n", "", "L1i", "L1d", "layout spread");
    }
    begun = true;
    fputs("  ", stdout);
    print_row_name(row, NAME_WIDTH);
    printf("%20s %20s %13s%s\n", table_misses(code).text, table_misses(data).text,
           table_fixed(100 * spreads[i], 1).text, isnan(spreads[i]) ? "" : "%");
  }
  free(spreads);
}

static double cell_ratio(const result_cell *above, const result_cell *below, const char *key) {
  return exp(summary_cell_ratio(above, below, key).value);
}

static void print_workload(const summary *overview, size_t index) {
  const summary_row *native = summary_find(overview, SUMMARY_NATIVE);
  const summary_row *fastest = summary_best_on(overview, index, 1);
  const summary_row *slowest = summary_best_on(overview, index, -1);
  const result_cell *best = fastest->cells[index];
  double cycles = exp(summary_cell(best, "cycles").value);
  fputs("  ", stdout);
  table_print_name(overview->workloads.items[index], 18);
  putchar(' ');
  print_row_name(fastest, NAME_WIDTH);
  printf("%8s %10s %9s %7s %9s %7zu\n", table_count(cycles).text,
         table_count(results_median(best, "dispatches")).text,
         table_fixed(cycles / results_median(best, "dispatches"), 2).text,
         table_fixed(cell_ratio(best, native ? native->cells[index] : NULL, "cycles"), 1).text,
         table_fixed(cell_ratio(slowest->cells[index], best, "cycles"), 2).text,
         json_array_size(best->repetitions));
}

void table_print_workloads(const summary *overview) {
  if (overview->workloads.count < 2)
    return;
  table_print_heading("Workloads, each on its fastest engine");
  printf("%-47s%8s %10s %9s %7s %9s %7s\n", "", "", "", "cycles a", "over", "slowest", "repeti-");
  printf("%-47s%8s %10s %9s %7s %9s %7s\n", "", "cycles", "dispatches", "dispatch", "native",
         "over it", "tions");
  for (size_t i = 0; i < overview->workloads.count; i++)
    print_workload(overview, i);
}

static void print_against(const summary *overview, const summary_row *row,
                          const summary_row *peer) {
  peer_standing standing = summary_against(overview, row, peer, "total_time");
  fputs("  ", stdout);
  print_row_name(row, NAME_WIDTH + 10);
  printf("%8.2f %7s", exp(standing.ratio.value), table_margin(standing.ratio).text);
  if (overview->workloads.count > 1)
    printf("   slower on %zu of %zu; at worst %.2f, on %.10s", standing.slower, standing.compared,
           standing.highest, overview->workloads.items[standing.worst]);
  putchar('\n');
}

void table_print_peers(const summary *overview) {
  for (size_t i = overview->ranked_count; i < overview->row_count; i++) {
    const summary_row *peer = &overview->rows[i];
    if (!summary_is_runtime(overview, peer))
      continue;
    table_print_heading("Each model's best engine over %.30s, in time from module bytes to exit",
                        peer->name);
    for (size_t j = 0; j < overview->ranked_count; j++)
      if (summary_leads_its_model(overview, &overview->rows[j]))
        print_against(overview, &overview->rows[j], peer);
  }
}

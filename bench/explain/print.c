// An explanation as sentences and tables.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/explain/explanation.h"
#include "bench/results/table.h"

static const char *const cost_titles[] = {"instructions", "L1i misses", "L1d misses",
                                          "branch misses"};

static double instructions(cost figures) {
  return figures.of[COST_INSTRUCTIONS];
}

static const explained_part *shown_side(const part_change *change) {
  const explained_part *base = change->sides[0], *changed = change->sides[1];
  return !changed || (base && base->name && !changed->name) ? base : changed;
}

// ---- Fields ----

static table_figure signed_count(double change) {
  table_figure figure = {"0"};
  if (fabs(change) >= 0.5)
    snprintf(figure.text, sizeof figure.text, "%c%.20s", change < 0 ? '-' : '+',
             table_count(fabs(change)).text);
  return figure;
}

// A number whose text is ours.
static void add_figure(grid *table, double value, const char *before, const char *text) {
  grid_count(table, value);
  field *added = &table->fields[table->count - 1];
  free(added->text);
  added->text = format_text("%s%s", before, text);
}

static void add_change(grid *table, double change) {
  add_figure(table, change, "", signed_count(change).text);
}

// "9.0 -> 24.0", or one figure if they read the same.
static void add_pair(grid *table, table_figure base, table_figure changed) {
  char *before = strcmp(base.text, changed.text) ? format_text("%s -> ", base.text) : NULL;
  add_figure(table, NAN, before ? before : "", changed.text);
  free(before);
}

static void add_title(grid *table, const explained_part *part, bool with_library) {
  char *title = part_title(part);
  if (with_library && part->library)
    grid_text(table, "%s (%s)", title, part->library);
  else if (part->opcode_count > 1)
    grid_text(table, "%s and %zu more", title, part->opcode_count - 1);
  else
    grid_text(table, "%s", title);
  free(title);
}

static double runs_of(const explained_part *part) {
  return part ? part->runs : 0;
}

static table_figure a_run(const explained_part *part) {
  return table_fixed(part ? instructions(part->own) / part->runs : NAN, 1);
}

// ---- Tables ----

static size_t count_rows(const part_changes *changes, int kind, size_t most) {
  size_t rows = 0;
  while (rows < changes->count && rows < most &&
         fabs(changes->items[rows].with_callees.of[kind]) >= 0.5)
    rows++;
  return rows;
}

static void add_misses(grid *table, const comparison *both, cost figures) {
  for (int kind = COST_ICACHE; kind < COST_KINDS; kind++)
    (both->sides[0] ? add_change : grid_count)(table, figures.of[kind]);
}

static void write_handlers(page *sheet, const comparison *both, size_t most) {
  size_t rows = count_rows(&both->handlers, both->kind, most);
  bool has_lines = false;
  for (size_t i = 0; i < rows; i++)
    has_lines |=
        shown_side(&both->handlers.items[i])->name && shown_side(&both->handlers.items[i])->source;
  grid table = {.caption = both->sides[0]
                               ? "By handler: the change in instructions, and then in misses"
                               : "By handler: instructions, and then misses"};
  GRID_TITLES(&table, "handler", "runs", "a run", "own", "with callees");
  if (!both->sides[0])
    GRID_TITLES(&table, "share");
  GRID_TITLES(&table, "L1i", "L1d", "branch", has_lines ? "source" : NULL);
  for (const part_change *row = both->handlers.items; row < PLACE_IN(both->handlers.items, rows);
       row++) {
    add_title(&table, shown_side(row), false);
    const explained_part *base = row->sides[both->sides[0] ? 0 : 1];
    add_pair(&table, table_count(runs_of(base)), table_count(runs_of(row->sides[1])));
    add_pair(&table, a_run(base), a_run(row->sides[1]));
    (both->sides[0] ? add_change : grid_count)(&table, instructions(row->own));
    (both->sides[0] ? add_change : grid_count)(&table, instructions(row->with_callees));
    if (!both->sides[0])
      grid_percent(&table, instructions(row->with_callees) / instructions(both->sides[1]->total));
    add_misses(&table, both, row->with_callees);
    if (has_lines)
      grid_text(&table, "%s", shown_side(row)->source ? shown_side(row)->source : "");
  }
  page_table(sheet, &table);
}

static void write_functions(page *sheet, const comparison *both, size_t most) {
  size_t rows = count_rows(&both->functions, both->kind, most);
  grid table = {.caption = "By function, without what each calls"};
  GRID_TITLES(&table, "function", "calls", "instructions", both->sides[0] ? "change" : "share",
              "L1i", "L1d", "branch");
  for (const part_change *row = both->functions.items; row < PLACE_IN(both->functions.items, rows);
       row++) {
    const explained_part *base = row->sides[both->sides[0] ? 0 : 1], *changed = row->sides[1];
    add_title(&table, shown_side(row), true);
    add_pair(&table, table_count(runs_of(base)), table_count(runs_of(changed)));
    add_pair(&table, table_count(base ? instructions(base->own) : 0),
             table_count(changed ? instructions(changed->own) : 0));
    if (both->sides[0])
      add_change(&table, instructions(row->own));
    else
      grid_percent(&table, instructions(row->own) / instructions(both->sides[1]->total));
    add_misses(&table, both, row->own);
  }
  page_table(sheet, &table);
}

static void add_total(grid *table, const char *title, double base, double changed, int decimals) {
  grid_text(table, "%s", title);
  grid_number(table, base, decimals);
  grid_number(table, changed, decimals);
  char percent[32] = "-";
  if (base > 0 && isfinite(changed))
    snprintf(percent, sizeof percent, "%+.2f%%", 100 * ((changed / base) - 1));
  add_figure(table, NAN, "", percent);
}

static double dispatches_of(const explanation *run) {
  return run->kind == LOOP_NONE ? NAN : run->dispatches;
}

static void write_totals(page *sheet, const explanation *base, const explanation *changed) {
  grid table = {0};
  GRID_TITLES(&table, "simulated", "base", "new", "change");
  for (int kind = 0; kind < COST_KINDS; kind++)
    add_total(&table, cost_titles[kind], base->total.of[kind], changed->total.of[kind], 0);
  add_total(&table, "dispatches", dispatches_of(base), dispatches_of(changed), 0);
  add_total(&table, "instructions a dispatch, in handlers",
            instructions(base->in_handlers) / dispatches_of(base),
            instructions(changed->in_handlers) / dispatches_of(changed), 2);
  page_table(sheet, &table);
}

// ---- Sentences ----

static void describe_loop(word_list *sentences, const char *whose, const explanation *run) {
  if (run->kind == LOOP_NONE) {
    word_list_addf(
        sentences,
        "No dispatch loop was found in %s. One that compares opcodes one by one, or runs "
        "code that it has made or copied, does not show.",
        run->command);
    return;
  }
  char *shape = explanation_describe_shape(run);
  word_list_addf(sentences, "%s loop is in %s%s%s, and its dispatch is %s%s; %zu handlers ran.",
                 whose, run->loop_function ? run->loop_function : "",
                 run->loop_function ? " of " : "", run->loop_file,
                 run->kind == LOOP_JUMPS ? "" : "by ", shape, run->handlers.count);
  free(shape);
}

static void describe_run(word_list *sentences, const explanation *run) {
  describe_loop(sentences, "The", run);
  if (run->kind != LOOP_NONE)
    word_list_addf(sentences,
                   "%.0f dispatches, of %.1f instructions each in the handlers, and %.1f with what "
                   "those call. That is %.0f%% of the run.",
                   run->dispatches, instructions(run->in_handlers) / run->dispatches,
                   instructions(run->beneath_handlers) / run->dispatches,
                   100 * instructions(run->beneath_handlers) / instructions(run->total));
  if (run->kind != LOOP_NONE && instructions(run->beneath_handlers) < instructions(run->total) / 10)
    word_list_add(sentences, "So little of the run is there that this may not be the interpreter's "
                             "loop. Give it more work, or name the loop's function with --symbol.");
  const double *total = run->total.of;
  word_list_addf(sentences, "In all: %s instructions, and %s L1i, %s L1d and %s branch misses.",
                 table_count(total[COST_INSTRUCTIONS]).text, table_count(total[COST_ICACHE]).text,
                 table_count(total[COST_DCACHE]).text, table_count(total[COST_BRANCHES]).text);
}

// A change below a thousandth of the run is no answer: a hash seed or a longer path makes as much.
static void describe_change(word_list *sentences, const comparison *both) {
  const double least = 0.001;
  bool by_handler = both->sides[0]->kind != LOOP_NONE && both->sides[1]->kind != LOOP_NONE;
  double total = both->sides[0]->total.of[both->kind];
  const char *unit = cost_titles[both->kind];
  for (int is_handler = by_handler; is_handler >= 0; is_handler--) {
    const part_changes *changes = is_handler ? &both->handlers : &both->functions;
    double change = changes->count ? changes->items[0].with_callees.of[both->kind] : 0;
    const char *what = is_handler ? "handler" : "function";
    if (fabs(change) <= least * total) {
      word_list_addf(sentences, "No %s changed by 0.1%% of the run's %s.", what, unit);
      continue;
    }
    char *title = part_title(shown_side(&changes->items[0]));
    word_list_addf(sentences, "The %s that changed most is %s: %s %s, or %+.1f%% of the run.", what,
                   title, signed_count(change).text, unit, 100 * change / fmax(total, 1));
    free(title);
  }
}

static word_list list_doubts(const comparison *both) {
  const explanation *base = both->sides[0], *changed = both->sides[1];
  word_list doubts = comparison_describe_shape(both);
  if (base->output_digest != changed->output_digest)
    word_list_add(&doubts, "The two printed different output, so they may have done other work.");
  if (fabs(dispatches_of(changed) / dispatches_of(base) - 1) > 0.001)
    word_list_add(&doubts,
                  "The number of dispatches differs, so the two ran different bytecode, or "
                  "one goes from handler to handler without a dispatch.");
  size_t guessed = 0;
  for (size_t i = 0; i < both->handlers.count; i++)
    guessed += both->handlers.items[i].is_guess;
  if (guessed > 0)
    word_list_addf(
        &doubts,
        "%zu handler%s had only runs or neighbours to be matched by; build with -g to be sure.",
        guessed, plural(guessed));
  return doubts;
}

void comparison_write(page *sheet, const comparison *both, size_t rows) {
  const explanation *base = both->sides[0], *changed = both->sides[1];
  word_list answer = {0}, notes = {0};
  if (base)
    describe_change(&answer, both);
  else
    describe_run(&answer, changed);
  page_sentences(sheet, PROSE_ANSWER, &answer);
  if (base) {
    word_list doubts = list_doubts(both);
    page_sentences(sheet, PROSE_WARNING, &doubts);
    write_totals(sheet, base, changed);
    describe_loop(&notes, "The base's", base);
    describe_loop(&notes, "The new", changed);
    word_list_add(&notes, "A program that seeds its hashes anew varies from run to run; one "
                          "command on both sides shows by how much.");
  }
  if (changed->kind != LOOP_NONE && (!base || base->kind != LOOP_NONE))
    write_handlers(sheet, both, rows);
  write_functions(sheet, both, rows);
  word_list_add(&notes, "These are Callgrind's counts, not times. A handler's misses are with its "
                        "callees, and the predictor only remembers a jump's last target.");
  page_sentences(sheet, PROSE_NOTES, &notes);
}

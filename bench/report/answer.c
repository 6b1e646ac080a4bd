// The sentences that open a report.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report/report.h"
#include "bench/results/table.h"

report_phrase report_times(estimate ratio) {
  report_phrase phrase;
  double margin = estimate_margin(ratio, SUMMARY_CONFIDENCE);
  int decimals = 1 + (exp(ratio.value) < 9.995) + (exp(ratio.value) < 0.2);
  const char *form = isfinite(margin) ? "%s times (%s to %s)" : "%s times";
  snprintf(phrase.text, sizeof phrase.text, form, table_fixed(exp(ratio.value), decimals).text,
           table_fixed(exp(ratio.value - margin), decimals).text,
           table_fixed(exp(ratio.value + margin), decimals).text);
  return phrase;
}

static estimate over_fastest(const summary *overview, const summary_row *row) {
  return summary_ratio(overview, row, overview->rows, "cycles");
}

static void say_who_won(word_list *answer, const summary *overview) {
  const summary_row *rows = overview->rows;
  size_t count = overview->ranked_count;
  char *subject =
      overview->workloads.count == 1
          ? format_text("on %s", overview->workloads.items[0])
          : format_text("in the geometric mean of %zu workloads", overview->workloads.count);
  table_figure cycles = table_count(exp(rows->cycles.value));
  if (count == 1) {
    word_list_addf(answer, "%s is the only ranked engine, with %s cycles %s.", rows->name,
                   cycles.text, subject);
  } else {
    char *last = count == 2
                     ? format_text(".")
                     : format_text(", and the slowest, %s, %s.", rows[count - 1].name,
                                   report_times(over_fastest(overview, &rows[count - 1])).text);
    word_list_addf(answer,
                   "%s is the fastest of %zu engines, with %s cycles %s. The next, %s, takes %s "
                   "as many%s",
                   rows->name, count, cycles.text, subject, rows[1].name,
                   report_times(over_fastest(overview, &rows[1])).text, last);
    free(last);
  }
  free(subject);
}

static void say_what_is_noise(word_list *answer, const summary *overview) {
  enum { MOST_NAMED = 6 };
  word_list tied = {0};
  size_t tie_count = 0;
  bool has_intervals = true;
  for (size_t i = 1; i < overview->ranked_count; i++) {
    estimate ratio = over_fastest(overview, &overview->rows[i]);
    has_intervals = has_intervals && !isnan(ratio.variance);
    if (summary_is_tie(ratio) && tie_count++ < MOST_NAMED)
      word_list_add(&tied, overview->rows[i].name);
  }
  if (tie_count > MOST_NAMED)
    word_list_addf(&tied, "%zu more", tie_count - MOST_NAMED);
  add_listing(answer, "Its lead over ", &tied,
              " is within noise. Ranges in brackets are 95% intervals.");
  if (!has_intervals)
    word_list_add(answer, "One repetition gives no interval, so any difference may be noise.");
  else if (tie_count == 0 && overview->ranked_count > 1)
    word_list_add(answer, "Its lead over every other engine is more than noise. Ranges in "
                          "brackets are 95% intervals.");
}

// Says what the effects of one factor are, and returns the first of the next.
static const axis_effect *say_what_a_factor_does(word_list *answer, const axis_effect *first,
                                                 const axis_effect *end) {
  const char *factor = summary_effect_factor(first);
  word_list items = {0};
  const axis_effect *effect = first;
  for (; effect < end && strcmp(summary_effect_factor(effect), factor) == 0; effect++)
    word_list_addf(&items, "%s %s%.2f%s%s%s", effect->to, effect == first ? "takes " : "",
                   exp(effect->ratio.value), effect == first ? " times the cycles" : "",
                   effect->confounded ? " (both with superinstructions)" : "",
                   summary_is_tie(effect->ratio) ? " (within noise)" : "");
  bool is_plain_model = first->axis == AXIS_MODEL && !first->confounded;
  char *before =
      strcmp(first->from, first->to) == 0
          ? format_text("With its superinstructions, against itself without them, ")
          : format_text("Against the %s %s, with the other two parts held fixed%s, ", factor,
                        first->from, is_plain_model ? " and no superinstructions" : "");
  add_listing(answer, before, &items, ".");
  free(before);
  return effect;
}

static void say_why(word_list *answer, const summary *overview) {
  for (size_t i = 1; i < overview->ranked_count; i++) {
    const summary_row *rival = &overview->rows[i];
    if (!summary_leads_its_model(overview, rival))
      continue;
    double dispatches = summary_mean(overview, rival, "dispatches").value -
                        summary_mean(overview, overview->rows, "dispatches").value;
    if (isfinite(dispatches))
      word_list_addf(answer,
                     "The best engine of another model, %s, makes %.2f times the winner's "
                     "dispatches, at %.2f times the cycles each.",
                     rival->name, exp(dispatches),
                     exp(over_fastest(overview, rival).value - dispatches));
    return;
  }
}

static estimate over_native(const summary *overview) {
  const summary_row *native = summary_find(overview, SUMMARY_NATIVE);
  return native ? summary_ratio(overview, overview->rows, native, "cycles")
                : (estimate){NAN, NAN, 0};
}

static void say_how_peers_did(word_list *answer, const summary *overview) {
  for (size_t i = overview->ranked_count; i < overview->row_count; i++) {
    const summary_row *runtime = &overview->rows[i];
    if (!summary_is_runtime(overview, runtime))
      continue;
    peer_standing standing = summary_against(overview, overview->rows, runtime, "total_time");
    word_list_addf(answer,
                   "From a module's bytes to its exit, %s takes %s as long as %s%s, and is slower "
                   "on %zu of %zu workload%s.",
                   overview->rows->name, report_times(standing.ratio).text,
                   runtime->parts.items[runtime->parts.count - 1],
                   summary_is_tie(standing.ratio) ? ", which is within noise" : "", standing.slower,
                   standing.compared, plural(standing.compared));
  }
  if (!isfinite(over_native(overview).value))
    return;
  peer_standing native =
      summary_against(overview, overview->rows, summary_find(overview, SUMMARY_NATIVE), "cycles");
  word_list_addf(answer,
                 "It takes %s the cycles of the same C compiled natively, on %zu workload%s.",
                 report_times(native.ratio).text, native.compared, plural(native.compared));
}

void report_answer(page *sheet, const summary *overview) {
  word_list answer = {0};
  say_who_won(&answer, overview);
  say_what_is_noise(&answer, overview);
  say_how_peers_did(&answer, overview);
  say_why(&answer, overview);
  size_t count = 0;
  axis_effect *effects = summary_effects(overview, true, &count);
  for (const axis_effect *next = effects; next < effects + count;)
    next = say_what_a_factor_does(&answer, next, effects + count);
  free(effects);
  page_sentences(sheet, PROSE_ANSWER, &answer);
}

static void highlight(word_list *list, double logarithm, const char *unit, const char *caption) {
  if (!isfinite(logarithm))
    return;
  word_list_addf(list, "%.*f%s", exp(logarithm) < 9.995 ? 2 : 1, exp(logarithm), unit);
  word_list_add(list, caption);
}

void report_highlights(page *sheet, const summary *overview) {
  const summary_row *fastest = overview->rows;
  word_list list = {0};
  if (overview->ranked_count > 1) {
    estimate next = over_fastest(overview, fastest + 1);
    highlight(&list, next.value, "×",
              summary_is_tie(next) ? "the next engine over the fastest, within noise"
                                   : "the next engine over the fastest");
    highlight(&list, log(report_hottest(overview)), "×", "the slowest over the fastest");
  }
  highlight(&list, fastest->cycles.value - summary_mean(overview, fastest, "dispatches").value, "",
            "cycles a dispatch on the fastest");
  highlight(&list, over_native(overview).value, "×", "the fastest over native code");
  page_highlights(sheet, &list);
}

// The effect of each axis.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/results/summary.h"

static bool has_part(const summary_row *row, engine_axis axis, const char *part) {
  return strcmp(row->parts.items[axis], part) == 0;
}

static bool differ_only_on(const summary_row *a, const summary_row *b, engine_axis axis) {
  for (engine_axis other = 0; other < AXIS_COUNT; other++)
    if (has_part(a, other, b->parts.items[other]) == (other == axis))
      return false;
  return true;
}

axis_effect summary_effect(const summary *overview, engine_axis axis, const char *from,
                           const char *to) {
  axis_effect effect = {from, to, .lowest = INFINITY, .highest = -INFINITY};
  const summary_row *end = overview->rows + overview->ranked_count;
  for (const summary_row *base = overview->rows; base < end; base++) {
    for (const summary_row *row = overview->rows; row < end; row++) {
      if (!has_part(base, axis, from) || !has_part(row, axis, to) ||
          !differ_only_on(row, base, axis))
        continue;
      estimate_add(&effect.ratio, row->cycles, 1);
      estimate_add(&effect.ratio, base->cycles, -1);
      effect.lowest = fmin(effect.lowest, row->cycles.value - base->cycles.value);
      effect.highest = fmax(effect.highest, row->cycles.value - base->cycles.value);
      effect.pairs++;
    }
  }
  effect.ratio = estimate_average(effect.ratio, effect.pairs);
  return effect;
}

static int weakest_effect_first(const void *left, const void *right) {
  double a = ((const axis_effect *)left)->ratio.value;
  double b = ((const axis_effect *)right)->ratio.value;
  return (a > b) - (a < b);
}

word_list summary_choices(const summary *overview, engine_axis axis) {
  word_list choices = {0};
  for (size_t order = 0; order < overview->row_count; order++)
    for (const summary_row *row = overview->rows; row < overview->rows + overview->row_count; row++)
      if (row->order == order && !summary_is_peer(row) &&
          !word_list_contains(&choices, row->parts.items[axis]))
        word_list_add(&choices, row->parts.items[axis]);
  return choices;
}

static bool leads_its_part(const summary *overview, size_t rank, engine_axis axis) {
  for (size_t i = 0; i < rank; i++)
    if (has_part(&overview->rows[i], axis, overview->rows[rank].parts.items[axis]))
      return false;
  return true;
}

bool summary_leads_its_model(const summary *overview, const summary_row *row) {
  return leads_its_part(overview, (size_t)(row - overview->rows), AXIS_MODEL);
}

axis_effect *summary_effects_from(const summary *overview, engine_axis axis, const char *from,
                                  size_t *count) {
  axis_effect *effects = allocate(overview->ranked_count, sizeof *effects);
  *count = 0;
  for (size_t i = 0; i < overview->ranked_count; i++) {
    if (!leads_its_part(overview, i, axis))
      continue;
    effects[*count] = summary_effect(overview, axis, from, overview->rows[i].parts.items[axis]);
    *count += effects[*count].pairs > 0;
  }
  qsort(effects, *count, sizeof *effects, weakest_effect_first);
  return effects;
}

axis_effect *summary_effects(const summary *overview, engine_axis axis, size_t *count) {
  const summary_row *base = overview->rows;
  for (size_t i = 0; i < overview->ranked_count; i++)
    if (overview->rows[i].order < base->order)
      base = &overview->rows[i];
  const char *from = overview->ranked_count > 0 ? base->parts.items[axis] : "";
  return summary_effects_from(overview, axis, from, count);
}

const char *summary_best_choice(const summary *overview, engine_axis axis) {
  const char *best = "";
  size_t most = 0;
  double widest_lead = -INFINITY;
  for (size_t i = 0; i < overview->ranked_count; i++) {
    if (!leads_its_part(overview, i, axis))
      continue;
    const char *choice = overview->rows[i].parts.items[axis];
    size_t count = 0;
    axis_effect *effects = summary_effects_from(overview, axis, choice, &count);
    double lead = count > 0 ? effects[0].ratio.value : 0;
    if (count > most || (count == most && lead > widest_lead)) {
      best = choice;
      most = count;
      widest_lead = lead;
    }
    free(effects);
  }
  return best;
}

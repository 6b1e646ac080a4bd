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

// The engine of `row` without superinstructions, or NULL if the file lacks it.
static const summary_row *plain_form(const summary *overview, const summary_row *row) {
  const json_t *counts = json_object_get(overview->file->vmlab, "superinstructions");
  if (row->unfused || results_number(counts, row->parts.items[AXIS_MODEL]) == 0)
    return row;
  const summary_row *twin = summary_find_unfused(overview, row->name);
  return twin && isfinite(twin->cycles.value) ? twin : NULL;
}

static void add_pair(axis_effect *effect, const summary_row *row, const summary_row *base) {
  if (!row || !base || row == base)
    return;
  estimate_add(&effect->ratio, row->cycles, 1);
  estimate_add(&effect->ratio, base->cycles, -1);
  effect->lowest = fmin(effect->lowest, row->cycles.value - base->cycles.value);
  effect->highest = fmax(effect->highest, row->cycles.value - base->cycles.value);
  effect->pairs++;
}

static bool is_of_fusion(const axis_effect *effect) {
  return strcmp(effect->from, effect->to) == 0;
}

axis_effect summary_effect_like(const summary *overview, const axis_effect *other) {
  engine_axis axis = other->axis;
  axis_effect effect = {axis,          other->from,   other->to, other->confounded,
                        .lowest = NAN, .highest = NAN};
  const summary_row *end = overview->rows + overview->ranked_count;
  for (const summary_row *base = overview->rows; base < end; base++) {
    if (!has_part(base, axis, effect.from))
      continue;
    if (is_of_fusion(&effect))
      add_pair(&effect, base, plain_form(overview, base));
    for (const summary_row *row = overview->rows; row < end; row++) {
      if (!has_part(row, axis, effect.to) || !differ_only_on(row, base, axis))
        continue;
      if (axis == AXIS_MODEL && !effect.confounded)
        add_pair(&effect, plain_form(overview, row), plain_form(overview, base));
      else if (row->unfused == base->unfused)
        add_pair(&effect, row, base);
    }
  }
  effect.ratio = estimate_average(effect.ratio, effect.pairs);
  return effect;
}

const char *summary_effect_factor(const axis_effect *effect) {
  return is_of_fusion(effect) ? "fusion" : engine_axis_names[effect->axis];
}

char *summary_effect_name(const axis_effect *effect) {
  if (is_of_fusion(effect))
    return format_text("%s, fused over unfused", effect->to);
  const char *state = effect->confounded ? ", fused" : ", unfused";
  return format_text("%s over %s%s", effect->to, effect->from,
                     effect->axis == AXIS_MODEL ? state : "");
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

// Writes an effect for each other choice on the axis that has a pair with `from`. Returns how many.
static size_t list_effects(const summary *overview, engine_axis axis, const char *from,
                           axis_effect *effects) {
  size_t count = 0;
  for (size_t i = 0; i < overview->ranked_count; i++) {
    const summary_row *row = &overview->rows[i];
    if (!leads_its_part(overview, i, axis) || has_part(row, axis, from))
      continue;
    axis_effect effect =
        summary_effect_like(overview, &(axis_effect){axis, from, .to = row->parts.items[axis]});
    effect.confounded = axis == AXIS_MODEL && effect.pairs == 0;
    effects[count] = effect.confounded ? summary_effect_like(overview, &effect) : effect;
    count += effects[count].pairs > 0;
  }
  qsort(effects, count, sizeof *effects, weakest_effect_first);
  return count;
}

static size_t list_fusions(const summary *overview, axis_effect *effects) {
  size_t count = 0;
  for (size_t i = 0; i < overview->ranked_count; i++) {
    const char *model = overview->rows[i].parts.items[AXIS_MODEL];
    if (!leads_its_part(overview, i, AXIS_MODEL))
      continue;
    effects[count] = summary_effect_like(overview, &(axis_effect){AXIS_MODEL, model, .to = model});
    count += effects[count].pairs > 0;
  }
  qsort(effects, count, sizeof *effects, weakest_effect_first);
  return count;
}

static const char *first_choice(const summary *overview, engine_axis axis) {
  const summary_row *base = overview->rows;
  for (size_t i = 0; i < overview->ranked_count; i++)
    if (overview->rows[i].order < base->order)
      base = &overview->rows[i];
  return base->parts.items[axis];
}

// Of the choices with the most to compare with, the fastest. It overwrites `effects`.
static const char *best_choice(const summary *overview, engine_axis axis, axis_effect *effects) {
  const char *best = "";
  size_t most = 0;
  double widest_lead = -INFINITY;
  for (size_t i = 0; i < overview->ranked_count; i++) {
    if (!leads_its_part(overview, i, axis))
      continue;
    const char *choice = overview->rows[i].parts.items[axis];
    size_t count = list_effects(overview, axis, choice, effects);
    double lead = count > 0 ? effects[0].ratio.value : 0;
    if (count > most || (count == most && lead > widest_lead)) {
      best = choice;
      most = count;
      widest_lead = lead;
    }
  }
  return best;
}

axis_effect *summary_effects(const summary *overview, bool against_best, size_t *count) {
  axis_effect *effects = allocate((AXIS_COUNT + 1) * overview->ranked_count, sizeof *effects);
  *count = 0;
  for (engine_axis axis = 0; axis < AXIS_COUNT && overview->ranked_count > 0; axis++) {
    const char *from =
        against_best ? best_choice(overview, axis, effects + *count) : first_choice(overview, axis);
    *count += list_effects(overview, axis, from, effects + *count);
    if (axis == AXIS_MODEL)
      *count += list_fusions(overview, effects + *count);
  }
  return effects;
}

// Keeps the cheapest cover of every stretch by the fusions chosen so far.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/fuse/fuse.h"

// How much of their gains the two programs that gain most do not count.
static const double best_program_discount = 0.95, second_program_discount = 0.7;

// A run of opcodes, as a node of a trie. The first is the empty run.
typedef struct {
  uint32_t parent, first_child, next_sibling;
  uint16_t opcode;
  uint16_t covers[VMLAB_FUSION_MOST_PARTS]; // how many chosen fusions cover it, by their fillers
  uint32_t first_occurrence, occurrence_count;
  float cost;         // of its best cover; infinite without one
  float gain, weight; // at the last survey: what a cover would save, and over what weight
} run;

typedef struct {
  uint32_t stretch, start;
} occurrence;

typedef struct {
  uint32_t (*runs)[VMLAB_FUSION_MOST_PARTS]; // by start, and length less one
  float before[FUSE_LONGEST_STRETCH + 1], after[FUSE_LONGEST_STRETCH + 1]; // the least costs
  bool marked;
} stretch_state;

struct cover {
  const corpus *all;
  size_t longest;
  run *runs;
  size_t run_count;
  uint32_t singles[FUSE_MOST_OPCODES]; // the children of the empty run
  occurrence *occurrences;
  stretch_state *stretches;
  uint32_t *marked; // stretches
  size_t marked_count;
  double *gains; // by program
};

// ---- The trie ----

// The link that leads to the child, or that would; it holds 0 if there is none.
static uint32_t *find_child(const cover *state, uint32_t parent, uint16_t opcode) {
  uint32_t *link = parent ? &state->runs[parent].first_child : (uint32_t *)&state->singles[opcode];
  while (*link && state->runs[*link].opcode != opcode)
    link = &state->runs[*link].next_sibling;
  return link;
}

static size_t span_at(const cover *state, const stretch *code, size_t start) {
  return code->length - start < state->longest ? code->length - start : state->longest;
}

static void add_runs(cover *state, size_t index) {
  const stretch *code = &state->all->stretches[index];
  stretch_state *own = &state->stretches[index];
  own->runs = allocate(code->length, sizeof *own->runs);
  for (size_t start = 0; start < code->length; start++) {
    uint32_t at = 0;
    for (size_t i = 0; i < span_at(state, code, start); i++) {
      uint32_t *child = find_child(state, at, code->opcodes[start + i]);
      if (!*child) {
        *child = (uint32_t)state->run_count++;
        state->runs[*child] =
            (run){.parent = at, .opcode = code->opcodes[start + i], .cost = i ? INFINITY : 1};
      }
      at = own->runs[start][i] = *child;
      state->runs[at].occurrence_count += index < state->all->choosing;
    }
  }
}

static void list_occurrences(cover *state) {
  uint32_t total = 0;
  for (size_t i = 0; i < state->run_count; i++)
    state->runs[i].first_occurrence = total += state->runs[i].occurrence_count;
  state->occurrences = allocate(total, sizeof(occurrence));
  for (uint32_t index = 0; index < state->all->choosing; index++) {
    const stretch *code = &state->all->stretches[index];
    for (uint32_t start = 0; start < code->length; start++)
      for (size_t i = 0; i < span_at(state, code, start); i++)
        state->occurrences[--state->runs[state->stretches[index].runs[start][i]].first_occurrence] =
            (occurrence){index, start};
  }
}

// The runs that a fusion covers, each with the fewest fillers that it takes.
typedef struct {
  size_t count;
  struct covered {
    uint32_t run;
    uint16_t length, fillers;
  } items[1 << VMLAB_FUSION_MOST_PARTS];
} covered_runs;

// A part is never left out in favour of a later one like it, so that each run is met once.
static void list_covered(const cover *state, const fusion *whole, size_t from,
                         struct covered so_far, covered_runs *list) {
  for (size_t part = from; part < whole->length; part++) {
    size_t earlier = from;
    while (whole->parts[earlier] != whole->parts[part])
      earlier++;
    uint32_t child = earlier == part ? *find_child(state, so_far.run, whole->parts[part]) : 0;
    if (child)
      list_covered(state, whole, part + 1, (struct covered){child, so_far.length + 1, 0}, list);
    if (!state->all->has_filler[whole->parts[part]])
      return;
  }
  so_far.fillers = (uint16_t)(whole->length - so_far.length);
  if (so_far.length > 1)
    list->items[list->count++] = so_far;
}

static void find_covered(const cover *state, const fusion *whole, covered_runs *list) {
  list->count = 0;
  list_covered(state, whole, 0, (struct covered){0}, list);
}

// ---- Costs ----

typedef struct {
  const run *runs;
  const uint32_t *by_length;
  float weight;
} runs_from_start;

static float weighted_cost(void *data, size_t length) {
  const runs_from_start *from = data;
  return from->weight * from->runs[from->by_length[length - 1]].cost;
}

// Fills `after`, and if `lengths` is not NULL the length of the best first run from each start.
static void solve(const cover *state, size_t index, float *after, size_t *lengths) {
  const stretch *code = &state->all->stretches[index];
  after[code->length] = 0;
  for (size_t start = code->length; start-- > 0;) {
    runs_from_start from = {state->runs, state->stretches[index].runs[start],
                            (float)code->weights[start]};
    size_t length =
        vmlab_cover_step(after + start, span_at(state, code, start), weighted_cost, &from);
    if (lengths)
      lengths[start] = length;
  }
}

static void settle(cover *state, size_t index) {
  const stretch *code = &state->all->stretches[index];
  stretch_state *own = &state->stretches[index];
  solve(state, index, own->after, NULL);
  for (size_t end = 1; end <= code->length; end++)
    own->before[end] = INFINITY;
  for (size_t start = 0; start < code->length; start++) {
    for (size_t i = 0; i < span_at(state, code, start); i++) {
      float cost = own->before[start] +
                   ((float)code->weights[start] * state->runs[own->runs[start][i]].cost);
      if (cost < own->before[start + i + 1])
        own->before[start + i + 1] = cost;
    }
  }
}

// What a stretch would save if the run of `length` at one occurrence in it had a cover of `cost`.
static float gain_at(const cover *state, occurrence at, size_t length, float cost) {
  const stretch_state *own = &state->stretches[at.stretch];
  float gain = own->after[0] - own->before[at.start] - own->after[at.start + length] -
               (cost * (float)state->all->stretches[at.stretch].weights[at.start]);
  return gain > own->after[0] * 1e-5F ? gain : 0;
}

// Gives a run a new cost, and marks the stretches that hold it, or only those that gain by that.
static void set_cost(cover *state, struct covered item, float cost, bool only_gainers) {
  run *changed = &state->runs[item.run];
  if (changed->cost == cost)
    return;
  changed->cost = cost;
  for (size_t i = 0; i < changed->occurrence_count; i++) {
    occurrence at = state->occurrences[changed->first_occurrence + i];
    if (state->stretches[at.stretch].marked ||
        (only_gainers && gain_at(state, at, item.length, cost) == 0))
      continue;
    state->stretches[at.stretch].marked = true;
    state->marked[state->marked_count++] = at.stretch;
  }
}

static float chosen_cost(const run *covered) {
  for (int fillers = 0; fillers < VMLAB_FUSION_MOST_PARTS; fillers++)
    if (covered->covers[fillers])
      return vmlab_fusion_cost(fillers);
  return INFINITY;
}

void cover_change(cover *state, const fusion *changed, bool added) {
  covered_runs list;
  find_covered(state, changed, &list);
  for (size_t i = 0; i < list.count; i++) {
    run *covered = &state->runs[list.items[i].run];
    covered->covers[list.items[i].fillers] += added ? 1 : -1;
    set_cost(state, list.items[i], chosen_cost(covered), false);
  }
  while (state->marked_count > 0) {
    uint32_t index = state->marked[--state->marked_count];
    state->stretches[index].marked = false;
    settle(state, index);
  }
}

double cover_score(cover *state, const fusion *candidate) {
  covered_runs list;
  find_covered(state, candidate, &list);
  for (size_t i = 0; i < list.count; i++) {
    float cost = vmlab_fusion_cost(list.items[i].fillers);
    if (cost < state->runs[list.items[i].run].cost)
      set_cost(state, list.items[i], cost, true);
  }
  memset(state->gains, 0, state->all->programs.count * sizeof *state->gains);
  double total = 0;
  while (state->marked_count > 0) {
    uint32_t index = state->marked[--state->marked_count];
    float after[FUSE_LONGEST_STRETCH + 1];
    solve(state, index, after, NULL);
    state->stretches[index].marked = false;
    double gain = state->stretches[index].after[0] - after[0];
    total += gain;
    state->gains[state->all->stretches[index].program] += gain;
  }
  double most = 0;
  double second = 0;
  for (size_t i = 0; i < state->all->programs.count; i++) {
    second = fmax(second, fmin(most, state->gains[i]));
    most = fmax(most, state->gains[i]);
  }
  for (size_t i = 0; i < list.count; i++)
    state->runs[list.items[i].run].cost = chosen_cost(&state->runs[list.items[i].run]);
  return total - (best_program_discount * most) - (second_program_discount * second);
}

void cover_survey(cover *state) {
  for (size_t i = 0; i < state->run_count; i++)
    state->runs[i].gain = state->runs[i].weight = 0;
  for (uint32_t index = 0; index < state->all->choosing; index++) {
    const stretch *code = &state->all->stretches[index];
    for (uint32_t start = 0; start < code->length; start++) {
      for (size_t i = 1; i < span_at(state, code, start); i++) {
        float gain = gain_at(state, (occurrence){index, start}, i + 1, 1);
        if (gain == 0)
          continue;
        run *covered = &state->runs[state->stretches[index].runs[start][i]];
        covered->gain += gain;
        covered->weight += (float)code->weights[start];
      }
    }
  }
}

double cover_estimate(const cover *state, const fusion *candidate) {
  covered_runs list;
  find_covered(state, candidate, &list);
  double total = 0;
  for (size_t i = 0; i < list.count; i++) {
    const run *covered = &state->runs[list.items[i].run];
    total +=
        fmax(0, covered->gain - (covered->weight * (vmlab_fusion_cost(list.items[i].fillers) - 1)));
  }
  return total;
}

double cover_remaining(const cover *state, size_t profile) {
  double remaining = 0;
  for (size_t index = 0; index < state->all->count; index++) {
    const stretch *code = &state->all->stretches[index];
    if (code->profile != profile)
      continue;
    float after[FUSE_LONGEST_STRETCH + 1];
    size_t lengths[FUSE_LONGEST_STRETCH] = {0};
    solve(state, index, after, lengths);
    for (size_t start = 0; start < code->length; start += lengths[start])
      remaining += code->runs[start];
  }
  return remaining;
}

// ---- The whole ----

size_t cover_run_count(const cover *state) {
  return state->run_count;
}

fusion cover_run(const cover *state, size_t index) {
  fusion found = {0};
  if (state->runs[index].occurrence_count == 0 || state->runs[index].parent == 0)
    return found;
  for (size_t at = index; at; at = state->runs[at].parent)
    found.length++;
  for (size_t at = index, part = found.length; at; at = state->runs[at].parent)
    found.parts[--part] = state->runs[at].opcode;
  return found;
}

cover *cover_new(const corpus *all, size_t longest) {
  size_t most_runs = 1;
  for (size_t i = 0; i < all->count; i++)
    most_runs += all->stretches[i].length * longest;
  cover *state = allocate(1, sizeof *state);
  *state = (cover){.all = all,
                   .longest = longest,
                   .runs = allocate(most_runs, sizeof(run)),
                   .run_count = 1,
                   .stretches = allocate(all->count, sizeof(stretch_state)),
                   .marked = allocate(all->count, sizeof(uint32_t)),
                   .gains = allocate(all->programs.count, sizeof(double))};
  for (size_t i = 0; i < all->count; i++) {
    add_runs(state, i);
    settle(state, i);
  }
  list_occurrences(state);
  return state;
}

void cover_free(cover *state) {
  for (size_t i = 0; i < state->all->count; i++)
    free((void *)state->stretches[i].runs);
  free(state->runs);
  free(state->occurrences);
  free(state->stretches);
  free(state->marked);
  free(state->gains);
  free(state);
}

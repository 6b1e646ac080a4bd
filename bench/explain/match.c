// Pairs the handlers, or the functions, of two builds. The surest evidence is tried first.
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/explain/explanation.h"

static bool same_text(const char *one, const char *other) {
  return one && other ? strcmp(one, other) == 0 : one == other;
}

static bool same_name(const explained_part *one, const explained_part *other) {
  return one->name && same_text(one->name, other->name) && same_text(one->library, other->library);
}

static bool is_prefixed(const char *whole, const char *tail) {
  size_t length = strlen(whole), tail_length = strlen(tail);
  return length > tail_length && whole[length - tail_length - 1] == '_' &&
         strcmp(whole + length - tail_length, tail) == 0;
}

// The label L_OP_ADD of one build is the case OP_ADD of another.
static bool same_case(const explained_part *one, const explained_part *other) {
  return one->opcodes && one->name && other->name &&
         (is_prefixed(one->name, other->name) || is_prefixed(other->name, one->name));
}

// Two names that differ outweigh all the evidence below.
static bool may_match(const explained_part *one, const explained_part *other) {
  return !(one->name && other->name) && same_text(one->library, other->library);
}

static bool both_numbered(const explained_part *one, const explained_part *other) {
  return one && other && one->opcode_count > 0 && other->opcode_count > 0;
}

static bool is_shifted(const explained_part *one, const explained_part *other, long shift) {
  return !(one->name && other->name) && both_numbered(one, other) &&
         one->opcodes[0] + shift == other->opcodes[0];
}

static bool same_opcode(const explained_part *one, const explained_part *other) {
  return is_shifted(one, other, 0);
}

static bool both_loops(const explained_part *one, const explained_part *other) {
  return !(one->name && other->name) && one->holds_loop && other->holds_loop;
}

static bool same_code(const explained_part *one, const explained_part *other) {
  return may_match(one, other) && one->fingerprint && one->fingerprint == other->fingerprint;
}

static bool same_runs(const explained_part *one, const explained_part *other) {
  return may_match(one, other) && one->runs > 0 && one->runs == other->runs;
}

static bool same_code_and_runs(const explained_part *one, const explained_part *other) {
  return same_code(one, other) && one->runs == other->runs;
}

typedef struct {
  bool (*holds)(const explained_part *one, const explained_part *other);
  const char *name;
  bool pairs_in_order; // several that are alike pair up in their order; else none of them does
} evidence;

typedef struct {
  const explained_parts *sides[2];
  bool *taken[2];
  part_changes changes;
} matching;

static void add_change(matching *job, const explained_part *base, const explained_part *changed,
                       const char *matched_by) {
  part_change change = {{base, changed}, .matched_by = matched_by};
  change.is_guess = same_text(matched_by, "runs") || same_text(matched_by, "neighbour");
  for (int side = 0; side < 2; side++) {
    if (!change.sides[side])
      continue;
    job->taken[side][change.sides[side] - job->sides[side]->items] = true;
    cost_add(&change.own, change.sides[side]->own, side ? 1 : -1);
    cost_add(&change.with_callees, change.sides[side]->with_callees, side ? 1 : -1);
  }
  job->changes.items[job->changes.count++] = change;
}

// How many free parts of `side` go with `part`, which is of the other, and the first of them.
static size_t find_partners(const matching *job, const evidence *rule, const explained_part *part,
                            int side, const explained_part **first) {
  size_t count = 0;
  for (size_t i = job->sides[side]->count; i-- > 0;)
    if (!job->taken[side][i] && rule->holds(part, &job->sides[side]->items[i])) {
      *first = &job->sides[side]->items[i];
      count++;
    }
  return count;
}

static void apply(matching *job, const evidence *rule) {
  for (size_t i = 0; i < job->sides[0]->count; i++) {
    const explained_part *base = &job->sides[0]->items[i], *partner = NULL, *rival = NULL;
    size_t partners = job->taken[0][i] ? 0 : find_partners(job, rule, base, 1, &partner);
    if (partner && (partners == 1 || rule->pairs_in_order) &&
        find_partners(job, rule, partner, 0, &rival) == partners)
      add_change(job, base, partner, rule->name);
  }
}

// An opcode that is put in moves those after it, so a handler has moved as far as its neighbour.
static void follow_neighbours(matching *job) {
  for (size_t i = 0; i < job->sides[0]->count; i++) {
    const explained_part *base = &job->sides[0]->items[i];
    long distance = LONG_MAX, shift = 0;
    for (size_t n = 0; !job->taken[0][i] && base->opcode_count > 0 && n < job->changes.count; n++) {
      const explained_part *const *pair = job->changes.items[n].sides;
      if (both_numbered(pair[0], pair[1]) &&
          labs(pair[0]->opcodes[0] - base->opcodes[0]) < distance) {
        distance = labs(pair[0]->opcodes[0] - base->opcodes[0]);
        shift = pair[1]->opcodes[0] - pair[0]->opcodes[0];
      }
    }
    for (size_t n = 0; distance < LONG_MAX && !job->taken[0][i] && n < job->sides[1]->count; n++)
      if (!job->taken[1][n] && is_shifted(base, &job->sides[1]->items[n], shift))
        add_change(job, base, &job->sides[1]->items[n], "neighbour");
  }
}

static int largest_first(const void *left, const void *right, void *kind) {
  const part_change *one = left, *other = right;
  double difference =
      fabs(other->with_callees.of[*(int *)kind]) - fabs(one->with_callees.of[*(int *)kind]);
  if (difference != 0)
    return difference < 0 ? -1 : 1;
  uint64_t address = one->sides[one->sides[1] != NULL]->address;
  uint64_t other_address = other->sides[other->sides[1] != NULL]->address;
  return (address > other_address) - (address < other_address);
}

part_changes match_parts(const explained_parts *base, const explained_parts *changed,
                         bool same_opcodes, int kind) {
  const evidence rules[] = {
      {same_name, "name", true},          {same_case, "name", false},
      {both_loops, "loop", false},        {same_opcodes ? same_opcode : NULL, "opcode", false},
      {same_code_and_runs, "code", true}, {same_code, "code", true},
      {same_runs, "runs", true},
  };
  matching job = {{base, changed},
                  {allocate(base->count, 1), allocate(changed->count, 1)},
                  {allocate(base->count + changed->count, sizeof(part_change)), 0}};
  for (size_t i = 0; i < COUNT_OF(rules); i++)
    if (rules[i].holds)
      apply(&job, &rules[i]);
  follow_neighbours(&job);
  for (int side = 0; side < 2; side++) {
    for (size_t i = 0; i < job.sides[side]->count; i++)
      if (!job.taken[side][i])
        add_change(&job, side ? NULL : &base->items[i], side ? &changed->items[i] : NULL, NULL);
    free(job.taken[side]);
  }
  qsort_r(job.changes.items, job.changes.count, sizeof(part_change), largest_first, &kind);
  return job.changes;
}

// Chooses fusions greedily, each for what it saves given those before it. Scoring is slow, so each
// round ranks the candidates by estimate and scores only the leaders. Later choices make some early
// ones idle, so it takes too many and then drops the worst.
#include <stdlib.h>
#include <string.h>

#include "bench/fuse/fuse.h"

typedef struct {
  fusion fusion;
  double score;
  float estimate, accuracy; // the score over the estimate, when it was last scored
} candidate;

typedef struct {
  cover *state;
  candidate *candidates;
  candidate **heap;
  size_t candidate_count, heap_count;
  fusion *chosen;
  size_t count;
} chooser;

static void sink(chooser *work, size_t at) {
  for (size_t child; (child = (2 * at) + 1) < work->heap_count; at = child) {
    candidate **heap = work->heap;
    child += child + 1 < work->heap_count && heap[child + 1]->score > heap[child]->score;
    if (heap[at]->score >= heap[child]->score)
      break;
    candidate *lower = heap[at];
    heap[at] = heap[child];
    heap[child] = lower;
  }
}

static void rank_by_estimate(chooser *work) {
  cover_survey(work->state);
  work->heap_count = 0;
  for (candidate *at = work->candidates; at < work->candidates + work->candidate_count; at++) {
    at->estimate = (float)cover_estimate(work->state, &at->fusion);
    at->score = at->estimate * at->accuracy;
    if (at->score > 0)
      work->heap[work->heap_count++] = at;
  }
  for (size_t at = work->heap_count / 2; at-- > 0;)
    sink(work, at);
}

// Returns false if no candidate saves anything.
static bool add_round(chooser *work, size_t until) {
  rank_by_estimate(work);
  size_t before = work->count;
  while (work->count < until && work->heap_count > 0 && work->heap[0]->score > 0) {
    candidate *best = work->heap[0];
    best->score = cover_score(work->state, &best->fusion);
    best->accuracy = (float)(0.05 + (best->score / best->estimate));
    sink(work, 0);
    if (work->heap[0] != best || best->score <= 0)
      continue;
    cover_change(work->state, &best->fusion, true);
    work->chosen[work->count++] = best->fusion;
    best->score = 0;
    sink(work, 0);
  }
  return work->count > before;
}

static double worth(chooser *work, const fusion *chosen) {
  cover_change(work->state, chosen, false);
  double score = cover_score(work->state, chosen);
  cover_change(work->state, chosen, true);
  return score;
}

// A fusion's worth mostly rises as others go, so only the worst needs scoring afresh.
static void drop_worst(chooser *work, size_t until) {
  double *worths = allocate(work->count, sizeof *worths);
  for (size_t i = 0; i < work->count; i++)
    worths[i] = worth(work, &work->chosen[i]);
  for (size_t fresh = SIZE_MAX; work->count > until;) {
    size_t worst = 0;
    for (size_t i = 1; i < work->count; i++)
      worst = worths[i] < worths[worst] ? i : worst;
    if (worst != fresh) {
      worths[worst] = worth(work, &work->chosen[worst]);
      fresh = worst;
      continue;
    }
    cover_change(work->state, &work->chosen[worst], false);
    work->chosen[worst] = work->chosen[--work->count];
    worths[worst] = worths[work->count];
    fresh = SIZE_MAX;
  }
  free(worths);
}

size_t fuse_choose(cover *state, fusion *chosen, size_t count) {
  size_t surplus = count + (count / 4);
  size_t runs = cover_run_count(state);
  chooser work = {.state = state,
                  .candidates = allocate(runs, sizeof(candidate)),
                  .heap = (candidate **)allocate(runs, sizeof(candidate *)),
                  .chosen = allocate(surplus, sizeof(fusion))};
  for (size_t i = 0; i < runs; i++) {
    work.candidates[work.candidate_count] = (candidate){cover_run(state, i), .accuracy = 1};
    work.candidate_count += work.candidates[work.candidate_count].fusion.length > 0;
  }
  for (bool added = true; added && work.count < surplus;) {
    size_t until = work.count + 2 + (work.count / 4);
    added = add_round(&work, until < surplus ? until : surplus);
  }
  drop_worst(&work, count);
  memcpy(chosen, work.chosen, work.count * sizeof(fusion));
  free(work.candidates);
  free((void *)work.heap);
  free(work.chosen);
  return work.count;
}

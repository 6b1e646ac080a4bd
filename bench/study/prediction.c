#include "bench/study/prediction.h"

#include <stdlib.h>

#include "bench/base/allocate.h"

enum { SITES = 1 << 16, TABLES = 5, INDEX_BITS = 10, MOST_CONFIDENCE = 3 };

// As in hardware, each jump shifts the history a little and mixes a hash of its target into it.
enum { SHIFT_A_JUMP = 2, TARGET_BITS = 8, SHORTEST_HISTORY = 4 };
typedef unsigned __int128 jump_history;

static size_t site_of(const uint16_t *trace, size_t index, bool threaded) {
  return threaded && index > 0 ? trace[index - 1] : 0;
}

// Both predictors store a target plus one, so that 0 is none.
uint64_t prediction_by_last_target(const uint16_t *trace, size_t length, bool threaded) {
  uint32_t *last = allocate(SITES, sizeof *last);
  uint64_t misses = 0;
  for (size_t i = 0; i < length; i++) {
    uint32_t *target = &last[site_of(trace, i, threaded)];
    misses += *target != trace[i] + 1U;
    *target = trace[i] + 1U;
  }
  free(last);
  return misses;
}

typedef struct {
  uint32_t target;
  uint16_t tag;
  uint8_t confidence;
  bool useful;
} tagged_entry;

typedef struct {
  uint32_t last[SITES];
  tagged_entry tables[TABLES][1 << INDEX_BITS];
  jump_history history;
  uint64_t misses;
} history_predictor;

static uint64_t scramble(uint64_t value) {
  value *= 0x9E3779B97F4A7C15U;
  return (value ^ (value >> 32)) * 0xD6E8FEB86659FD93U;
}

// An entry is useful once it has been right where a shorter history was wrong.
static void train(tagged_entry *provider, uint32_t target, uint32_t alternative) {
  if (provider->target == target) {
    provider->confidence += provider->confidence < MOST_CONFIDENCE;
    provider->useful = provider->useful || alternative != target;
  } else if (provider->confidence > 0) {
    provider->confidence--;
  } else {
    provider->target = target;
    provider->useful = false;
  }
}

// Takes the first entry from table `first` on that is not useful. Those that it passes age.
static void claim_entry(tagged_entry *const *entries, const uint16_t *tags, int first,
                        uint32_t target) {
  for (int table = first; table < TABLES; table++) {
    if (!entries[table]->useful) {
      *entries[table] = (tagged_entry){.target = target, .tag = tags[table]};
      return;
    }
    entries[table]->useful = false;
  }
}

static void predict_and_learn(history_predictor *predictor, size_t site, uint32_t target) {
  tagged_entry *entries[TABLES];
  uint16_t tags[TABLES];
  uint32_t guess = predictor->last[site];
  uint32_t alternative = guess;
  int provider = -1;
  for (int table = 0; table < TABLES; table++) {
    int unused_bits = 128 - (SHIFT_A_JUMP * (SHORTEST_HISTORY << table));
    jump_history recent = predictor->history << unused_bits >> unused_bits;
    uint64_t hash =
        scramble(scramble(scramble(site) + (uint64_t)(recent >> 64)) + (uint64_t)recent);
    entries[table] = &predictor->tables[table][hash >> (64 - INDEX_BITS)];
    tags[table] = (uint16_t)(hash >> 32);
    if (entries[table]->target && entries[table]->tag == tags[table]) {
      alternative = guess;
      guess = entries[table]->target;
      provider = table;
    }
  }
  if (provider >= 0)
    train(entries[provider], target, alternative);
  if (guess != target) {
    // Now and then a table is skipped, or two jumps could take one entry from each other for ever.
    bool skips = scramble(++predictor->misses) >> 62 == 0;
    claim_entry(entries, tags, provider + 1 + skips, target);
  }
  predictor->last[site] = target;
  predictor->history =
      (predictor->history << SHIFT_A_JUMP) ^ (scramble(target) >> (64 - TARGET_BITS));
}

uint64_t prediction_by_history(const uint16_t *trace, size_t length, bool threaded) {
  history_predictor *predictor = allocate(1, sizeof *predictor);
  for (size_t i = 0; i < length; i++)
    predict_and_learn(predictor, site_of(trace, i, threaded), trace[i] + 1U);
  uint64_t misses = predictor->misses;
  free(predictor);
  return misses;
}

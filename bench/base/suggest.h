// Finds the known word that a mistyped one was most likely meant to be.
#ifndef BENCH_BASE_SUGGEST_H
#define BENCH_BASE_SUGGEST_H

#include <stddef.h>

// Start with `{.typed = word}` and offer each known word.
typedef struct {
  const char *typed;
  const char *best; // NULL while nothing is near enough
  size_t distance;
} suggestion;

void suggestion_offer(suggestion *guess, const char *known);

#endif

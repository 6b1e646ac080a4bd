#include "bench/base/suggest.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

enum { LONGEST_WORD = 63, SHORTEST_PREFIX = 3 };

// Insertions, deletions, replacements and swaps of neighbours each count as one.
static size_t edit_distance(const char *from, size_t rows, const char *to, size_t columns) {
  size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
  for (size_t i = 0; i <= rows; i++) {
    for (size_t j = 0; j <= columns; j++) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      size_t differs = tolower((unsigned char)from[i - 1]) != tolower((unsigned char)to[j - 1]);
      cost[i][j] = MIN(cost[i - 1][j - 1] + differs, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
        cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[rows][columns];
}

void suggestion_offer(suggestion *guess, const char *known) {
  size_t typed_length = strlen(guess->typed);
  size_t known_length = strlen(known);
  if (typed_length > LONGEST_WORD || known_length > LONGEST_WORD)
    return;
  size_t distance = edit_distance(guess->typed, typed_length, known, known_length);
  size_t shared = MIN(typed_length, known_length);
  if (shared >= SHORTEST_PREFIX && strncmp(guess->typed, known, shared) == 0)
    distance = MIN(distance, 1);
  if (distance <= 1 + (typed_length / 5) && (!guess->best || distance < guess->distance)) {
    guess->best = known;
    guess->distance = distance;
  }
}

// A toy interpreter with a slowdown of a chosen kind, which is spread evenly over its run.
//   slowed work|cache|branch|threads DOSE
// A dose is so many more steps, loads that miss the L2, or branches that no predictor can learn.
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Each dose upsets the predictors for a moment, whatever its size, so the rounds must be long.
enum { ROUNDS = 100, STEPS = 400000, THREADS = 4, CODE_SIZE = 512 };
enum { HOT_WORDS = (512 << 10) / 4, COLD_WORDS = (8 << 20) / 4 };

static uint32_t hot[HOT_WORDS], cold[COLD_WORDS];
static uint8_t code[CODE_SIZE];
static const char *kind;
static uint64_t dose;

static uint32_t scramble(uint32_t value) {
  return ((value ^ (value >> 15)) * 2654435761U) + 12345;
}

__attribute__((noinline)) static uint32_t interpret(uint32_t value, uint64_t first, uint64_t end,
                                                    uint32_t words) {
  for (uint64_t at = first; at < end; at++) {
    switch (code[at % CODE_SIZE]) {
    case 0:
      value = scramble(value);
      break;
    case 1:
      value += hot[(value >> 8) & (words - 1)];
      break;
    case 2:
      value ^= value << 5;
      break;
    case 3:
      value = (value << 7) | (value >> 25);
      break;
    case 4:
      value += (uint32_t)at;
      break;
    default:
      value = ~value;
    }
  }
  return value;
}

static uint32_t miss_cache(uint32_t value, uint64_t count) {
  for (; count > 0; count--)
    value = scramble(value) + cold[(value >> 8) % COLD_WORDS];
  return value;
}

static uint32_t miss_branches(uint32_t value, uint64_t count) {
  for (; count > 0; count--) {
    value = scramble(value);
    if (value >> 31)
      __asm__ volatile("nop");
  }
  return value;
}

static void *run(void *share) {
  uint64_t rounds = ROUNDS / (uintptr_t)share;
  uint32_t words = strcmp(kind, "cache") == 0 ? HOT_WORDS : 1024;
  uint32_t value = 1;
  for (uint64_t round = 0, at = 0; round < rounds; round++) {
    uint64_t more = (dose * (round + 1) / ROUNDS) - (dose * round / ROUNDS);
    uint64_t end = at + STEPS;
    if (strcmp(kind, "cache") == 0)
      value = miss_cache(value, more);
    else if (strcmp(kind, "branch") == 0)
      value = miss_branches(value, more);
    else
      end += more;
    value = interpret(value, at, end, words);
    at = end;
  }
  return (void *)(uintptr_t)value;
}

int main(int argc, char **argv) {
  if (argc != 3) {
    fputs("usage: slowed work|cache|branch|threads DOSE\n", stderr);
    return 2;
  }
  kind = argv[1];
  dose = strtoull(argv[2], NULL, 10);
  for (uint32_t i = 0; i < CODE_SIZE; i++)
    code[i] = (scramble(scramble(i)) >> 16) % 6;
  memset(hot, 1, sizeof hot);
  if (strcmp(kind, "cache") == 0)
    memset(cold, 1, sizeof cold);
  if (strcmp(kind, "threads") != 0)
    return run((void *)1) == NULL;
  pthread_t threads[THREADS];
  for (size_t i = 0; i < THREADS; i++)
    pthread_create(&threads[i], NULL, run, (void *)THREADS);
  for (size_t i = 0; i < THREADS; i++)
    pthread_join(threads[i], NULL);
  return 0;
}

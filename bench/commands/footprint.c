// The half of `study icache` that runs under Callgrind: a pass to warm up, and one that counts.
#include <stdlib.h>
#include <valgrind/callgrind.h>

#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/study/footprint.h"

static void count_tour(const footprint *handlers, size_t kib) {
  size_t dispatches = 0;
  const void **tour = footprint_tour(handlers, kib, &dispatches);
  char *label = footprint_label(handlers->handler_bytes, kib);
  footprint_run((const void *)tour, 1);
  CALLGRIND_ZERO_STATS;
  footprint_run((const void *)tour, 1);
  CALLGRIND_DUMP_STATS_AT(label);
  free(label);
  free((void *)tour);
}

static int run(int count, char **words) {
  uint64_t most = FOOTPRINT_MOST_KIB;
  const option options[] = {
      {"kib", "N", "stop at this much code", .integer = &most, .maximum = FOOTPRINT_MOST_KIB},
      {0},
  };
  word_list operands = options_parse_operands(&command_footprint, options, count, words);
  word_list_free(&operands);
  footprint handlers[FOOTPRINT_SIZES];
  vmlab_error error;
  for (size_t i = 0; i < FOOTPRINT_SIZES; i++) {
    if (!footprint_map(&handlers[i], footprint_handler_bytes[i], most, &error)) {
      message("%s", error.message);
      return STATUS_UNUSABLE;
    }
  }
  CALLGRIND_START_INSTRUMENTATION;
  for (size_t i = 0; i < FOOTPRINT_SIZES; i++)
    for (size_t kib = FOOTPRINT_LEAST_KIB; kib <= most; kib *= 2)
      count_tour(&handlers[i], kib);
  return STATUS_FINE;
}

const command command_footprint = {
    .name = "footprint",
    .synopsis = "[--kib N]",
    .details = "study icache runs this under Callgrind.",
    .run = run,
};

#include <stdio.h>

#include "bench/base/build_facts.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/guest/engines.h"

static int run(int count, char **words) {
  word_list patterns = {0};
  const option options[] = {
      {"engine", "GLOB", "list only the engines that match", 'e', .list = &patterns},
      {0},
  };
  word_list operands = options_parse_operands(&command_list, options, count, words);
  if (operands.count > 0)
    options_refuse(&command_list, "unexpected '%s'; a pattern goes after -e", operands.items[0]);
  engine_list engines;
  bool found = engines_select(&patterns, &engines);
  for (size_t i = 0; i < engines.count; i++)
    puts(vmlab_engine_name(engines.items[i]));
  if (*build_left_out)
    message("%s", build_left_out);
  engine_list_free(&engines);
  word_list_free(&patterns);
  return found ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_list = {
    .name = "list",
    .summary = "Name the engines, one a line",
    .synopsis = "[-e GLOB]...",
    .example = "vmlab list -e 'sse/*/table'",
    .run = run,
};

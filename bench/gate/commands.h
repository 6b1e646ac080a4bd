// Gates commands against others, a cell for each pair.
#ifndef BENCH_GATE_COMMANDS_H
#define BENCH_GATE_COMMANDS_H

#include "bench/gate/pairs.h"

typedef struct {
  word_list lines[SIDE_COUNT]; // as many on one side as on the other
  const char *prepare;         // runs before each run and is not measured; may be NULL
  uint64_t status;             // that the commands are meant to exit with
  bool same_output;
} command_settings;

// False after a message.
bool gate_commands(const gate_job *job, const command_settings *settings, gate_result *result);

#endif

// A gate's pairs and verdicts as a result file, in which the sides are the commands "base" and
// "new".
#ifndef BENCH_GATE_STORED_H
#define BENCH_GATE_STORED_H

#include <jansson.h>

#include "bench/gate/result.h"

// `workloads` has the facts of the cells that are commands, by name. False after a message.
bool gate_store(const gate_result *result, const json_t *workloads, const char *command_line,
                const char *path);

#endif

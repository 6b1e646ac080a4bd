// How often each opcode, pair of opcodes and basic block ran.
#ifndef BENCH_FUSE_PROFILE_H
#define BENCH_FUSE_PROFILE_H

#include <jansson.h>

#include "vm/include/vmlab_inspect.h"

typedef struct {
  const vmlab_engine *engine;
  size_t opcode_count;
  size_t previous; // `opcode_count` before the first instruction
  uint64_t *pairs; // [previous][next], with a last row for the first instruction
} profile;

// Traces `instance`, whose program was made with `counted`.
void profile_begin(profile *trace, const vmlab_engine *engine, vmlab_instance *instance);
void profile_free(profile *trace);

// The object that `profile --json` prints; docs/commands.md describes it.
json_t *profile_to_json(const profile *trace, const vmlab_program *program,
                        const vmlab_instance *instance);

// Prints the `top` opcodes and pairs of that object.
void profile_print(const json_t *report, size_t top);

#endif

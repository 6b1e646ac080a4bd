// FILE, ready to run on one engine: what `run`, `disasm` and `profile` start from.
#ifndef BENCH_GUEST_PROGRAM_H
#define BENCH_GUEST_PROGRAM_H

#include "bench/guest/guest.h"

typedef struct {
  const vmlab_engine *engine;
  vmlab_module *module;
  vmlab_program *program;
} guest_program;

// A NULL `engine_pattern` takes the default engine. False after a message. Free it either way.
bool guest_program_open(guest_program *loaded, const char *path, const guest_setup *setup,
                        const char *engine_pattern, vmlab_options options);
void guest_program_free(guest_program *loaded);

#endif

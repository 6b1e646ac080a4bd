// Runs wat2wasm.
#ifndef BENCH_GUEST_SOURCE_TOOLS_H
#define BENCH_GUEST_SOURCE_TOOLS_H

#include "bench/guest/source.h"

// Replaces the text in `file` with a module.
bool source_assemble(const char *path, source *file, vmlab_error *error);

#endif

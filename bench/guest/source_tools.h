// Runs wat2wasm and clang.
#ifndef BENCH_GUEST_SOURCE_TOOLS_H
#define BENCH_GUEST_SOURCE_TOOLS_H

#include "bench/guest/source.h"

// Each replaces the text in `file` with a module.
bool source_assemble(const char *path, source *file, vmlab_error *error);

// With `in_place` the compiler reads `path` itself, and otherwise the text in `file`. With an
// `executable` it writes that native program instead.
bool source_compile(const char *path, source *file, bool in_place, const char *executable,
                    uint64_t stack_size, vmlab_error *error);

#endif

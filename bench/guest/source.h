// Turns the FILE of a command line into a module.
#ifndef BENCH_GUEST_SOURCE_H
#define BENCH_GUEST_SOURCE_H

#include "vm/include/vmlab.h"

typedef enum { SOURCE_WASM, SOURCE_WAT, SOURCE_C, SOURCE_CASCADE, SOURCE_IMAGE } source_kind;

typedef struct {
  source_kind kind;
  uint8_t *bytes; // the binary module; for Cascade, its text or its image
  size_t size;
} source;

// Reads a module, assembles text with wat2wasm, or compiles C with clang and wasi-libc. A tool's
// own diagnostics go to standard error. The message of `error` does not repeat `path`.
// A C file gets a stack of `stack_size` bytes, or for 0 that of a native program.
bool source_load(const char *path, uint64_t stack_size, source *loaded, vmlab_error *error);
void source_free(source *loaded);

// The same for a file that must be Cascade's text.
bool source_load_cascade(const char *path, source *loaded, vmlab_error *error);

// Checks what was loaded, and makes the module.
vmlab_module *source_decode(const source *loaded, vmlab_error *error);

// Compiles the C file at `path` for this machine, at the optimisation level of source_load.
bool source_build_native(const char *path, const char *executable, vmlab_error *error);

#endif

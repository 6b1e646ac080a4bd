// Turns the FILE of a command line into a module.
#ifndef BENCH_GUEST_SOURCE_H
#define BENCH_GUEST_SOURCE_H

#include "bench/base/allocate.h"
#include "vm/include/vmlab.h"

typedef enum { SOURCE_WASM, SOURCE_WAT, SOURCE_C, SOURCE_CASCADE, SOURCE_IMAGE } source_kind;

typedef struct {
  source_kind kind;
  uint8_t *bytes; // the binary module; for Cascade, its text or its image
  size_t size;
} source;

// How C is built. `{0}` gives the defaults.
typedef struct {
  word_list flags;     // for clang
  word_list excluded;  // patterns for the files of a folder that are no part of its program
  uint64_t stack_size; // 0 is that of a native program
} source_options;

// Reads a module, assembles text with wat2wasm, or compiles a C file or a folder of them with clang
// and wasi-libc. A tool's own diagnostics go to standard error. The message of `error` does not
// repeat `path`.
bool source_open(const char *path, const source_options *options, source *loaded,
                 vmlab_error *error);
// The same with the default options, but for the stack.
bool source_load(const char *path, uint64_t stack_size, source *loaded, vmlab_error *error);
void source_free(source *loaded);

// The same for a file that must be Cascade's text.
bool source_load_cascade(const char *path, source *loaded, vmlab_error *error);

// Checks what was loaded, and makes the module.
vmlab_module *source_decode(const source *loaded, vmlab_error *error);
// The same, but it frees `loaded`, and so need not copy its bytes.
vmlab_module *source_become_module(source *loaded, vmlab_error *error);

// The name of a file without its folder and extension, or a folder's own name. The caller frees it.
char *source_name(const char *path);

// Compiles the C at `path` for this machine, as source_open does for WebAssembly.
bool source_open_native(const char *path, const source_options *options, const char *executable,
                        vmlab_error *error);
// The same with the default options.
bool source_build_native(const char *path, const char *executable, vmlab_error *error);

#endif

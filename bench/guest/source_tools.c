#include "bench/guest/source_tools.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/process.h"

// wat2wasm calls its standard input "-".
static void show_assembler_errors(const char *path, char *errors) {
  for (char *line; (line = strsep(&errors, "\n")) && errors;) {
    bool located = strncmp(line, "-:", 2) == 0;
    fprintf(stderr, "%s%s\n", located ? path : "", line + located);
  }
}

bool source_assemble(const char *path, source *file, vmlab_error *error) {
  if (!process_exists("wat2wasm"))
    return !vmlab_fail(error, VMLAB_MISUSE, "a .wat file needs wat2wasm; install the package wabt");
  // Newer features are let through, so that the reader can refuse them by name. --enable-all would
  // also change how ordinary modules are encoded.
  char *const words[] = {"wat2wasm",
                         "--debug-names",
                         "--enable-annotations",
                         "--enable-exceptions",
                         "--enable-threads",
                         "--enable-tail-call",
                         "--enable-memory64",
                         "--enable-multi-memory",
                         "--enable-extended-const",
                         "--enable-gc",
                         "--enable-relaxed-simd",
                         "--output=-",
                         "-",
                         NULL};
  process_result result;
  if (!process_run(&(process_options){words, .input = file->bytes, .input_size = file->size},
                   &result, error))
    return false;
  show_assembler_errors(path, result.errors);
  free(file->bytes);
  file->bytes = (uint8_t *)result.output;
  file->size = result.output_size;
  free(result.errors);
  if (result.signal)
    return !vmlab_fail(error, VMLAB_MISUSE, "wat2wasm was ended by signal %d", result.signal);
  return result.exit_code == 0 ||
         !vmlab_fail(error, VMLAB_MALFORMED, "wat2wasm could not assemble it");
}

// What the two Cascade fuzzers do with a module: every engine must take it, list it and run it.
#ifndef TESTS_FUZZ_CASCADE_RUN_H
#define TESTS_FUZZ_CASCADE_RUN_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vm/include/vmlab_cascade.h"
#include "vm/include/vmlab_inspect.h"

static inline void require(bool condition, const vmlab_error *error) {
  if (condition)
    return;
  fprintf(stderr, "unexpected outcome: %s\n", error->message);
  abort();
}

// These read all that they are given, for the sanitizer to check.
static inline void read_output(void *total, int stream, const void *bytes, size_t size) {
  *(size_t *)total += (size_t)stream + (memchr(bytes, 0, size) != NULL);
}

static inline void read_line(void *total, const char *line) {
  *(size_t *)total += strlen(line);
}

static inline void run_with_fuel(const vmlab_program *program) {
  enum { FUEL = 500 };
  vmlab_error error = {0};
  size_t total = 0;
  vmlab_store *store = vmlab_store_new(&error);
  vmlab_cascade *cascade = store ? vmlab_cascade_new(store, read_output, &total, &error) : NULL;
  vmlab_instance *instance = cascade ? vmlab_instantiate(store, program, &error) : NULL;
  require(instance, &error);
  vmlab_set_fuel(store, FUEL);
  const vmlab_function *start = vmlab_find_function(instance, vmlab_name_of("_start"));
  vmlab_status status = vmlab_call(start, (vmlab_value[4]){0}, NULL, &error);
  // Only an access that slipped past its buffer's check can reach the guard pages.
  require(status == VMLAB_OK || status == VMLAB_EXIT || status == VMLAB_PAUSED ||
              (status == VMLAB_TRAP && !strstr(error.message, "memory access")),
          &error);
  vmlab_cascade_free(cascade);
  vmlab_store_free(store);
}

static inline void run_everywhere(const vmlab_module *module, size_t choice) {
  vmlab_options options = {.window_shift = choice % (VMLAB_MAX_WINDOW_SHIFT + 1), .metered = true};
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    if (vmlab_engine_language(vmlab_engine_at(i)) != VMLAB_CASCADE)
      continue;
    vmlab_error error = {0};
    size_t total = 0;
    vmlab_program *program = vmlab_program_new(module, vmlab_engine_at(i), &options, &error);
    require(program && vmlab_disassemble(program, read_line, &total, &error) == VMLAB_OK, &error);
    run_with_fuel(program);
    vmlab_program_free(program);
  }
}

#endif

// One run of a module: a fresh store and instance, its imports, and a call to the entry point.
#ifndef BENCH_GUEST_GUEST_H
#define BENCH_GUEST_GUEST_H

#include <stdio.h>

#include "bench/base/options.h"
#include "bench/guest/source.h"
#include "vm/include/vmlab_cascade.h"

#define GUEST_NO_FUEL_LIMIT UINT64_MAX

typedef struct {
  word_list arguments; // the first is the program's name; with `invoke` the rest are its values
  word_list environment;
  word_list directories;
  word_list c_flags;  // each --cflags; once settled, each of their words
  word_list excluded; // patterns for the files of a folder that are not compiled
  const char *invoke; // NULL calls _start
  uint64_t fuel;
  uint64_t window_shift;
  bool factor;
  uint64_t stack_size; // of the calls, and of a C file's own stack; 0 is the default
  const void *input;   // NULL leaves the process's own standard input to the guest
  size_t input_size;
  uint32_t layout; // the seed for where the stacks lie; 0 leaves them
  bool virtual_world;
  bool start_suffices; // a module with a start function needs no _start
} guest_setup;

#define GUEST_DEFAULTS {.fuel = GUEST_NO_FUEL_LIMIT, .window_shift = VMLAB_DEFAULT_WINDOW_SHIFT}

// Rows for a command's table of options.
// clang-format off
#define WINDOW_OPTIONS(setup)                                                                    \
  {"window-shift", "N", "slide the window every 2^N bytes of code (default 4)",                  \
   .integer = &(setup).window_shift, .maximum = VMLAB_MAX_WINDOW_SHIFT},                         \
  {"factor", NULL, "under a window, make subroutines of repeated instructions",                  \
   .flag = &(setup).factor}
#define STACK_SIZE_OPTION(setup)                                                                 \
  {"stack-size", "SIZE", "the size of the call stack, and of a C file's own stack (default 8M)", \
   .size = &(setup).stack_size, .minimum = 16 << 10, .maximum = 1 << 30}
#define C_OPTIONS(setup)                                                                         \
  {"cflags", "FLAGS", "give clang these flags for C, as in '-DX -Iinclude'",                     \
   .list = &(setup).c_flags},                                                                    \
  {"exclude", "GLOB", "leave out the C files of a folder that match", .list = &(setup).excluded}
#define GUEST_OPTIONS(setup)                                                                     \
  {"invoke", "NAME", "call this export with the ARGs as its values, not _start",                 \
   .text = &(setup).invoke, .once = true},                                                       \
  {"dir", "HOST[::GUEST]", "let the guest reach the files beneath HOST, under the name GUEST",   \
   .list = &(setup).directories},                                                                \
  {"env", "NAME[=VALUE]", "give the guest a variable; without VALUE, ours",                      \
   .list = &(setup).environment},                                                                \
  {"fuel", "N", "stop after N of the program's instructions", .integer = &(setup).fuel},         \
  C_OPTIONS(setup),                                                                              \
  STACK_SIZE_OPTION(setup),                                                                      \
  WINDOW_OPTIONS(setup)
// clang-format on

// Checks what GUEST_OPTIONS read, and looks up the variables that were given without a value.
void guest_settle_options(const command *self, guest_setup *setup);

// The reverse of GUEST_OPTIONS: appends the words that give this setup to a module that is built.
void guest_write_options(const guest_setup *setup, word_list *words);

// Appends the ARGs, without the program's name.
void guest_write_arguments(const guest_setup *setup, word_list *words);

void guest_setup_free(guest_setup *setup);

// The options of a program that can run with this setup. It is eager, so that no run that is
// measured pays for lowering.
vmlab_options guest_program_options(const guest_setup *setup);

// How its C is built. The lists are the setup's.
source_options guest_source_options(const guest_setup *setup);

// Reads, builds and validates FILE. A NULL `setup` gives the defaults. NULL after a message.
vmlab_module *guest_load_module(const char *path, const guest_setup *setup);

typedef struct {
  vmlab_store *store;
  vmlab_wasi *wasi; // it has one of these two
  vmlab_cascade *cascade;
  vmlab_instance *instance;
  const vmlab_function *entry; // NULL if the start function was the whole program
  const char *result_types;    // a letter for each of `results`
  vmlab_value *arguments, *results;
} guest;

// Instantiates, which may run guest code. Close the guest whatever this returns. A NULL `sink`
// leaves the guest the process's own streams.
vmlab_status guest_open(guest *run, const vmlab_program *program, const guest_setup *setup,
                        vmlab_output_sink sink, void *sink_data, vmlab_error *error);
vmlab_status guest_execute(guest *run, vmlab_error *error);
void guest_close(guest *run);

static inline size_t guest_value_count(char type) {
  return vmlab_value_count((char[]){type, '\0'});
}

// Values as text. `type` is a letter of a signature.
bool guest_parse_value(char type, const char *text, vmlab_value *value);
void guest_print_value(FILE *stream, char type, const vmlab_value *values);
const char *guest_type_name(char type);

#endif

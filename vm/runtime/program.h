// Engines and the programs that are encoded for them, as far as the runtime needs to know.
#ifndef VM_RUNTIME_PROGRAM_H
#define VM_RUNTIME_PROGRAM_H

#include "vm/include/vmlab_inspect.h"
#include "vm/module/module.h"

struct execution;
struct landing;
struct site;
struct window_row;

struct vmlab_program {
  const vmlab_module *module;
  const vmlab_engine *engine; // the counting twin, if `options.counted`
  vmlab_options options;
  void (*run)(struct execution *execution); // runs from `execution->pc` until it has a request

  uint8_t *stream;            // starts with a halt
  uint32_t *function_starts;  // offsets into the stream, rising; 0 for an import
  uint32_t subroutines_start; // of factored code, after the functions; 0 if there are none
  uint32_t largest_frame;     // in slots
  struct landing *landings;   // by rising offset
  size_t landing_count;
  struct window_row *rows;            // a window's table
  struct site *sites;                 // one for each instruction, if `options.counted`
  void *stream_block, *entries_block; // the allocations that those two lie in
  vmlab_program_size size;
};

// The function that the instruction at `offset` is in.
uint32_t program_function_at(const vmlab_program *program, size_t offset);

#endif

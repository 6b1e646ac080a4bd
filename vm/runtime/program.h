// Engines and the programs that are encoded for them, as far as the runtime needs to know.
#ifndef VM_RUNTIME_PROGRAM_H
#define VM_RUNTIME_PROGRAM_H

#include "vm/include/vmlab_inspect.h"
#include "vm/module/module.h"

#include <stdatomic.h>

struct execution;
struct landing;
struct lazy;
struct site;
struct window_row;

struct placed_piece {
  uint32_t start, function;
};

// What is atomic here grows while a lazy program runs, maybe on another thread.
struct vmlab_program {
  const vmlab_module *module;
  const vmlab_engine *engine; // the counting twin, if `options.counted`
  vmlab_options options;
  void (*run)(struct execution *execution); // runs from `execution->pc` until it has a request

  uint8_t *stream; // starts with a halt
  _Atomic uint32_t
      *function_starts;       // offsets into the stream; if eager, rising and 0 for an import
  uint32_t subroutines_start; // of factored code, after the functions; 0 if there are none
  uint32_t largest_frame;     // in slots, for a front end; see STACK_SLACK_SLOTS for WebAssembly
  struct landing *_Atomic landings;   // by rising offset
  atomic_size_t landing_count;        // read it first
  struct window_row *rows;            // a window's table
  struct site *sites;                 // one for each instruction, if `options.counted`
  void *stream_block, *entries_block; // the allocations that those two lie in
  vmlab_program_size size;

  // For a lazy program, which dispatch/lazy_stream.h describes. The others have zeroes. Its
  // `function_starts` has a place for each stub, and those of labels follow the functions'.
  struct lazy *lazy;
  // Where to go on from a stub. NULL if its code cannot be lowered.
  const uint8_t *(*pass_stub)(const vmlab_program *program, uint32_t stub, vmlab_error *error);
  uint32_t stub_bytes;
  struct placed_piece *pieces; // by rising start
  _Atomic uint32_t piece_count;
};

// The first instruction of a function or of whatever has that stub, or else the stub itself.
static inline const uint8_t *program_entry(const vmlab_program *program, uint32_t stub) {
  return program->stream + program->function_starts[stub];
}

static inline uint32_t program_stub_offset(const vmlab_program *program, uint32_t stub) {
  return (1 + stub) * program->stub_bytes;
}

static inline bool program_bypasses(const vmlab_program *program, uint32_t stub) {
  return program->function_starts[stub] != program_stub_offset(program, stub);
}

// The function that the instruction at `offset` is in.
uint32_t program_function_at(const vmlab_program *program, size_t offset);

#endif

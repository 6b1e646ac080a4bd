// An engine's object file, as pieces that can go anywhere and the references between them.
#ifndef BENCH_MEASURE_ENGINE_OBJECT_H
#define BENCH_MEASURE_ENGINE_OBJECT_H

#include "vm/include/vmlab.h"

// A section: one function, or some constants.
typedef struct {
  const uint8_t *bytes;
  size_t size, alignment; // a size of 0 for a section that is not loaded
  bool is_code;
  size_t dispatch_start, dispatch_end; // of a switch's shared dispatch; equal if it has none
} object_piece;

typedef struct {
  uint32_t piece, offset; // where the address goes
  uint32_t target_piece;
  int64_t addend;
  bool is_relative; // 32 bits from its own place, and not 64 absolute ones
} object_reference;

typedef struct {
  const char *name;
  uint32_t piece;
  size_t offset, size; // a label has no size
} object_symbol;

typedef struct {
  object_piece *pieces;
  object_reference *references;
  object_symbol *functions; // and labels, by piece and offset
  size_t piece_count, reference_count, function_count;
  object_symbol descriptor; // the engine's structure
} engine_object;

// It lasts as long as the program. NULL if the program holds none, or one whose code calls out of
// it, as a sanitizer's does.
const engine_object *engine_object_of(const vmlab_engine *engine);

#endif

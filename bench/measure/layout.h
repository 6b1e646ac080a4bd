// A layout says where an engine's code and data lie. It is drawn from a seed: the order of the
// functions, their offsets in a cache line and a page, and those of the tables, stream and stacks.
#ifndef BENCH_MEASURE_LAYOUT_H
#define BENCH_MEASURE_LAYOUT_H

#include "vm/include/vmlab.h"

enum { LINKED_LAYOUT = 0 }; // the seed that leaves everything where it is

typedef struct {
  uint32_t seed;
  const vmlab_engine *engine; // to make programs with
  vmlab_engine *moved;
  uint8_t *mapping; // NULL if the code has stayed where it was linked
  size_t mapped_bytes;
} engine_layout;

// Where the code cannot be copied, only the data move. Free it after its programs.
engine_layout layout_new(const vmlab_engine *engine, uint32_t seed);
void layout_free(engine_layout *layout);

#endif

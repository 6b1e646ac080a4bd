// Synthetic handlers, as many as it takes to fill a given amount of code. Each makes independent
// additions and then dispatches as direct threading does. They run in one fixed random order, so
// that each always has the same successor.
#ifndef BENCH_STUDY_FOOTPRINT_H
#define BENCH_STUDY_FOOTPRINT_H

#include "vm/include/vmlab.h"

enum { FOOTPRINT_LEAST_KIB = 4, FOOTPRINT_MOST_KIB = 512, FOOTPRINT_SIZES = 3 };
extern const size_t footprint_handler_bytes[FOOTPRINT_SIZES];

typedef struct {
  uint8_t *code;
  size_t code_bytes, handler_bytes;
} footprint;

bool footprint_map(footprint *handlers, size_t handler_bytes, size_t kib, vmlab_error *error);
void footprint_unmap(footprint *handlers);

// A stream that tours the first `kib` of the handlers, in `dispatches` steps. The caller frees it.
const void **footprint_tour(const footprint *handlers, size_t kib, size_t *dispatches);
void footprint_run(const void *tour, uint64_t passes);

// Under which Callgrind keeps the counts of one pass. The caller frees it.
char *footprint_label(size_t handler_bytes, size_t kib);

#endif

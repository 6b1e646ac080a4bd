// Writes a WebAssembly module with a given amount of code, all of which is hot.
//
// Its export `run` calls its functions in random order. They are made of assignments, loads,
// stores, calls, short loops and branches. Most branches nearly always go one way, as in compiled
// C, and a few are a toss-up. Its data fit in 2 KiB, so that the misses of the data cache are the
// code's.
#ifndef BENCH_STUDY_SCALE_MODULE_H
#define BENCH_STUDY_SCALE_MODULE_H

#include <stdint.h>
#include <stdio.h>

void scale_module_write(FILE *out, size_t code_bytes, uint32_t calls);

#endif

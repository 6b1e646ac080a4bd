// How this program was built.
#ifndef BENCH_BASE_BUILD_FACTS_H
#define BENCH_BASE_BUILD_FACTS_H

#define VMLAB_VERSION "0.1.0"

extern const char build_compiler[]; // of the engines
extern const char build_flags[];    // likewise
extern const char build_commit[];   // ends in "-dirty" if the tree had changes
extern const char build_left_out[]; // which engines the compiler could not build and why, or ""

#endif

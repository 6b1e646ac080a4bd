// The door to Google Benchmark, which orders the runs, repeats them and averages their figures.
#ifndef BENCH_MEASURE_TIMING_H
#define BENCH_MEASURE_TIMING_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
  const char *name;
  unsigned iterations;
  void *data;      // for the body
  double *figures; // takes the means; the first is the real time, in nanoseconds
  bool finished;   // all its iterations ran
} timing_case;

// Runs a case once, and fills in `figures`. False gives the case up.
typedef bool (*timing_body)(void *context, void *data, double *figures);

// Runs one repetition of every case, in an order drawn at random.
void timing_round(timing_case *cases, size_t count, size_t figure_count, timing_body body,
                  void *context);

// Google Benchmark's description of this machine, as a JSON document. The caller frees it.
char *timing_context(void);

#ifdef __cplusplus
}
#endif
#endif

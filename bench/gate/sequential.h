// A confidence sequence for the median of paired ratios: an interval that may be looked at after
// every pair without raising its error rate. docs/gating.md gives the method.
#ifndef BENCH_GATE_SEQUENTIAL_H
#define BENCH_GATE_SEQUENTIAL_H

#include <stddef.h>

// The chance of each wrong verdict, for a whole run of the gate.
#define GATE_ERROR_RATE 0.01
enum { GATE_FEWEST_PAIRS = 9 }; // at that rate, fewer bound nothing

// The new side over the base. While nothing bounds it, `low` is 0 and `high` is infinite.
typedef struct {
  double estimate, low, high;
} ratio_interval;

typedef struct {
  double *values; // ascending
  size_t count;
} sorted_samples;

void sorted_samples_add(sorted_samples *samples, double value);
double sorted_samples_median(const sorted_samples *samples); // NAN if there are none
void sorted_samples_free(sorted_samples *samples);

// The interval for one of `cells` cells that are gated together. The chance that any cell's `low`
// is ever above its true ratio is at most GATE_ERROR_RATE, and so is the chance that one given
// cell's `high` is ever below it.
ratio_interval sequential_interval(const sorted_samples *ratios, size_t cells);

// The true change may be from `least` to `most` times the one that was measured, and further from
// zero by `hidden`.
typedef struct {
  double least, most, hidden;
} method_bias;

#define NO_BIAS ((method_bias){1, 1, 0})

ratio_interval sequential_widen(ratio_interval ratio, method_bias bias);

#endif

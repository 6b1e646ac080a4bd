// Estimates and their intervals. A figure that cannot be had is NAN.
#ifndef BENCH_BASE_STATISTICS_H
#define BENCH_BASE_STATISTICS_H

#include <stddef.h>

double statistics_variance(const double *values, size_t count); // of a sample: over count - 1
double statistics_median(const double *values, size_t count);

// The standard deviation of values about 0, from the size that nine in ten of them keep within.
double statistics_spread(const double *values, size_t count);

// The value below which Student's t lies with `probability`, which is above one half. `freedom`
// is rounded down.
double statistics_t_quantile(double probability, double freedom);

typedef struct {
  double value;
  double variance; // of `value` itself; NAN from a single sample
  double freedom;
} estimate;

// The mean of the logarithms, with a fifth trimmed from each end so that a disturbed run does not
// move it, and Yuen's variance.
estimate estimate_log_mean(const double *values, size_t count);

// A weighted sum of independent estimates, with Welch's degrees of freedom. Start from `{0}`.
void estimate_add(estimate *sum, estimate term, double weight);
estimate estimate_average(estimate sum, size_t count); // NAN if `count` is 0

// Half the width of the two-sided interval at `confidence`, such as 0.95.
double estimate_margin(estimate of, double confidence);

#endif

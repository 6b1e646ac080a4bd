#include "bench/base/statistics.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

static double statistics_mean(const double *values, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += values[i];
  return count > 0 ? sum / (double)count : NAN;
}

double statistics_variance(const double *values, size_t count) {
  double mean = statistics_mean(values, count);
  double sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += (values[i] - mean) * (values[i] - mean);
  return count > 1 ? sum / (double)(count - 1) : NAN;
}

static int by_value(const void *left, const void *right) {
  double a = *(const double *)left;
  double b = *(const double *)right;
  return (a > b) - (a < b);
}

static double *sorted_copy(const double *values, size_t count) {
  double *sorted = allocate(count, sizeof *sorted);
  memcpy(sorted, values, count * sizeof *sorted);
  qsort(sorted, count, sizeof *sorted, by_value);
  return sorted;
}

double statistics_median(const double *values, size_t count) {
  if (count == 0)
    return NAN;
  double *sorted = sorted_copy(values, count);
  double median = (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
  free(sorted);
  return median;
}

double statistics_spread(const double *values, size_t count) {
  const double normal_nine_in_ten = 1.645;
  if (count == 0)
    return NAN;
  double *sizes = allocate(count, sizeof *sizes);
  for (size_t i = 0; i < count; i++)
    sizes[i] = fabs(values[i]);
  qsort(sizes, count, sizeof *sizes, by_value);
  double spread = sizes[count * 9 / 10] / normal_nine_in_ten;
  free(sizes);
  return spread;
}

// P(|T| < sqrt(freedom) * tan(angle)), a finite series for whole degrees of freedom (Abramowitz
// and Stegun, 26.7.3 and 26.7.4).
static double central_probability(double angle, unsigned freedom) {
  bool odd = freedom % 2 == 1;
  double cosine = cos(angle);
  double term = odd ? cosine : 1;
  double sum = 0;
  for (unsigned power = odd; power + 2 <= freedom; power += 2) {
    sum += term;
    term *= cosine * cosine * (power + 1) / (power + 2);
  }
  return odd ? (angle + sin(angle) * sum) / M_PI_2 : sin(angle) * sum;
}

double statistics_t_quantile(double probability, double freedom) {
  enum { AS_GOOD_AS_NORMAL = 2000, HALVINGS = 50 };
  double rounded = floor(freedom + 1e-9);
  if (!(rounded >= 1))
    return NAN;
  unsigned whole = (unsigned)fmin(rounded, AS_GOOD_AS_NORMAL);
  double low = 0;
  double high = M_PI_2;
  for (int i = 0; i < HALVINGS; i++) {
    double middle = (low + high) / 2;
    if (central_probability(middle, whole) < 2 * probability - 1)
      low = middle;
    else
      high = middle;
  }
  return sqrt(whole) * tan(high);
}

estimate estimate_log_mean(const double *values, size_t count) {
  if (count == 0)
    return (estimate){NAN, NAN, 0};
  double *logs = sorted_copy(values, count);
  size_t trimmed = count / 5;
  size_t kept = count - (2 * trimmed);
  for (size_t i = trimmed; i < trimmed + kept; i++)
    logs[i] = log(logs[i]);
  for (size_t i = 0; i < trimmed; i++) {
    logs[i] = logs[trimmed];
    logs[count - 1 - i] = logs[count - 1 - trimmed];
  }
  double squares = statistics_variance(logs, count) * (double)(count - 1);
  estimate result = {statistics_mean(logs + trimmed, kept), squares / (double)(kept * (kept - 1)),
                     (double)(kept - 1)};
  free(logs);
  return result;
}

static double welch_share(double variance, double freedom) {
  return variance == 0 ? 0 : variance * variance / freedom;
}

void estimate_add(estimate *sum, estimate term, double weight) {
  double variance = weight * weight * term.variance;
  double shares = welch_share(sum->variance, sum->freedom) + welch_share(variance, term.freedom);
  sum->value += weight * term.value;
  sum->variance += variance;
  sum->freedom = shares > 0 ? sum->variance * sum->variance / shares : term.freedom;
}

estimate estimate_average(estimate sum, size_t count) {
  estimate mean = {0};
  estimate_add(&mean, sum, count > 0 ? 1 / (double)count : NAN);
  return mean;
}

double estimate_margin(estimate of, double confidence) {
  if (of.variance == 0)
    return 0;
  return statistics_t_quantile((1 + confidence) / 2, of.freedom) * sqrt(of.variance);
}

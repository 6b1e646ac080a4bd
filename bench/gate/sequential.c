#include "bench/gate/sequential.h"

#include <math.h>
#include <stdlib.h>

#include "bench/base/allocate.h"

void sorted_samples_add(sorted_samples *samples, double value) {
  samples->values = reallocate(samples->values, samples->count + 1, sizeof(double));
  size_t index = samples->count++;
  for (; index > 0 && samples->values[index - 1] > value; index--)
    samples->values[index] = samples->values[index - 1];
  samples->values[index] = value;
}

double sorted_samples_median(const sorted_samples *samples) {
  if (samples->count == 0)
    return NAN;
  return (samples->values[(samples->count - 1) / 2] + samples->values[samples->count / 2]) / 2;
}

void sorted_samples_free(sorted_samples *samples) {
  free(samples->values);
  *samples = (sorted_samples){0};
}

// What gamblers own, from a shared stake of 1, after betting at even odds on `tosses` coin tosses
// and winning `wins`. The bold ones decide a quiet machine soon; the timid ones survive a noisy
// one.
static double wealth(size_t wins, size_t tosses) {
  static const double beliefs[] = {0.53, 0.6, 0.7, 0.8, 0.9, 0.99};
  const size_t gamblers = COUNT_OF(beliefs);
  double total = 0;
  for (size_t i = 0; i < gamblers; i++)
    total += exp((double)wins * log(2 * beliefs[i]) +
                 (double)(tosses - wins) * log(2 * (1 - beliefs[i])));
  return total / (double)gamblers;
}

// The fewest wins that refute a fair coin, or `tosses + 1`. By Ville's inequality, wealth on a fair
// coin ever reaches 1 / error_rate with a chance of at most error_rate.
static size_t wins_needed(size_t tosses, double error_rate) {
  size_t fewest = 0;
  size_t enough = tosses + 1;
  while (fewest < enough) {
    size_t middle = (fewest + enough) / 2;
    if (wealth(middle, tosses) * error_rate >= 1)
      enough = middle;
    else
      fewest = middle + 1;
  }
  return enough;
}

ratio_interval sequential_interval(const sorted_samples *ratios, size_t cells) {
  size_t count = ratios->count;
  // Any cell can raise a false alarm, so they share the error rate. A false pass needs the very
  // cell that regressed to be wrong, so that side needs no sharing.
  size_t above = wins_needed(count, GATE_ERROR_RATE / (double)cells);
  size_t below = wins_needed(count, GATE_ERROR_RATE);
  return (ratio_interval){
      .estimate = sorted_samples_median(ratios),
      .low = above <= count ? ratios->values[count - above] : 0,
      .high = below <= count ? ratios->values[below - 1] : INFINITY,
  };
}

// The most that the true change can be. One that is hidden whole can seem to have the other sign.
static double greatest_change(double measured, method_bias bias) {
  return measured > -bias.hidden ? (measured + bias.hidden) * bias.most : measured * bias.least;
}

ratio_interval sequential_widen(ratio_interval ratio, method_bias bias) {
  if (bias.least == 1 && bias.most == 1) // rounding must not move a count that is at the threshold
    return ratio;
  if (ratio.low > 0)
    ratio.low = fmax(1 - greatest_change(1 - ratio.low, bias), 0);
  ratio.high = 1 + greatest_change(ratio.high - 1, bias);
  return ratio;
}

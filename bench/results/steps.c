#include "bench/results/steps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

static const double FALSE_STEP_RATE = 0.05; // for a whole report
static const double SMALLEST_STEP = 0.01;

// The runs from `starts[i]` to `starts[i + 1]` are at one level.
typedef struct {
  const estimate *runs;
  size_t *starts;
  size_t levels;
} partition;

static double level_of(const estimate *runs, size_t first, size_t end, double *squares) {
  double mean = 0;
  for (size_t i = first; i < end; i++) {
    double deviation = runs[i].value - mean;
    mean += deviation / (double)(i - first + 1);
    *squares += deviation * (runs[i].value - mean);
  }
  return mean;
}

// A machine drifts between runs by more than a run's own interval shows. The differences between
// neighbours show that, and their median leaves the few steps out. Too few runs show nothing.
static double usual_variance(const estimate *runs, size_t count) {
  enum { FEWEST_FOR_DRIFT = 6 };
  const double normal_median = 0.954; // of the distance between two values, in standard deviations
  const double least = 1e-6;
  double *values = allocate(count, sizeof *values);
  for (size_t i = 0; i < count; i++)
    values[i] = fmax(runs[i].variance, least);
  double within = statistics_median(values, count);
  for (size_t i = 1; i < count; i++)
    values[i] = fabs(runs[i].value - runs[i - 1].value) / normal_median;
  double between = count >= FEWEST_FOR_DRIFT ? statistics_median(values + 1, count - 1) : 0;
  free(values);
  return fmax(within, between * between);
}

// The partition with the least sum of squares, when each level costs `penalty` more.
static void propose(partition *cut, size_t count, double penalty) {
  double *costs = allocate(count + 1, sizeof *costs);
  size_t *last_start = allocate(count + 1, sizeof *last_start);
  for (size_t end = 1; end <= count; end++) {
    double mean = 0;
    double squares = 0;
    costs[end] = INFINITY;
    for (size_t first = end; first-- > 0;) {
      double deviation = cut->runs[first].value - mean;
      mean += deviation / (double)(end - first);
      squares += deviation * (cut->runs[first].value - mean);
      if (costs[first] + squares + penalty < costs[end]) {
        costs[end] = costs[first] + squares + penalty;
        last_start[end] = first;
      }
    }
  }
  for (size_t end = count; end > 0; end = last_start[end])
    cut->levels++;
  for (size_t end = count, level = cut->levels; end > 0; end = last_start[end])
    cut->starts[level--] = end;
  free(last_start);
  free(costs);
}

// Fills in a step before each level but the first, with the spread that the levels leave.
static void measure(const partition *cut, double least_variance, level_step *steps) {
  const size_t *starts = cut->starts;
  double squares = 0;
  double before = level_of(cut->runs, 0, starts[1], &squares);
  for (size_t i = 1; i < cut->levels; i++) {
    double level = level_of(cut->runs, starts[i], starts[i + 1], &squares);
    steps[i - 1] = (level_step){starts[i], starts[i + 1] - starts[i], {level - before, NAN, 0}};
    before = level;
  }
  double freedom = (double)(starts[cut->levels] - cut->levels);
  double variance = fmax(squares / freedom, least_variance);
  for (size_t i = 1; i < cut->levels; i++) {
    steps[i - 1].change.freedom = freedom;
    steps[i - 1].change.variance =
        variance * ((1 / (double)(starts[i] - starts[i - 1])) + (1 / (double)steps[i - 1].length));
  }
}

// A step counts from 1 on.
static double strength(const level_step *step, double confidence) {
  double margin = estimate_margin(step->change, confidence);
  return fabs(step->change.value) / (isnan(margin) ? INFINITY : fmax(margin, SMALLEST_STEP));
}

level_step *steps_find(const estimate *runs, size_t count, size_t series, size_t *step_count) {
  level_step *steps = allocate(count, sizeof *steps);
  *step_count = 0;
  if (count < 3)
    return steps;
  partition cut = {runs, allocate(count + 1, sizeof(size_t)), 0};
  double variance = usual_variance(runs, count);
  double rate = FALSE_STEP_RATE / (double)(series * (count - 1));
  propose(&cut, count, -2 * log(rate) * variance);
  while (cut.levels > 1) {
    measure(&cut, variance, steps);
    size_t weakest = 0;
    double least = INFINITY;
    for (size_t i = 0; i + 1 < cut.levels; i++) {
      double own = strength(&steps[i], 1 - rate);
      weakest = own < least ? i : weakest;
      least = fmin(least, own);
    }
    if (least >= 1)
      break;
    memmove(cut.starts + weakest + 1, cut.starts + weakest + 2,
            (--cut.levels - weakest) * sizeof(size_t));
  }
  *step_count = cut.levels - 1;
  free(cut.starts);
  return steps;
}

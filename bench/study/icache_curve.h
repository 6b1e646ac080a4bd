// The part of the study icache that runs each model's real handlers in simulated caches of many
// sizes. A part is a size, a series a model, and a position a workload.
#ifndef BENCH_STUDY_ICACHE_CURVE_H
#define BENCH_STUDY_ICACHE_CURVE_H

#include "bench/study/points.h"

void icache_curve_measure(study *work);
void icache_curve_present(page *sheet, const results *file);

#endif

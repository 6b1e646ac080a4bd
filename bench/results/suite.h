// Runs of one program on several inputs, which have one name until they meet.
#ifndef BENCH_RESULTS_SUITE_H
#define BENCH_RESULTS_SUITE_H

#include "bench/results/merge.h"

// Where workloads of one name and one module differ in their input, it adds the input to the names
// of all that program's workloads, as in "lua fib.lua". Each keeps its old name as "program".
void suite_name_apart(merge_part *parts, size_t count);

bool suite_shares_a_module(const results *one, const results *other);

#endif

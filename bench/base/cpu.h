// The processor: staying on one CPU, and how fast its core runs.
#ifndef BENCH_BASE_CPU_H
#define BENCH_BASE_CPU_H

#include <stdbool.h>
#include <stddef.h>

enum { CPU_ANY = -1 };
#define CPU_REFUSAL "cannot run on CPU %d: it is offline, or not ours to use"

// Pins this thread, and the children that it starts, to `wanted`. CPU_ANY takes the one that the
// scheduler has put us on. Returns the CPU, or -1 with errno set.
int cpu_pin(int wanted);

// Goes back to the CPUs that were allowed before cpu_pin.
void cpu_unpin(void);

// How many CPUs this thread may use now.
size_t cpu_allowed_count(void);

// The core clock at this moment, in hertz, from a chain of multiplications that takes about 60
// microseconds. Estimated cycles are CPU time times the mean of this before and after.
double cpu_clock_rate(void);

// How many empty instructions this thread issues in a cycle, just now. It falls by up to half while
// another hardware thread uses the core, even one of another virtual machine.
double cpu_issue_rate(double clock_rate);

bool cpu_is_zen(void);

// The processor's name for itself.
const char *cpu_model_name(void);

#endif

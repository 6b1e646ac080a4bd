// Stand-ins for hardware counters, which most test machines lack.
#ifndef TESTS_SUPPORT_COUNTERS_H
#define TESTS_SUPPORT_COUNTERS_H

#include "bench/measure/counters_group.h"

// Nanoseconds stand for cycles and page faults for instructions. The kernel refuses the event for
// i-cache misses, and the last two count page faults again.
extern const counter_event software_events[COUNTER_COUNT];

#endif

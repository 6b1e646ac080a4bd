// A perf_event group, around a stretch of this thread or around a child process.
#ifndef BENCH_MEASURE_COUNTERS_GROUP_H
#define BENCH_MEASURE_COUNTERS_GROUP_H

#include "vm/include/vmlab.h"

// In order of worth: a group that does not fit the processor loses members from the end.
typedef enum {
  COUNTER_CYCLES,
  COUNTER_INSTRUCTIONS,
  COUNTER_ICACHE_MISSES,
  COUNTER_BRANCH_MISSES,
  COUNTER_ITLB_MISSES,
  COUNTER_DCACHE_MISSES,
  COUNTER_COUNT,
} counter;

// The names in result files.
extern const char *const counter_names[COUNTER_COUNT];

typedef struct {
  uint32_t type;
  uint64_t config;
} counter_event;

// counters_events.c: the events for the CPU that this thread is on, which it should be pinned to.
void counters_choose_events(counter_event events[COUNTER_COUNT]);
// The same for any machine. `devices` is the kernel's folder of event sources.
void counters_events_for(const char *devices, int cpu, bool is_zen,
                         counter_event events[COUNTER_COUNT]);

typedef struct {
  counter_event events[COUNTER_COUNT];
  bool counts_kernel;
  bool member[COUNTER_COUNT];
  int files[COUNTER_COUNT];
} counter_group;

typedef struct {
  double values[COUNTER_COUNT]; // NAN is absent
  bool scaled;                  // the group ran for part of the time, and the values are scaled up
} counter_reading;

// Finds out by trial which of `events` can be counted together. If not even the first can, it
// fails with the cause and the cure. A group holds nothing open between measurements.
// NULL `events` are the hardware's. Only user-space work counts.
bool counters_probe(counter_group *group, const counter_event *events, vmlab_error *error);
// Cycles alone, with the kernel's share, which an estimate from CPU time has too.
bool counters_probe_all_cycles(counter_group *group, vmlab_error *error);

typedef enum {
  COUNT_THIS_THREAD,
  COUNT_NEXT_CHILD, // from its exec to its exit, with its own children; wait for it before stopping
} counter_target;

// If starting fails, or the first counter stays at 0, the reading is absent.
void counters_start(counter_group *group, counter_target target);
counter_reading counters_stop(counter_group *group);

// What the kernel hands back for a group.
typedef struct {
  uint64_t count, time_enabled, time_running;
  uint64_t values[COUNTER_COUNT];
} counter_record;

counter_reading counters_decode(const counter_group *group, const counter_record *record);

// The cause and the cure for perf_event_open's `errno`.
const char *counters_explain(int error_number);

#endif

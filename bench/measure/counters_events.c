// Which perf_event stands for each counter on this processor.
#include <linux/perf_event.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/base/cpu.h"
#include "bench/base/files.h"
#include "bench/measure/counters_group.h"

enum { READ_MISS = PERF_COUNT_HW_CACHE_OP_READ << 8 | PERF_COUNT_HW_CACHE_RESULT_MISS << 16 };

static const counter_event generic_events[COUNTER_COUNT] = {
    [COUNTER_CYCLES] = {PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES},
    [COUNTER_INSTRUCTIONS] = {PERF_TYPE_HARDWARE, PERF_COUNT_HW_INSTRUCTIONS},
    [COUNTER_ICACHE_MISSES] = {PERF_TYPE_HW_CACHE, PERF_COUNT_HW_CACHE_L1I | READ_MISS},
    [COUNTER_BRANCH_MISSES] = {PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_MISSES},
    [COUNTER_ITLB_MISSES] = {PERF_TYPE_HW_CACHE, PERF_COUNT_HW_CACHE_ITLB | READ_MISS},
    [COUNTER_DCACHE_MISSES] = {PERF_TYPE_HW_CACHE, PERF_COUNT_HW_CACHE_L1D | READ_MISS},
};

// Kernels from before mid-2025 map the generic L1i miss to PMCx081, which is wrong on Zen. Later
// ones use this event: requests to the L2 from the instruction cache, prefetches included.
static const counter_event zen_icache_misses = {PERF_TYPE_RAW, 0x1060};

// `list` reads like "0-7,16,18-19".
static bool lists_cpu(const char *list, long cpu) {
  for (char *end = NULL;; list = end + 1) {
    long first = strtol(list, &end, 10);
    if (end == list)
      return false;
    long last = *end == '-' ? strtol(end + 1, &end, 10) : first;
    if (first <= cpu && cpu <= last)
      return true;
    if (*end != ',')
      return false;
  }
}

static char *read_attribute(const char *devices, const char *pmu, const char *name) {
  char *path = format_text("%s/%s/%s", devices, pmu, name);
  size_t size = 0;
  char *text = files_read(path, &size);
  free(path);
  return text;
}

// Each kind of core of a hybrid Intel processor has a PMU of its own. 0 on other processors.
static uint64_t hybrid_pmu_type(const char *devices, int cpu) {
  static const char *const pmus[] = {"cpu_core", "cpu_atom", "cpu_lowpower"};
  uint64_t type = 0;
  for (size_t i = 0; i < COUNT_OF(pmus); i++) {
    char *cpus = read_attribute(devices, pmus[i], "cpus");
    char *number = read_attribute(devices, pmus[i], "type");
    if (cpus && number && lists_cpu(cpus, cpu))
      type = strtoul(number, NULL, 10);
    free(number);
    free(cpus);
  }
  return type;
}

void counters_events_for(const char *devices, int cpu, bool is_zen,
                         counter_event events[COUNTER_COUNT]) {
  uint64_t pmu = hybrid_pmu_type(devices, cpu);
  for (int i = 0; i < COUNTER_COUNT; i++) {
    events[i] = generic_events[i];
    events[i].config |= pmu << PERF_PMU_TYPE_SHIFT;
  }
  if (is_zen)
    events[COUNTER_ICACHE_MISSES] = zen_icache_misses;
}

void counters_choose_events(counter_event events[COUNTER_COUNT]) {
  counters_events_for("/sys/bus/event_source/devices", sched_getcpu(), cpu_is_zen(), events);
}

#include "bench/measure/counters_group.h"

#include <errno.h>
#include <linux/perf_event.h>
#include <math.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "bench/base/cpu.h"

const char *const counter_names[COUNTER_COUNT] = {"cycles",        "instructions", "icache_misses",
                                                  "branch_misses", "itlb_misses",  "dcache_misses"};

const char *counters_explain(int error_number) {
  switch (error_number) {
  case ENOENT:
  case ENODEV:
  case EOPNOTSUPP:
    return "the kernel offers no hardware counters, as in most virtual machines; use a physical "
           "machine, or have the hypervisor expose its PMU";
  case EACCES:
  case EPERM:
    return "perf_event_open is not permitted; run 'sudo sysctl kernel.perf_event_paranoid=2', or "
           "give the container CAP_PERFMON";
  case ENOSYS:
    return "this kernel or sandbox has no perf_event_open; use a kernel with CONFIG_PERF_EVENTS";
  default:
    return strerror(error_number);
  }
}

static int open_event(const counter_group *group, int member, counter_target target, int leader) {
  counter_event event = group->events[member];
  // A child inherits the group switched off, and its exec switches it on. Ours stays off.
  struct perf_event_attr attributes = {
      .size = sizeof attributes,
      .type = event.type,
      .config = event.config,
      .read_format =
          PERF_FORMAT_GROUP | PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING,
      .disabled = leader < 0,
      .inherit = target == COUNT_NEXT_CHILD,
      .enable_on_exec = target == COUNT_NEXT_CHILD && leader < 0,
      .exclude_kernel = !group->counts_kernel,
      .exclude_hv = 1,
  };
  return (int)syscall(SYS_perf_event_open, &attributes, 0, -1, leader, PERF_FLAG_FD_CLOEXEC);
}

void counters_start(counter_group *group, counter_target target) {
  int leader = group->files[0] = open_event(group, 0, target, -1);
  for (int i = 1; i < COUNTER_COUNT; i++)
    group->files[i] = leader >= 0 && group->member[i] ? open_event(group, i, target, leader) : -1;
  if (leader >= 0 && target == COUNT_THIS_THREAD)
    ioctl(leader, PERF_EVENT_IOC_ENABLE, PERF_IOC_FLAG_GROUP);
}

counter_reading counters_decode(const counter_group *group, const counter_record *record) {
  size_t opened = 0;
  for (int i = 0; i < COUNTER_COUNT; i++)
    opened += group->files[i] >= 0;
  bool ran = record->time_running > 0 && record->count == opened && record->values[0] > 0;
  counter_reading reading = {.scaled = ran && record->time_running < record->time_enabled};
  double scale = reading.scaled ? (double)record->time_enabled / (double)record->time_running : 1;
  size_t next = 0;
  for (int i = 0; i < COUNTER_COUNT; i++)
    reading.values[i] = ran && group->files[i] >= 0 ? (double)record->values[next++] * scale : NAN;
  return reading;
}

counter_reading counters_stop(counter_group *group) {
  counter_record record = {0};
  if (group->files[0] >= 0 && read(group->files[0], &record, sizeof record) <= 0)
    record.time_running = 0;
  counter_reading reading = counters_decode(group, &record);
  for (int i = COUNTER_COUNT - 1; i >= 0; i--)
    if (group->files[i] >= 0)
      close(group->files[i]);
  return reading;
}

// Work that makes every counter move: the clock's loop, and fresh code pages for the caches, the
// TLB and the predictor.
static void provoke_events(void) {
  enum { PAGE = 4096, PAGES = 256, RETURN_INSTRUCTION = 0xC3 };
  enum { FIRST = 64 }; // UBSan reads the bytes before a function that is called by pointer
  cpu_clock_rate();
  const size_t size = (size_t)PAGES * PAGE;
  char *code = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (code == MAP_FAILED)
    return;
  for (size_t at = FIRST; at < size; at += PAGE)
    code[at] = (char)RETURN_INSTRUCTION;
  if (mprotect(code, size, PROT_READ | PROT_EXEC) == 0)
    for (size_t at = FIRST; at < size; at += PAGE)
      ((void (*)(void))(code + at))();
  munmap(code, size);
}

// A group may open and yet never be scheduled, as when a watchdog holds one of the counters. Some
// hypervisors schedule a counter and never advance it.
static bool last_member_counts(counter_group *group, int last) {
  counters_start(group, COUNT_THIS_THREAD);
  provoke_events();
  return counters_stop(group).values[last] > 0;
}

static bool try_members(counter_group *group, int count, vmlab_error *error) {
  int leader = open_event(group, 0, COUNT_THIS_THREAD, -1);
  if (leader < 0) {
    bool refused = group->counts_kernel && (errno == EACCES || errno == EPERM);
    vmlab_fail(error, VMLAB_UNSUPPORTED, "%s",
               refused ? "the kernel's cycles may not be counted; run 'sudo sysctl "
                         "kernel.perf_event_paranoid=1', or give the container CAP_PERFMON"
                       : counters_explain(errno));
    return false;
  }
  close(leader);
  for (int i = 0; i < count; i++) {
    group->member[i] = true;
    group->member[i] = last_member_counts(group, i);
  }
  if (!group->member[0])
    vmlab_fail(error, VMLAB_UNSUPPORTED,
               "the cycle counter opens, but never runs or stays at 0; stop other profilers, or "
               "have the hypervisor pass its PMU through");
  return group->member[0];
}

bool counters_probe(counter_group *group, const counter_event *events, vmlab_error *error) {
  *group = (counter_group){0};
  if (events)
    memcpy(group->events, events, sizeof group->events);
  else
    counters_choose_events(group->events);
  return try_members(group, COUNTER_COUNT, error);
}

bool counters_probe_all_cycles(counter_group *group, vmlab_error *error) {
  *group = (counter_group){.counts_kernel = true};
  counters_choose_events(group->events);
  return try_members(group, 1, error);
}

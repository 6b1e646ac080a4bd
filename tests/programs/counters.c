// Stands in for hardware counters when it is preloaded. COUNTERS says how they behave:
//   dead       they open and run, and stay at 0
//   alive      each is the task clock, and one that leaves the kernel out stays at 0
//   shared     the same, but they seem to have run for half of the time
//   user-only  they work, but the kernel may not be counted
#include <dlfcn.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/types.h>

static long last_opened = -1;

static bool behaves(const char *way) {
  const char *chosen = getenv("COUNTERS");
  return chosen && strcmp(chosen, way) == 0;
}

long syscall(long number, ...) {
  long words[6];
  va_list list;
  va_start(list, number);
  for (int i = 0; i < 6; i++)
    words[i] = va_arg(list, long);
  va_end(list);
  long (*real)(long, ...) = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
  if (number != SYS_perf_event_open)
    return real(number, words[0], words[1], words[2], words[3], words[4], words[5]);
  struct perf_event_attr event = *(struct perf_event_attr *)words[0];
  if (behaves("user-only") && !event.exclude_kernel) {
    errno = EACCES;
    return -1;
  }
  bool is_dead = behaves("dead") || (event.exclude_kernel && !behaves("user-only"));
  event.type = PERF_TYPE_SOFTWARE;
  event.config = is_dead ? PERF_COUNT_SW_DUMMY : PERF_COUNT_SW_TASK_CLOCK;
  event.exclude_kernel = 1; // which the task clock ignores, and needs no privilege
  return last_opened = real(number, &event, words[1], words[2], words[3], words[4]);
}

ssize_t read(int file, void *bytes, size_t size) {
  ssize_t got = ((ssize_t(*)(int, void *, size_t))dlsym(RTLD_NEXT, "read"))(file, bytes, size);
  uint64_t *record = bytes; // the number of counters, the time enabled, the time running, ...
  if (behaves("shared") && file == last_opened && got == 4 * sizeof *record && record[0] == 1)
    record[1] = 2 * record[2];
  return got;
}

// Loads timing.cc when it is first needed. The build makes it a shared object and puts that inside
// this program, so that `run` is one file and yet does not pay for the C++ libraries: 2 MB of
// memory and a third of its start-up.
#include <dlfcn.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench/base/allocate.h"
#include "bench/base/message.h"
#include "bench/measure/timing.h"

extern const char timing_object_start[], timing_object_end[];

_Noreturn static void give_up(const char *cause) {
  message("cannot load Google Benchmark: %s", cause);
  exit(STATUS_UNUSABLE);
}

static void *load(void) {
  ssize_t size = (ssize_t)((uintptr_t)timing_object_end - (uintptr_t)timing_object_start);
  int file = memfd_create("vmlab-timing", MFD_CLOEXEC);
  if (file < 0 || write(file, timing_object_start, (size_t)size) != size)
    give_up(strerror(errno));
  char *path = format_text("/proc/self/fd/%d", file);
  void *object = dlopen(path, RTLD_NOW);
  free(path);
  close(file);
  return object;
}

static void *find(const char *name) {
  static void *object;
  if (!object)
    object = load();
  void *function = object ? dlsym(object, name) : NULL;
  if (!function)
    give_up(dlerror());
  return function;
}

void timing_round(timing_case *cases, size_t count, size_t figure_count, timing_body body,
                  void *context) {
  ((__typeof__(&timing_round))find("timing_round"))(cases, count, figure_count, body, context);
}

char *timing_context(void) {
  return ((__typeof__(&timing_context))find("timing_context"))();
}

#include "bench/base/stand_in.h"

#include <dlfcn.h>
#include <stdlib.h>

#include "bench/base/message.h"

void *stand_in_find(const char *library, const char *title, const char *name) {
  void *loaded = dlopen(library, RTLD_NOW);
  void *function = loaded ? dlsym(loaded, name) : NULL;
  if (!function) {
    message("cannot load %s: %s", title, dlerror());
    exit(STATUS_UNUSABLE);
  }
  return function;
}

// What a Cascade module imports: the services of layout.h, and then what `native` can call.
#ifndef STACKS_CASCADE_NATIVES_H
#define STACKS_CASCADE_NATIVES_H

#include "vm/include/vmlab_cascade.h"

struct native {
  const char *group, *name, *signature;
  // One of these three is set.
  float (*unary)(float);
  float (*binary)(float, float);
  vmlab_status (*general)(vmlab_cascade *cascade, vmlab_value *values, vmlab_error *error);
};

extern const struct native natives[];
extern const size_t native_count;

#endif

// The bundled workloads. They lie in workloads/ beside the executable or, once installed, in
// ../lib/vmlab/workloads/.
#ifndef BENCH_GUEST_BUNDLED_H
#define BENCH_GUEST_BUNDLED_H

#include "vm/include/vmlab.h"

// Each workload takes one argument, its size.
typedef struct {
  char *name;
  char *description;
  vmlab_language language;
  char *module_path;
  char *native_path;      // NULL for Cascade
  char *default_argument; // about 8 million instructions
  char *small_argument;   // about a tenth of that, for simulation
} bundled_workload;

typedef struct {
  bundled_workload *items;
  size_t count;
} bundled_workloads;

bool workloads_load(bundled_workloads *list, vmlab_error *error);
void workloads_free(bundled_workloads *list);

// NULL if there is none of that name.
const bundled_workload *workloads_find(const bundled_workloads *list, const char *name);

#endif

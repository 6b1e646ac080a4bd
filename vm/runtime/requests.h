// What the runtime does between two runs of an engine.
#ifndef VM_RUNTIME_REQUESTS_H
#define VM_RUNTIME_REQUESTS_H

#include "vm/runtime/execution.h"
#include "vm/runtime/fault.h"

#include <string.h>

static inline void copy_values(vmlab_value *to, const vmlab_value *from, uint32_t count) {
  if (count > 0)
    memmove(to, from, count * sizeof *to);
}

static inline uint32_t value_count(const vmlab_function *function) {
  return function->parameter_count > function->result_count ? function->parameter_count
                                                            : function->result_count;
}

static inline ptrdiff_t slots_left(const vmlab_store *store, const vmlab_value *free_stack) {
  return store->stack + (store->limits.stack_bytes / sizeof(vmlab_value)) - free_stack;
}

// These fill in `error` as "CAUSE in function NAME". TRAP_NONE is no error.
vmlab_status fail_in(const struct execution *execution, vmlab_status status, const char *cause,
                     vmlab_error *error);
vmlab_status trap_in(const struct execution *execution, enum trap trap, vmlab_error *error);
vmlab_status pause_in(struct execution *execution, const char *cause, vmlab_error *error);

struct execution *execution_enter(const vmlab_function *function, const vmlab_value *arguments,
                                  vmlab_value *free_stack, struct execution *caller);
vmlab_status call_host(const vmlab_function *function, vmlab_instance *caller, vmlab_value *values,
                       vmlab_error *error);

// Carries out a REQUEST_SERVICE, which may make another execution the watched one.
vmlab_status serve_request(struct watch *watch, vmlab_error *error);

#endif

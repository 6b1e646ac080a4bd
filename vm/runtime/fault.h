// Gets control back from guest code that faults on a guard page, or is interrupted.
#ifndef VM_RUNTIME_FAULT_H
#define VM_RUNTIME_FAULT_H

#include "vm/runtime/execution.h"

#include <setjmp.h>

enum { ESCAPE_FAULT = 1, ESCAPE_INTERRUPT };

// One call from the host. The signal handler jumps to `escape` only while `in_guest` is set, so a
// fault in the runtime or in a host function is never taken for a trap.
struct watch {
  sigjmp_buf escape;
  struct execution *volatile execution;
  volatile bool in_guest, interrupted;
  volatile size_t fault_address; // in the guest's memory
  unsigned host_float_mode;
  struct watch *outer;
};

// Makes `watch` this thread's innermost, and installs the signal handler the first time. Until
// watch_end the CPU rounds and treats subnormals as WebAssembly says, whatever the host had set.
void watch_begin(struct watch *watch);
void watch_end(struct watch *watch);

// Comes just before guest code runs. It escapes if there was an interrupt while none was running.
static inline void watch_enter_guest(struct watch *watch) {
  watch->in_guest = true;
  if (watch->interrupted)
    siglongjmp(watch->escape, ESCAPE_INTERRUPT);
}

#endif

// The loop of the counting twins. It is never timed.
#ifndef DISPATCH_LOOPS_COUNT_H
#define DISPATCH_LOOPS_COUNT_H

#include "dispatch/steps.h"

INLINE void observe(const struct vm *vm, handler_word opcode) {
  vmlab_instance *instance = vm->execution->instance;
  struct counter *counter = &instance->counter;
  if (LAYOUT.has_entries &&
      (opcode == OP_prefix || (opcode == OP_return && vm->execution->after_subroutine))) {
    counter->factoring++;
  } else if (opcode == OP_prefix) {
    counter->prefixes++;
  } else if (opcode == OP_pad) {
    counter->padding++;
  } else {
    counter->runs[vm->pc - instance->program->stream]++;
    if (UNLIKELY(counter->tracer))
      call_tracer(counter, opcode);
  }
}

#define OBSERVE observe
#include "dispatch/loops/switch.h"

#endif

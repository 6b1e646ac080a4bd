#ifndef STACKS_PROBE_HANDLERS_H
#define STACKS_PROBE_HANDLERS_H

#include "stacks/shared/control/handlers.h"

INLINE void model_enter(struct vm *vm __attribute__((unused))) {}

HANDLER(repeat) {
  return jump_if(vm, vm->frame[0].i64-- > 1, op.target);
}

#define EMPTY_HANDLER(name) \
  HANDLER(name) {           \
    return STEP_NEXT;       \
  }
PROBE_HANDLERS(EMPTY_HANDLER)

#endif

#ifndef STACKS_SHARED_CONTROL_HANDLERS_H
#define STACKS_SHARED_CONTROL_HANDLERS_H

#include "vm/handlers/handler.h"

HANDLER(pad) {
  return jump_to(vm, op.target);
}

HANDLER(return) {
  return return_to_caller(vm);
}

HANDLER(halt) {
  vm->execution->request.kind = REQUEST_HALT;
  return STEP_LEAVE;
}

HANDLER(jump) {
  return jump_to(vm, op.target);
}

HANDLER(call) {
  return call_function(vm, op.entry, op.callee_frame);
}

HANDLER(service) {
  return request_service(vm, op.code, op.first, op.second, op.callee_frame);
}

HANDLER(fuel) {
  vm->execution->store->fuel -= (int64_t)op.cost;
  if (!UNLIKELY(vm->execution->store->fuel < 0))
    return STEP_NEXT;
  vm->execution->request.kind = REQUEST_FUEL;
  return STEP_LEAVE;
}

#endif

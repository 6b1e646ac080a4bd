#ifndef STACKS_SHARED_CONTROL_HANDLERS_H
#define STACKS_SHARED_CONTROL_HANDLERS_H

#include "vm/handlers/handler.h"

WRAPPER(pad, jump_to(vm, op.target))
WRAPPER(return, return_to_caller(vm))
WRAPPER(halt, halt(vm))
WRAPPER(jump, jump_to(vm, op.target))
WRAPPER(call, call_function(vm, op.entry, op.callee_frame))
WRAPPER(service, request_service(vm, op.code, op.first, op.second, op.callee_frame))
WRAPPER(fuel, pay_fuel(vm, op.cost))

#endif

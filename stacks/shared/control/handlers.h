#ifndef STACKS_SHARED_CONTROL_HANDLERS_H
#define STACKS_SHARED_CONTROL_HANDLERS_H

#include "vm/handlers/handler.h"

#define IMMEDIATE_VECTOR v128_from_halves(op.low, op.high)

WRAPPER(pad, jump_to(vm, op.target))
WRAPPER(return, return_to_caller(vm))
WRAPPER(halt, halt(vm))
WRAPPER(jump, jump_to(vm, op.target))
WRAPPER(call, call_with_zero(vm, op.entry, op.callee_frame))
WRAPPER(service, request_service(vm, op.code, op.first, op.second, op.callee_frame))
WRAPPER(fuel, pay_fuel(vm, op.cost))
WRAPPER(tail_call, tail_call_function(vm, op.entry))
WRAPPER(tail_call_indirect, tail_call_element(vm, read_i32(vm, op.element), op.type))

#endif

// The register file, and the handlers that change the flow of control.
#ifndef STACKS_FINVIL_CONTROL_H
#define STACKS_FINVIL_CONTROL_H

#include "vm/handlers/handler.h"

// ---- Registers ----

// A scalar has no type, and the upper half of a 32-bit value is unspecified. It is always written
// whole: a load that is wider than the store before it stalls the CPU.
INLINE vmlab_value scalar(const struct vm *vm, uint64_t index) {
  return vm->window[index];
}

INLINE enum step set_i64(struct vm *vm, uint64_t index, i64 value) {
  vm->window[index].i64 = value;
  return STEP_NEXT;
}

INLINE enum step set_i32(struct vm *vm, uint64_t index, i32 value) {
  return set_i64(vm, index, value);
}

INLINE enum step set_f64(struct vm *vm, uint64_t index, f64 value) {
  vm->window[index].f64 = value;
  return STEP_NEXT;
}

INLINE enum step set_f32(struct vm *vm, uint64_t index, f32 value) {
  return set_f64(vm, index, ((f64_lanes)f32_in_lane(value))[0]);
}

// A pointer is an i32 with zeroes above it. Only an address plus its offset needs a 33rd bit.
INLINE vmlab_value pointer(const struct vm *vm, uint64_t index) {
  return vm->frame[index];
}

INLINE enum step set_pointer(struct vm *vm, uint64_t index, i64 value) {
  write_i64(vm, index, value);
  return STEP_NEXT;
}

INLINE i32 predicate(const struct vm *vm, uint64_t index) {
  return vm->predicates >> index & 1;
}

INLINE enum step set_predicate(struct vm *vm, uint64_t index, i32 truth) {
  vm->predicates = (vm->predicates & ~(1ULL << index)) | (uint64_t)truth << index;
  return STEP_NEXT;
}

// ---- The window's edges. The runtime finds and leaves all values in the frame. ----

INLINE void copy_shared(vmlab_value *to, const vmlab_value *from) {
  for (unsigned i = 0; i < SHARED_REGISTERS; i++)
    to[i] = from[i];
}

INLINE enum step mark_entry(struct vm *vm) {
  vm->frame[FRAME_FUNCTION].reference = (void *)vm->pc;
  return STEP_NEXT;
}

// A call takes more slots of frame than of window. So a window that starts as far down its stack as
// the frame is up the other is clear of those in use, and cannot be the first to run out.
INLINE void model_enter(struct vm *vm) {
  const struct execution *execution = vm->execution;
  const struct request *request = &execution->request;
  if (!vm->window) {
    vm->window = execution->store->windows_end - GROUP_SIZE - (vm->frame - execution->store->stack);
    copy_shared(vm->window + FIRST_INPUT, vm->frame + FRAME_PARAMETERS);
    mark_entry(vm);
  } else if (request->kind == REQUEST_SERVICE) {
    bool was_at_tail = request->values == vm->frame + FRAME_PARAMETERS;
    copy_shared(vm->window + (was_at_tail ? FIRST_INPUT : 0), request->values);
  } else if (request->kind == ANSWER_CAUGHT) {
    vm->window += (size_t)request->first * FIRST_INPUT;
    vm->predicates &= ~(uint64_t)VECTOR_MODE;
  } else if (request->kind == ANSWER_ENTERED) {
    mark_entry(vm);
  }
}

// Finishes a call, whether the engine has made it or left it to the runtime.
INLINE enum step pass_window(struct vm *vm, enum step call, uint64_t callee_frame) {
  if (UNLIKELY(call == STEP_LEAVE)) {
    copy_shared(vm->frame + callee_frame + FRAME_PARAMETERS, vm->window);
  } else {
    vm->window -= FIRST_INPUT;
    mark_entry(vm);
  }
  return call;
}

// The same for a tail call. It may overwrite pointer registers, as only a return can follow.
INLINE enum step keep_window(struct vm *vm, enum step call) {
  if (call != STEP_LEAVE)
    return mark_entry(vm);
  copy_shared(vm->frame + FRAME_PARAMETERS, vm->window + FIRST_INPUT);
  return call;
}

// ---- Calls ----

HANDLER(return) {
  vm->window += FIRST_INPUT;
  return return_to_caller(vm);
}

WRAPPER(halt, pass_window(vm, halt(vm), 0))

HANDLER(call_indirect) {
  i32 element = pointer(vm, op.element).i32;
  return pass_window(vm, call_element(vm, element, op.type, op.callee_frame), op.callee_frame);
}

HANDLER(service) {
  return pass_window(vm, request_service(vm, op.code, op.first, op.second, op.callee_frame),
                     op.callee_frame);
}

INLINE enum step call_with_window(struct vm *vm, const uint8_t *entry, uint64_t callee_frame) {
  return pass_window(vm, call_function(vm, entry, callee_frame), callee_frame);
}

WRAPPER(call, call_with_window(vm, op.entry, op.callee_frame))
WRAPPER(call_far, call_with_window(vm, op.entry, op.callee_frame))
WRAPPER(tail_call, keep_window(vm, tail_call_function(vm, op.entry)))
WRAPPER(tail_call_indirect,
        keep_window(vm, tail_call_element(vm, scalar(vm, op.element).i32, op.type)))
WRAPPER(tail_service, keep_window(vm, request_service(vm, op.code, op.first, op.second, 0)))
WRAPPER(fuel, pay_fuel(vm, op.cost))
WRAPPER(fuel_far, pay_fuel(vm, op.cost))

// ---- Jumps ----

INLINE const uint8_t *within_function(const struct vm *vm, uint64_t address) {
  return (const uint8_t *)vm->frame[FRAME_FUNCTION].reference + address;
}

WRAPPER(pad, jump_to(vm, op.target))
WRAPPER(jump, jump_to(vm, op.target))
WRAPPER(jump_far, jump_to(vm, within_function(vm, op.address)))
WRAPPER(jump_if_far,
        jump_if(vm, predicate(vm, op.condition) != op.flip, within_function(vm, op.address)))
WRAPPER(jump_table, jump_through(vm, op.table, scalar(vm, op.index).i32))

#define JUMP_HANDLERS(number)                                               \
  WRAPPER(jump_if_b##number, jump_if(vm, predicate(vm, number), op.target)) \
  WRAPPER(jump_unless_b##number, jump_if(vm, !predicate(vm, number), op.target))
PREDICATES(JUMP_HANDLERS)

#endif

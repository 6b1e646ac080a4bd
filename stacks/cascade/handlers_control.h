// Blocks, loops, calls, and the instructions that leave for the runtime.
#ifndef STACKS_CASCADE_HANDLERS_CONTROL_H
#define STACKS_CASCADE_HANDLERS_CONTROL_H

#include "stacks/cascade/values.h"

HANDLER(nop) {
  return STEP_NEXT;
}

// ---- Blocks, which test bits: all ones is true, and so is -0 ----

HANDLER(when) {
  return jump_if(vm, simd_pop32(&vm->a)[0] == 0, op.past);
}

HANDLER(when_not) {
  return jump_if(vm, simd_pop32(&vm->a)[0] != 0, op.past);
}

HANDLER(pad) {
  return jump_to(vm, op.target);
}

// ---- Loops ----

INLINE enum step begin_loop(struct vm *vm, i32 times, const uint8_t *past) {
  if (UNLIKELY(times == 0))
    return jump_if(vm, true, past);
  vm->counter = 0;
  vm->limit = times;
  return STEP_NEXT;
}

HANDLER(set_loop) {
  return begin_loop(vm, (i32)op.times, op.past);
}

HANDLER(set_loop_slot) {
  return begin_loop(vm, (i32)op.times, op.past);
}

HANDLER(set_loop_a) {
  return begin_loop(vm, wasm_i32_trunc_sat_f32_u(pop(&vm->a)), op.past);
}

HANDLER(end_loop) {
  return jump_if(vm, __builtin_expect(++vm->counter < vm->limit, 1), op.target);
}

INLINE void keep_loop(const struct vm *vm, vmlab_value *slot) {
  memcpy(slot, &vm->counter, sizeof(i32));
  memcpy((i32 *)slot + 1, &vm->limit, sizeof(i32));
}

INLINE void resume_loop(struct vm *vm, const vmlab_value *slot) {
  memcpy(&vm->counter, slot, sizeof(i32));
  memcpy(&vm->limit, (const i32 *)slot + 1, sizeof(i32));
}

// clang-format off
EFFECT(save_loop, keep_loop(vm, &vm->frame[op.slot]))
EFFECT(restore_loop, resume_loop(vm, &vm->frame[op.slot]))
// clang-format on

// ---- Calls ----

INLINE void keep_state(const struct vm *vm, vmlab_value *state) {
  memcpy(state + STATE_SHADOWS, &vm->shadows, sizeof vm->shadows);
  memcpy(state + STATE_B, &vm->b, sizeof vm->b);
  memcpy(state + STATE_C, &vm->c, sizeof vm->c);
  keep_loop(vm, state + STATE_LOOP);
}

HANDLER(jump) {
  vm->execution->position = op.entry;
  return jump_to(vm, op.entry);
}

// The state is saved before the depth is checked, so a frame has room for one callee's too many.
HANDLER(call) {
  keep_state(vm, vm->frame + op.callee_frame);
  return call_function(vm, op.entry, op.callee_frame);
}

// The RUN function has no caller whose state could come back, so a program ends with its own.
HANDLER(return) {
  const vmlab_value *state = vm->frame;
  if (UNLIKELY(!state[FRAME_CALLER].reference))
    return jump_if(vm, true, state[FRAME_RETURN_ADDRESS].reference);
  memcpy(&vm->shadows, state + STATE_SHADOWS, sizeof vm->shadows);
  memcpy(&vm->b, state + STATE_B, sizeof vm->b);
  memcpy(&vm->c, state + STATE_C, sizeof vm->c);
  resume_loop(vm, state + STATE_LOOP);
  return return_to_caller(vm);
}

HANDLER(start) {
  const vmlab_value *given = vm->frame + FRAME_PARAMETERS;
  vm->a = (simd_stack){given[0].i32, given[1].i32, given[2].i32, given[3].i32};
  vm->frame += -((uintptr_t)vm->frame / sizeof *vm->frame) % FRAME_ALIGNMENT;
  vm->frame[FRAME_RETURN_ADDRESS].reference = (void *)vm->pc;
  vm->frame[FRAME_CALLER].reference = NULL;
  vm->execution->position = op.entry;
  return jump_to(vm, op.entry);
}

// ---- Services, each of which is a call to one of the module's imports ----

INLINE vmlab_value *service_values(const struct vm *vm) {
  return vm->frame + FRAME_SERVICE + FRAME_PARAMETERS;
}

INLINE enum step call_import(struct vm *vm, uint64_t import) {
  return request_service(vm, WASM_CALL, import, 0, FRAME_SERVICE);
}

INLINE enum step show_state(struct vm *vm, uint64_t service, uint64_t status) {
  keep_state(vm, service_values(vm));
  memcpy(service_values(vm) + STATE_A, &vm->a, sizeof vm->a);
  service_values(vm)[STATE_STATUS].i64 = status;
  return call_import(vm, service);
}

HANDLER(end) {
  return show_state(vm, SERVICE_END, 0);
}

HANDLER(error) {
  return show_state(vm, SERVICE_END, op.status);
}

HANDLER(debug) {
  return show_state(vm, SERVICE_DEBUG, 0);
}

// The first argument is the one on top.
HANDLER(native) {
  if (op.arguments > 0)
    service_values(vm)[0].f32 = pop(&vm->a);
  if (op.arguments > 1)
    service_values(vm)[1].f32 = pop(&vm->a);
  return call_import(vm, op.import);
}

HANDLER(pow) {
  service_values(vm)[0].f32 = pop(&vm->a);
  service_values(vm)[1].f32 = pop(&vm->b);
  return call_import(vm, SERVICE_POW);
}

HANDLER(push_result) {
  push(&vm->a, service_values(vm)->f32);
  return STEP_NEXT;
}

WRAPPER(halt, halt(vm))
WRAPPER(fuel, pay_fuel(vm, op.cost))

#endif

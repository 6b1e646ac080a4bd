// One switch in a loop: every handler goes back to one shared indirect jump.
#ifndef DISPATCH_LOOPS_SWITCH_H
#define DISPATCH_LOOPS_SWITCH_H

#include "dispatch/steps.h"

#define LOOP_CLAIMS VMLAB_ONE_SHARED_JUMP
#define LOOP_RUN SYMBOL(_run)
#define LOOP_HANDLERS NULL

// The counting loop is this one with an observer.
#ifndef OBSERVE
#define OBSERVE(vm, opcode)
#define SETTLE(vm, before)               \
  __asm__ volatile("" : "+r"((vm)->pc)); \
  settle_vector_registers(vm, before)
#else
#define SETTLE(vm, before)
#endif

static void SYMBOL(_run)(struct execution *execution) {
  struct vm vm, before __attribute__((unused));
  enter_engine(&vm, execution, NULL);
  for (;;) {
    // Without this, perf charges the shared jump to whichever handler lies before it.
    HANDLER_SYMBOL(_dispatch);
    handler_word opcode = decoding_at_return(&vm) ? OP_return : decoding_fetch(&vm, true);
  dispatch:
    OBSERVE(&vm, opcode);
    switch (opcode) {
    case OP_prefix:
      HANDLER_SYMBOL(_prefix);
      if (LAYOUT.has_entries) { // this enters a subroutine, which starts with an ordinary token
        decoding_fetch_prefixed(&vm, true);
        continue;
      }
      opcode = decoding_fetch_prefixed(&vm, true);
      goto dispatch;
#define OPCODE(name, format)            \
  case OP_##name:                       \
    HANDLER_SYMBOL(_##name);            \
    before = vm;                        \
    if (step_##name(&vm) == STEP_LEAVE) \
      goto leave;                       \
    SETTLE(&vm, &before);               \
    continue;
#include OPCODE_LIST
#undef OPCODE
    default:
      __builtin_unreachable();
    }
  }
leave:
  leave_engine(&vm);
}

#endif

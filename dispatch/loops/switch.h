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
#endif

// If one handler needs a register's old value beside its new one, clang gives that register two
// homes, and every dispatch copies it between them. A fresh value at each handler's end prevents
// it.
#define SETTLE_VECTOR(type, name)      \
  if (sizeof(type) > sizeof(uint64_t)) \
    __asm__ volatile("" : "+x"(vm->name));
INLINE void settle_registers(struct vm *vm) {
  __asm__ volatile("" : "+r"(vm->pc));
  MODEL_REGISTERS(SETTLE_VECTOR)
}

static void SYMBOL(_run)(struct execution *execution) {
  struct vm vm;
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
      opcode = decoding_fetch_prefixed(&vm, true);
      if (LAYOUT.has_entries) // a subroutine starts with an ordinary token
        continue;
      goto dispatch;
#define OPCODE(name, format)            \
  case OP_##name:                       \
    HANDLER_SYMBOL(_##name);            \
    if (step_##name(&vm) == STEP_LEAVE) \
      goto leave;                       \
    settle_registers(&vm);              \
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

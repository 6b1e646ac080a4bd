// Tail calls: a function for each handler, with the machine's registers as its arguments.
#ifndef DISPATCH_LOOPS_MUSTTAIL_H
#define DISPATCH_LOOPS_MUSTTAIL_H

#include "dispatch/steps.h"

#define AS_PARAMETER(type, name) , type name
#define AS_FIELD(type, name) , .name = name
#define AS_ARGUMENT(type, name) , vm.name

// With preserve_none a handler owes its caller no register, and has twelve for its arguments.
#define SIGNATURE(name) \
  __attribute__((preserve_none)) void name(struct execution *execution VM_REGISTERS(AS_PARAMETER))
#define GATHERED {.execution = execution VM_REGISTERS(AS_FIELD)}
#define ARGUMENTS vm.execution VM_REGISTERS(AS_ARGUMENT)
#define TAIL_CALL(function) __attribute__((musttail)) return (function)(ARGUMENTS)

typedef SIGNATURE((*handler_function));

// The fetch may change a register, so it must be done before the arguments are read.
#define DISPATCH()                                     \
  if (decoding_at_return(&vm))                         \
    TAIL_CALL(SYMBOL(_return));                        \
  next = (handler_function)decoding_fetch(&vm, false); \
  TAIL_CALL(next)

// Under a window it may go on to itself. As a loop it would get a taken branch on its usual path.
#if __has_attribute(disable_tail_calls)
__attribute__((disable_tail_calls))
#endif
__attribute__((noinline)) static SIGNATURE(SYMBOL(_return));

__attribute__((noinline)) static SIGNATURE(SYMBOL(_leave)) {
  struct vm vm = GATHERED;
  leave_engine(&vm);
}

static SIGNATURE(SYMBOL(_prefix)) {
  struct vm vm = GATHERED;
  handler_function next = (handler_function)decoding_fetch_prefixed(&vm, false);
  TAIL_CALL(next);
}

#define OPCODE(name, format)           \
  static SIGNATURE(SYMBOL(_##name)) {  \
    struct vm vm = GATHERED;           \
    handler_function next;             \
    enum step step = step_##name(&vm); \
    if (step == STEP_LEAVE)            \
      TAIL_CALL(SYMBOL(_leave));       \
    if (step == STEP_JUMP) {           \
      DISPATCH();                      \
    }                                  \
    DISPATCH();                        \
  }
#include OPCODE_LIST
#undef OPCODE

#include "dispatch/handler_functions.h"

static void SYMBOL(_run)(struct execution *execution) {
  struct vm vm;
  enter_engine(&vm, execution, function_addresses());
  handler_function first =
      decoding_at_return(&vm) ? SYMBOL(_return) : (handler_function)decoding_fetch(&vm, false);
  first(ARGUMENTS);
}

#define LOOP_CLAIMS (VMLAB_JUMP_IN_EACH_HANDLER | VMLAB_FRAMELESS_FUNCTIONS)
#define LOOP_RUN SYMBOL(_run)

#endif

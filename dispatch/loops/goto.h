// Computed goto: one function, in which each handler ends with a dispatch of its own.
#ifndef DISPATCH_LOOPS_GOTO_H
#define DISPATCH_LOOPS_GOTO_H

#include "dispatch/steps.h"

#define DISPATCH()             \
  if (decoding_at_return(&vm)) \
    goto label_return;         \
  goto *(const void *)decoding_fetch(&vm, false)

// Labels exist only inside their function. Called with no execution, it hands out their addresses.
__attribute__((noinline)) static const handler_word *SYMBOL(_run)(struct execution *execution) {
  static const handler_word handlers[OPCODE_COUNT] = {
      (handler_word) && label_prefix,
#define OPCODE(name, format) (handler_word) && label_##name,
#include OPCODE_LIST
#undef OPCODE
  };
  if (!execution)
    return handlers;

  struct vm vm, before;
  enum step step;
  enter_engine(&vm, execution, handlers);
  DISPATCH();

label_prefix:
  HANDLER_SYMBOL(_prefix);
  goto *(const void *)decoding_fetch_prefixed(&vm, false);

#define OPCODE(name, format)              \
  label_##name : HANDLER_SYMBOL(_##name); \
  before = vm;                            \
  step = step_##name(&vm);                \
  if (step == STEP_LEAVE)                 \
    goto leave;                           \
  settle_vector_registers(&vm, &before);  \
  if (step == STEP_JUMP) {                \
    DISPATCH();                           \
  }                                       \
  DISPATCH();
#include OPCODE_LIST
#undef OPCODE

leave:
  leave_engine(&vm);
  return NULL;
}

static void run_engine(struct execution *execution) {
  SYMBOL(_run)(execution);
}
static const handler_word *label_addresses(void) {
  return SYMBOL(_run)(NULL);
}

#define LOOP_CLAIMS VMLAB_JUMP_IN_EACH_HANDLER
#define LOOP_RUN run_engine
#define LOOP_HANDLERS label_addresses

#endif

// One instance's share of a running call: what passes between an engine and the runtime.
//
// Engines make no calls of their own. For a host function, a rare instruction or a trap they save
// their registers here and return with a request, and the runtime runs them again afterwards. That
// keeps frames and spills out of the handlers, and is also how a call pauses.
#ifndef VM_RUNTIME_EXECUTION_H
#define VM_RUNTIME_EXECUTION_H

#include "vm/runtime/runtime.h"

struct request {
  // The last two are answers, for a model that keeps a call's state outside its frame: the runtime
  // has moved `pc` to a landing `first` frames up, or to the entry of a function for a tail call,
  // or from a stub to its code.
  enum {
    REQUEST_HALT,
    REQUEST_SERVICE,
    REQUEST_TRAP,
    REQUEST_FUEL,
    ANSWER_CAUGHT,
    ANSWER_ENTERED
  } kind;
  uint32_t code;          // an enum wasm_code, or an enum trap
  uint32_t first, second; // the instruction's immediates
  uint32_t element;       // for call_indirect through table 0
  vmlab_value *values;    // the arguments, and then the results
};

enum { MODEL_REGISTER_BYTES = 160 };

// These live on the store's stack, each below the frames that it runs.
struct execution {
  const vmlab_value *frame_limit;
  const uint8_t *volatile position; // somewhere in the running function, to name it in a trap
  vmlab_value *globals;
  const uint8_t *stream;           // for a window decoding, which has no register to spare for it
  const uint8_t *after_subroutine; // of factored code; NULL outside one
  const struct table *table;
  vmlab_instance *instance;
  vmlab_store *store;

  const uint8_t *pc;
  vmlab_value *frame;
  uint8_t *memory;
  struct request request;
  _Alignas(vmlab_value) uint8_t registers[MODEL_REGISTER_BYTES];

  struct execution *caller; // in another instance; NULL if the host called
  const vmlab_function *function;
  vmlab_value *values; // that function's arguments, and then its results
};

// unwind.c: makes the innermost handler of `execution` or its callers the next thing to run, and
// returns the execution that has it. NULL if there is none.
struct execution *unwind(struct execution *execution);

#endif

// What a loop or a model promises about its machine code. `vmlab audit` holds engines to it.
// A loop's header defines LOOP_CLAIMS, and a model's model.h may define MODEL_CLAIMS.
#ifndef VMLAB_CLAIMS_H
#define VMLAB_CLAIMS_H

#include "vmlab.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  // A loop makes one of these three,
  VMLAB_ONE_SHARED_JUMP = 1 << 0,
  VMLAB_JUMP_IN_EACH_HANDLER = 1 << 1, // and two in each conditional branch
  VMLAB_ONE_SHARED_CALL = 1 << 2,      // to handlers that are functions, and return

  // and may add these.
  VMLAB_FRAMELESS_FUNCTIONS = 1 << 3, // a function for each handler, with no use of the stack
  VMLAB_STATE_IN_MEMORY = 1 << 4,     // between handlers, so no model keeps it in registers

  // A model may make these.
  VMLAB_VECTOR_STACKS = 1 << 5,       // operands stay in vector registers, and are computed there
  VMLAB_YMM_STACKS = 1 << 6,          // some of them in both halves of a YMM register
  VMLAB_SHARED_EXECUTE_PATH = 1 << 7, // the last opcode runs every operator, on one path
};

unsigned vmlab_engine_claims(const vmlab_engine *engine);

#ifdef __cplusplus
}
#endif
#endif

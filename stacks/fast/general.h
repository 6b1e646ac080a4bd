// Rewrites the shared instructions to fast's more general ones. These do a little more work, which
// a wide core hides, and a superinstruction with one of them covers many more runs.
#ifndef STACKS_FAST_GENERAL_H
#define STACKS_FAST_GENERAL_H

#include "stacks/shared/one_address/lower.h"

// For a struct operand_policy.
void fast_generalise(struct lowering *lowering);
void fast_make_move(struct lowering *lowering);

#endif

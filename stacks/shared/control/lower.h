#ifndef STACKS_SHARED_CONTROL_LOWER_H
#define STACKS_SHARED_CONTROL_LOWER_H

#include "vm/code/code.h"

// Lowers a statement that has no children, for a model whose list starts with control/opcodes.def.
void lower_control(struct code *code, const struct form *form, const struct node *statement);

#endif

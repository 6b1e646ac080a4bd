// stack: a plain operand stack in memory. It is the control that sse and avx are judged against.
#ifndef STACKS_STACK_MODEL_H
#define STACKS_STACK_MODEL_H

#include "stacks/shared/one_address/sources.h"

#define OPCODE_LIST "stacks/stack/opcodes.def"
#define FORMAT_LIST "stacks/shared/one_address/formats.def"
#define MODEL_OPCODE_BITS 8
#define MODEL_UNIT_BITS 8
#define MODEL_REGISTERS(X) X(vmlab_value *, top)

#endif

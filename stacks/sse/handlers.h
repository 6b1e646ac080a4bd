#ifndef STACKS_SSE_HANDLERS_H
#define STACKS_SSE_HANDLERS_H

#include "vm/handlers/handler.h"

// Nothing lies beyond c.
INLINE void push_beyond_c(struct vm *vm __attribute__((unused))) {}
INLINE void pop_beyond_c(struct vm *vm __attribute__((unused))) {}

#include "stacks/shared/simd/handlers.h"

#endif

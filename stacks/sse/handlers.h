// sse has no handlers beyond those that it shares with avx.
#ifndef STACKS_SSE_HANDLERS_H
#define STACKS_SSE_HANDLERS_H

#include "stacks/shared/simd/handlers.h"

#endif

#ifndef DISPATCH_DECODINGS_WINDOW_FACTOR_H
#define DISPATCH_DECODINGS_WINDOW_FACTOR_H

#include "dispatch/engine.h"

// Makes subroutines of the repeats in `code` that pay under the window of `program`.
void window_factor(struct code *code, const vmlab_program *program);

#endif

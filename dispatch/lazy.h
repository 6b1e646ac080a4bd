// Programs whose functions are lowered when they are first called.
#ifndef DISPATCH_LAZY_H
#define DISPATCH_LAZY_H

#include "dispatch/engine.h"

// Makes a new program a lazy one. False, with the program as it was, if it cannot be one.
bool lazy_begin(vmlab_program *program, struct guard *guard);
void lazy_free(struct lazy *lazy);

// The program that VMLAB_EAGER would have made of the same module, which the caller frees.
// Sizes and listings are those of this one.
vmlab_program *program_eager_copy(const vmlab_program *program, vmlab_error *error);

#endif

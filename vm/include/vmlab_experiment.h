// For measuring engines: running one at other addresses, and stepping between it and the runtime.
#ifndef VMLAB_EXPERIMENT_H
#define VMLAB_EXPERIMENT_H

#include "vmlab.h"

#ifdef __cplusplus
extern "C" {
#endif

// An engine like `engine`, whose programs put their streams and tables where `seed` says. `code` is
// the engine's structure within a relocated copy of its object file, or NULL for its own code.
// Release it with free(), after its programs. NULL if there is no memory.
vmlab_engine *vmlab_engine_moved(const vmlab_engine *engine, const vmlab_engine *code,
                                 uint32_t seed);

// Puts a new store's frames and operand stack where `seed` says.
void vmlab_store_move_stacks(vmlab_store *store, uint32_t seed);

// Has `enter` call `run(state)` whenever an engine is to run in this store; NULL stops that. `run`
// makes no call and uses no thread-local storage. If it leaves the fuel below 0, `enter` may add
// fuel and call it again.
typedef void (*vmlab_engine_entry)(void *data, void (*run)(void *state), void *state);
void vmlab_store_intercept(vmlab_store *store, vmlab_engine_entry enter, void *data);

#ifdef __cplusplus
}
#endif

#endif

// Experiments on the engines' parts, without a guest: the cost of dispatch alone, and the size that
// a window would have with tokens that no engine has.
#ifndef VMLAB_PROBE_H
#define VMLAB_PROBE_H

#include "vmlab_inspect.h"

#ifdef __cplusplus
extern "C" {
#endif

// A probe engine joins a real loop and decoding to this many handlers that do nothing.
enum { VMLAB_PROBE_HANDLERS = 240 };

// The probe with the loop and decoding of `engine`. It runs probe programs only.
const vmlab_engine *vmlab_probe_engine(const vmlab_engine *engine);

// A program that goes through the handlers in `steps`, and then one that starts the next pass.
// Free it with vmlab_program_free.
vmlab_program *vmlab_probe_new(const vmlab_engine *probe, const uint8_t *steps, size_t count,
                               vmlab_error *error);

// Makes at least one pass.
void vmlab_probe_run(const vmlab_program *program, uint64_t passes);

// The size of `module` on a window8 engine if the stream were made of 9-bit units, which doubles
// the window. The stream and its padding are given in bytes of 8 bits, rounded up.
vmlab_status vmlab_measure_9_bit(const vmlab_module *module, const vmlab_engine *engine,
                                 const vmlab_options *options, vmlab_program_size *size,
                                 vmlab_error *error);

#ifdef __cplusplus
}
#endif
#endif

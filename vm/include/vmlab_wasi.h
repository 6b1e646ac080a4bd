// WASI preview 1, and `wasi_unstable`, for command-line programs.
#ifndef VMLAB_WASI_H
#define VMLAB_WASI_H

#include "vmlab.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vmlab_wasi vmlab_wasi;

// Takes what the guest writes to `stream`: 1 for standard output, 2 for standard error.
typedef void (*vmlab_output_sink)(void *data, int stream, const void *bytes, size_t size);

// Everything that this points to must outlive the vmlab_wasi. Each list ends with NULL, and a
// NULL list is empty.
typedef struct {
  const char *const *arguments;   // the first is the program's name
  const char *const *environment; // NAME=VALUE
  const char *const *directories; // HOST or HOST::GUEST; it reaches no other files

  bool replay_input; // standard input is `input`, not the process's own
  const void *input;
  size_t input_size;

  vmlab_output_sink output; // NULL writes to the process's own streams
  void *output_data;

  // Clocks advance by a fixed step on each read, and random bytes come from a fixed seed.
  bool virtual_world;
} vmlab_wasi_options;

// The name by which the guest knows an entry of `directories`: what follows its last "::", or the
// whole entry if it has none or is itself the name of a file.
const char *vmlab_wasi_directory_name(const char *entry);

// Defines the WASI functions in `store`. Free the result after the store's last call.
vmlab_wasi *vmlab_wasi_new(vmlab_store *store, const vmlab_wasi_options *options,
                           vmlab_error *error);
void vmlab_wasi_free(vmlab_wasi *wasi);

#ifdef __cplusplus
}
#endif
#endif

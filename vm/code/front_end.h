// What a module in another language than WebAssembly brings along. Its bodies are a model's own
// instructions, so it has no shared form, and that model has no `lower`.
#ifndef VM_CODE_FRONT_END_H
#define VM_CODE_FRONT_END_H

#include "vm/code/code.h"

struct front_end {
  vmlab_language language;
  uint32_t largest_frame; // in slots

  // Appends the instructions of all the module's functions.
  void (*lower)(struct code *code, const vmlab_module *module, bool metered);
};

#endif

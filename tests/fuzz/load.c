// Fuzzes the reader and the validator.
#include <stdlib.h>

#include "vm/include/vmlab.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  vmlab_error error = {0};
  vmlab_module *module = vmlab_module_load(bytes, size, &error);
  if (!module && (error.status == VMLAB_OK || !error.message[0] || error.offset > size))
    abort(); // a refusal must say why, and where
  vmlab_module_free(module);
  return 0;
}

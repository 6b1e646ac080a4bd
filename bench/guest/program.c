#include "bench/guest/program.h"

#include <malloc.h>

#include "bench/base/message.h"
#include "bench/guest/engines.h"

enum { SPARE_HEAP_BYTES = 4 << 20 }; // for the functions of a lazy program

bool guest_program_open(guest_program *loaded, const char *path, const guest_setup *setup,
                        const char *engine_pattern, vmlab_options options) {
  *loaded = (guest_program){.module = guest_load_module(path, setup)};
  if (loaded->module)
    loaded->engine = engines_select_one(engine_pattern, vmlab_module_language(loaded->module));
  if (!loaded->engine)
    return false;
  if (setup->factor && !engines_can_factor(loaded->engine))
    message("warning: --factor does nothing on %s; it needs WebAssembly and a window decoding",
            vmlab_engine_name(loaded->engine));
  vmlab_error error;
  loaded->program = vmlab_program_new(loaded->module, loaded->engine, &options, &error);
  malloc_trim(
      SPARE_HEAP_BYTES); // or the lowering's memory stays with the process while the guest runs
  return loaded->program || complain("%s: %s", path, error.message);
}

void guest_program_free(guest_program *loaded) {
  vmlab_program_free(loaded->program);
  vmlab_module_free(loaded->module);
}

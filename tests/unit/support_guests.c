#include "tests/unit/support_guests.h"

#include <string.h>

#include "bench/guest/source_tools.h"

const vmlab_engine *engine_after(const vmlab_engine *engine) {
  size_t index = 0;
  while (engine && vmlab_engine_at(index++) != engine)
    continue;
  while (vmlab_engine_at(index) &&
         vmlab_engine_language(vmlab_engine_at(index)) != VMLAB_WEBASSEMBLY)
    index++;
  return vmlab_engine_at(index);
}

vmlab_module *module_from_text(const char *text) {
  vmlab_error error;
  source file = {SOURCE_WAT, (uint8_t *)strdup(text), strlen(text)};
  vmlab_module *module = NULL;
  if (source_assemble("guest", &file, &error))
    module = vmlab_module_load(file.bytes, file.size, &error);
  source_free(&file);
  if (!module)
    fail_msg("%s", error.message);
  return module;
}

vmlab_program *program_for(const vmlab_module *module, const vmlab_engine *engine,
                           vmlab_options options) {
  vmlab_error error;
  vmlab_program *program = vmlab_program_new(module, engine, &options, &error);
  if (!program)
    fail_msg("%s: %s", vmlab_engine_name(engine), error.message);
  return program;
}

vmlab_options metered_options(void) {
  vmlab_options options = vmlab_default_options();
  options.metered = true;
  return options;
}

test_guest guest_of(const vmlab_program *program, vmlab_host_function host, void *data) {
  test_guest guest = {0};
  guest.store = vmlab_store_new(&guest.error);
  if (guest.store &&
      vmlab_define(guest.store, "host", "call", "i:i", host, data, &guest.error) == VMLAB_OK)
    guest.instance = vmlab_instantiate(guest.store, program, &guest.error);
  if (!guest.instance)
    fail_msg("%s", guest.error.message);
  return guest;
}

vmlab_status call_export(test_guest *guest, const char *name, uint32_t argument) {
  const vmlab_function *function = vmlab_find_function(guest->instance, vmlab_name_of(name));
  return vmlab_call(function, &(vmlab_value){.i32 = argument}, &guest->result, &guest->error);
}

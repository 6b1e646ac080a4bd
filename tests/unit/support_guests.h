// cmocka, and short ways to make and call a guest. Each fails the test if it cannot.
#ifndef TESTS_SUPPORT_GUESTS_H
#define TESTS_SUPPORT_GUESTS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "vm/include/vmlab_inspect.h"

// Steps `engine` through those that run WebAssembly.
#define FOR_EACH_ENGINE(engine) \
  for (const vmlab_engine *engine = engine_after(NULL); engine; engine = engine_after(engine))
const vmlab_engine *engine_after(const vmlab_engine *engine);

vmlab_module *module_from_text(const char *text);
vmlab_program *program_for(const vmlab_module *module, const vmlab_engine *engine,
                           vmlab_options options);
vmlab_options metered_options(void);

// An instance in a store of its own, where `host` is the import host.call, of signature "i:i".
typedef struct {
  vmlab_store *store;
  vmlab_instance *instance;
  vmlab_value result;
  vmlab_error error;
} test_guest;

test_guest guest_of(const vmlab_program *program, vmlab_host_function host, void *data);
vmlab_status call_export(test_guest *guest, const char *name, uint32_t argument);

#endif

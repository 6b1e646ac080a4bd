// A host written against the headers of the release with format 1. It must not be changed. It gives
// its structures' fields by position, so that their order is held too.
#include <stdio.h>
#include <vmlab.h>
#include <vmlab_cascade.h>
#include <vmlab_claims.h>
#include <vmlab_inspect.h>
#include <vmlab_probe.h>
#include <vmlab_wasi.h>

// (module (import "host" "twice" (func (param i32) (result i32)))
//   (func (export "run") (param i32) (result i32) (i32.add (call 0 (local.get 0)) (i32.const 2))))
static const char bytes[] = "\0asm\1\0\0\0\1\6\1\x60\1\x7f\1\x7f\2\16\1\4host\5twice\0\0\3\2\1\0"
                            "\7\7\1\3run\0\1\12\13\1\11\0\x20\0\x10\0\x41\2\x6a\13";

static vmlab_status twice(void *data, vmlab_instance *caller, vmlab_value *values,
                          vmlab_error *error) {
  (void)data, (void)caller, (void)error;
  values[0].i32 *= 2;
  return VMLAB_OK;
}

static vmlab_status run(const vmlab_program *program, vmlab_store *store, vmlab_error *error) {
  vmlab_set_limits(store, (vmlab_limits){1 << 16, 1 << 16, 10});
  vmlab_define(store, "host", "twice", "i:i", twice, NULL, error);
  vmlab_instance *instance = vmlab_instantiate(store, program, error);
  if (!instance)
    return error->status;
  vmlab_value argument = {.i32 = 20};
  vmlab_value result = {0};
  vmlab_set_fuel(store, 0);
  const vmlab_function *function = vmlab_find_function(instance, vmlab_name_of("run"));
  bool paused = vmlab_call(function, &argument, &result, error) == VMLAB_PAUSED;
  vmlab_add_fuel(store, 100);
  vmlab_status status = vmlab_resume(store, &result, error);
  printf("%u %d %d\n", result.i32, paused, vmlab_count(instance).dispatches > 0);
  return status;
}

int main(void) {
  vmlab_error error = {VMLAB_OK, 0, 0, ""};
  const vmlab_options options = {VMLAB_DEFAULT_WINDOW_SHIFT, true, true, false};
  const char *const folders[] = {".", NULL};
  const vmlab_wasi_options world = {NULL, NULL, folders, true, "", 0, NULL, NULL, true};
  vmlab_module *module = vmlab_module_load(bytes, sizeof bytes - 1, &error);
  vmlab_program *program =
      module ? vmlab_program_new(module, vmlab_engine_default(), &options, &error) : NULL;
  vmlab_store *store = program ? vmlab_store_new(&error) : NULL;
  vmlab_wasi *wasi = store ? vmlab_wasi_new(store, &world, &error) : NULL;
  bool worked = wasi && run(program, store, &error) == VMLAB_OK;
  if (!worked)
    puts(error.message);
  vmlab_wasi_free(wasi);
  vmlab_store_free(store);
  vmlab_program_free(program);
  vmlab_module_free(module);
  return !worked;
}

// A host written against the headers of commit 54a2619, with all that they added. It must not be
// changed. It gives its structures' fields by position, so that their order is held too.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vmlab.h>
#include <vmlab_experiment.h>
#include <vmlab_fusion.h>
#include <vmlab_inspect.h>
#include <vmlab_wasi.h>

// (module (func (export "run") (param i32) (result i32)
//   (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))) (i32.const 42)))
static const char bytes[] = "\0asm\1\0\0\0\1\6\1\x60\1\x7f\1\x7f\3\2\1\0\7\7\1\3run\0\0"
                            "\12\22\1\20\0\3\x40\x20\0\x41\1\x6b\x22\0\x0d\0\13\x41\x2a\13";

static void count_entry(void *entries, void (*run)(void *state), void *state) {
  ++*(int *)entries;
  run(state);
}

static float cost_of_pairs(void *data, size_t length) {
  (void)data;
  return length <= 2 ? vmlab_fusion_cost(0) : -1;
}

static bool helpers_work(void) {
  float costs[] = {0, 1, 1, 0};
  return vmlab_cover_step(costs, 3, cost_of_pairs, NULL) == 2 && costs[0] == 2 &&
         strcmp(vmlab_wasi_directory_name("no such folder::/guest"), "/guest") == 0;
}

static vmlab_status run(const vmlab_program *program, vmlab_store *store, vmlab_error *error) {
  int entries = 0;
  vmlab_store_move_stacks(store, 7);
  vmlab_store_intercept(store, count_entry, &entries);
  vmlab_instance *instance = vmlab_instantiate(store, program, error);
  if (!instance)
    return error->status;
  vmlab_value result = {0};
  vmlab_set_fuel(store, 200); // enough for 100 trips only if a trip costs one unit
  const vmlab_function *function = vmlab_find_function(instance, vmlab_name_of("run"));
  vmlab_status status = vmlab_call(function, &(vmlab_value){.i32 = 100}, &result, error);
  printf("%u %d %d\n", result.i32, entries > 0 && !vmlab_has_start_function(instance),
         helpers_work());
  return status;
}

int main(void) {
  vmlab_error error = {VMLAB_OK, 0, 0, ""};
  const vmlab_options options = {VMLAB_DEFAULT_WINDOW_SHIFT, true, false, false, true};
  vmlab_engine *engine = vmlab_engine_moved(vmlab_engine_default(), NULL, 7);
  vmlab_module *module = engine ? vmlab_module_load(bytes, sizeof bytes - 1, &error) : NULL;
  vmlab_program *program = module ? vmlab_program_new(module, engine, &options, &error) : NULL;
  vmlab_store *store = program ? vmlab_store_new_with_stack(1 << 20, &error) : NULL;
  bool worked = store && run(program, store, &error) == VMLAB_OK;
  if (!worked)
    puts(error.message);
  vmlab_store_free(store);
  vmlab_program_free(program);
  vmlab_module_free(module);
  free(engine);
  return !worked;
}

#include "bench/guest/guest.h"

#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "vm/include/vmlab_experiment.h"

vmlab_options guest_program_options(const guest_setup *setup) {
  vmlab_options options = vmlab_default_options();
  options.window_shift =
      (unsigned)setup->window_shift + VMLAB_EAGER + (setup->factor ? VMLAB_FACTOR : 0);
  options.metered = setup->fuel != GUEST_NO_FUEL_LIMIT;
  return options;
}

source_options guest_source_options(const guest_setup *setup) {
  return (source_options){setup->c_flags, setup->excluded, setup->stack_size};
}

vmlab_module *guest_load_module(const char *path, const guest_setup *setup) {
  source_options options = setup ? guest_source_options(setup) : (source_options){0};
  source file;
  vmlab_error error;
  vmlab_module *module = NULL;
  if (source_open(path, &options, &file, &error))
    module = source_become_module(&file, &error);
  if (!module)
    message("%s: %s", path, error.message);
  return module;
}

// A Cascade program finds its ARGs on stack a, as if they had been pushed in order.
static vmlab_status bind_stack(guest *run, const word_list *arguments, size_t depth,
                               vmlab_error *error) {
  if (arguments->count > 1 + depth)
    return vmlab_fail(error, VMLAB_MISUSE, "stack a holds %zu arguments, not %zu", depth,
                      arguments->count - 1);
  run->arguments = allocate(depth, sizeof *run->arguments);
  for (size_t i = 1; i < arguments->count; i++)
    if (!guest_parse_value('f', arguments->items[i], &run->arguments[arguments->count - 1 - i]))
      return vmlab_fail(error, VMLAB_MISUSE, "a Cascade program takes numbers, not '%s'",
                        arguments->items[i]);
  return VMLAB_OK;
}

static vmlab_status bind_entry(guest *run, const guest_setup *setup, vmlab_error *error) {
  const char *name = setup->invoke ? setup->invoke : "_start";
  run->entry = vmlab_find_function(run->instance, vmlab_name_of(name));
  if (!run->entry && !setup->invoke && vmlab_has_start_function(run->instance))
    return setup->start_suffices
               ? VMLAB_OK
               : vmlab_fail(error, VMLAB_MISUSE,
                            "the module has a start function and no '_start', but instantiation "
                            "is not measured; export that function as '_start' instead");
  if (!run->entry)
    return vmlab_fail(error, VMLAB_MISUSE, "the module exports no function '%s'%s", name,
                      setup->invoke ? "" : "; name another with --invoke");
  const char *signature = vmlab_function_signature(run->entry);
  size_t wanted = strcspn(signature, ":");
  if (run->cascade)
    return bind_stack(run, &setup->arguments, wanted, error);
  size_t given = setup->invoke ? setup->arguments.count - 1 : 0;
  if (given != wanted)
    return vmlab_fail(error, VMLAB_MISUSE, "'%s' takes %zu argument%s, not %zu", name, wanted,
                      wanted == 1 ? "" : "s", given);
  run->result_types = signature + wanted + 1;
  run->arguments = allocate(vmlab_value_count(signature), sizeof *run->arguments);
  run->results = allocate(vmlab_value_count(run->result_types), sizeof *run->results);
  for (size_t i = 0, at = 0; i < wanted; at += guest_value_count(signature[i++])) {
    const char *text = setup->arguments.items[i + 1];
    if (!guest_parse_value(signature[i], text, &run->arguments[at]))
      return vmlab_fail(
          error, VMLAB_MISUSE, "argument %zu of '%s' has type %s, and cannot be '%s'%s", i + 1,
          name, guest_type_name(signature[i]), text,
          signature[i] == 'v' ? "; write a shape and its lanes, as in i32x4:1,2,3,4" : "");
  }
  return VMLAB_OK;
}

// A library that was built as a WASI reactor sets itself up in `_initialize`.
static vmlab_status initialise_reactor(const guest *run, vmlab_error *error) {
  const vmlab_function *first = vmlab_find_function(run->instance, vmlab_name_of("_initialize"));
  if (!first || first == run->entry || strcmp(vmlab_function_signature(first), ":") != 0)
    return VMLAB_OK;
  return vmlab_call(first, NULL, NULL, error);
}

static void print(void *data, int stream, const void *bytes, size_t size) {
  (void)data, (void)stream;
  fwrite(bytes, 1, size, stdout);
  fflush(stdout);
}

static vmlab_wasi *open_wasi(vmlab_store *store, const guest_setup *setup, vmlab_output_sink sink,
                             void *sink_data, vmlab_error *error) {
  vmlab_wasi_options world = {
      .arguments = (const char *const *)setup->arguments.items,
      .environment = (const char *const *)setup->environment.items,
      .directories = (const char *const *)setup->directories.items,
      .replay_input = setup->input != NULL,
      .input = setup->input,
      .input_size = setup->input_size,
      .output = sink,
      .output_data = sink_data,
      .virtual_world = setup->virtual_world,
  };
  return vmlab_wasi_new(store, &world, error);
}

vmlab_status guest_open(guest *run, const vmlab_program *program, const guest_setup *setup,
                        vmlab_output_sink sink, void *sink_data, vmlab_error *error) {
  *run = (guest){.result_types = ""};
  run->store = setup->stack_size ? vmlab_store_new_with_stack(setup->stack_size, error)
                                 : vmlab_store_new(error);
  if (!run->store)
    return error->status;
  if (setup->layout)
    vmlab_store_move_stacks(run->store, setup->layout * 0x9E3779B1U >> 8); // unlike the stream's
  if (vmlab_program_language(program) == VMLAB_CASCADE)
    run->cascade = vmlab_cascade_new(run->store, sink ? sink : print, sink_data, error);
  else
    run->wasi = open_wasi(run->store, setup, sink, sink_data, error);
  if (!run->wasi && !run->cascade)
    return error->status;
  vmlab_defer_unknown_imports(run->store);
  if (setup->fuel != GUEST_NO_FUEL_LIMIT)
    vmlab_set_fuel(run->store, setup->fuel);
  run->instance = vmlab_instantiate(run->store, program, error);
  if (!run->instance)
    return error->status;
  vmlab_status status = bind_entry(run, setup, error);
  return status == VMLAB_OK ? initialise_reactor(run, error) : status;
}

// A C stack that lies first in memory grows down past address 0, and so wraps around to 4 GiB. The
// advice has a line of its own, since scripts read the trap's.
static void advise_on_trap(const vmlab_error *error) {
  const int64_t farthest = 1 << 30;
  static bool advised;
  const char *advice = NULL;
  if (strstr(error->message, "call stack exhausted"))
    advice = "the call stack is full; --stack-size gives it more";
  else if (llabs((int64_t)error->offset - ((int64_t)1 << 32)) <= farthest)
    advice = "an address was just below 0, as when the C stack has overflowed; --stack-size gives "
             "a C file a larger one";
  if (advice && !advised)
    message("%s", advice);
  advised = advised || advice;
}

vmlab_status guest_execute(guest *run, vmlab_error *error) {
  vmlab_status status =
      run->entry ? vmlab_call(run->entry, run->arguments, run->results, error) : VMLAB_OK;
  if (status == VMLAB_TRAP)
    advise_on_trap(error);
  return status;
}

void guest_close(guest *run) {
  vmlab_wasi_free(run->wasi);
  vmlab_cascade_free(run->cascade);
  vmlab_store_free(run->store);
  free(run->arguments);
  free(run->results);
  *run = (guest){0};
}

// Runs a call from the host: starts the engine, and answers its requests until the call ends.
#include "vm/runtime/execution.h"

#include "vm/base/limits.h"
#include "vm/form/frame.h"
#include "vm/module/instruction.h"
#include "vm/runtime/fault.h"

#include <inttypes.h>
#include <string.h>

#define TRAP_TEXT(name, text) [TRAP_##name] = (text),
const char *trap_text(enum trap trap) {
  static const char *const texts[] = {TRAPS(TRAP_TEXT)};
  return texts[trap];
}

uint32_t program_function_at(const vmlab_program *program, size_t offset) {
  uint32_t low = 0;
  for (uint32_t high = (uint32_t)program->module->functions.count; high - low > 1;) {
    uint32_t middle = low + ((high - low) / 2);
    *(program->function_starts[middle] <= offset ? &low : &high) = middle;
  }
  return low;
}

static vmlab_status fail_in(const struct execution *execution, vmlab_status status,
                            const char *cause, vmlab_error *error) {
  const vmlab_program *program = execution->instance->program;
  uint32_t function = program_function_at(program, (size_t)(execution->position - program->stream));
  return vmlab_fail(error, status, "%s in function %s", cause,
                    module_function_name(program->module, function).text);
}

static vmlab_status trap_in(const struct execution *execution, enum trap trap, vmlab_error *error) {
  return trap ? fail_in(execution, VMLAB_TRAP, trap_text(trap), error) : VMLAB_OK;
}

// A call from within a host function cannot pause: nothing could resume the host's own frames.
static vmlab_status pause_in(struct execution *execution, const char *cause, vmlab_error *error) {
  if (execution->store->nesting > 1) {
    vmlab_fail(error, VMLAB_TRAP, "%s beneath a host function", cause);
    return fail_in(execution, VMLAB_TRAP, error->message, error);
  }
  execution->store->paused = execution;
  return fail_in(execution, VMLAB_PAUSED, cause, error);
}

static void copy_values(vmlab_value *to, const vmlab_value *from, uint32_t count) {
  if (count > 0)
    memcpy(to, from, count * sizeof *to);
}

// ---- Entering functions ----

static uint32_t value_count(const vmlab_function *function) {
  return function->parameter_count > function->result_count ? function->parameter_count
                                                            : function->result_count;
}

static ptrdiff_t slots_left(const vmlab_store *store, const vmlab_value *free_stack) {
  return store->stack + (store->limits.stack_bytes / sizeof(vmlab_value)) - free_stack;
}

// Sets up an execution at `free_stack`. NULL if the stack has no room.
static struct execution *enter(const vmlab_function *function, const vmlab_value *arguments,
                               vmlab_value *free_stack, struct execution *caller) {
  enum { HEADER_SLOTS = (sizeof(struct execution) / sizeof(vmlab_value)) + FRAME_LINK_SLOTS };
  vmlab_instance *instance = function->instance;
  ptrdiff_t room = slots_left(instance->store, free_stack) - instance->program->largest_frame;
  if (room < HEADER_SLOTS)
    return NULL;
  vmlab_value *frame = free_stack + HEADER_SLOTS;
  struct execution *execution = (struct execution *)free_stack;
  *execution = (struct execution){
      .frame_limit = free_stack + room,
      .position = function->entry,
      .globals = instance->globals,
      .table = instance->module->tables.count ? instance->tables[0] : NULL,
      .instance = instance,
      .store = instance->store,
      .pc = function->entry,
      .frame = frame,
      .memory = instance->memory ? instance->memory->bytes : NULL,
      .caller = caller,
      .function = function,
      .values = frame + FRAME_PARAMETERS,
  };
  frame[FRAME_RETURN_ADDRESS].reference = instance->program->stream;
  frame[FRAME_CALLER].reference = frame;
  copy_values(execution->values, arguments, function->parameter_count);
  return execution;
}

// The host function may call back in, above its own values.
static vmlab_status call_host(const vmlab_function *function, vmlab_instance *caller,
                              vmlab_value *values, vmlab_error *error) {
  vmlab_store *store = function->store;
  vmlab_value *top = store->stack_top;
  store->stack_top = values + value_count(function);
  vmlab_status status = function->host(function->host_data, caller, values, error);
  store->stack_top = top;
  return status;
}

// Calls a function that the engine could not: the host's, or another instance's.
static vmlab_status call_out(struct watch *watch, const vmlab_function *callee,
                             vmlab_error *error) {
  struct execution *execution = watch->execution;
  vmlab_value *values = execution->request.values;
  if (callee->host) {
    vmlab_status status = call_host(callee, execution->instance, values, error);
    if (status == VMLAB_PAUSED)
      return pause_in(execution, error->message, error);
    bool names_function = status == VMLAB_TRAP && strstr(error->message, " in function ");
    return status == VMLAB_TRAP && !names_function
               ? fail_in(execution, status, error->message, error)
               : status;
  }
  struct execution *inner = enter(callee, values, values + value_count(callee), execution);
  if (!inner)
    return trap_in(execution, TRAP_STACK_EXHAUSTED, error);
  watch->execution = inner;
  return VMLAB_OK;
}

static vmlab_status call_element(struct watch *watch, vmlab_error *error) {
  const struct execution *execution = watch->execution;
  const struct request *request = &execution->request;
  const struct function_type *type = &execution->instance->module->types.items[request->first];
  const struct table *table = execution->instance->tables[request->second];
  uint32_t element =
      request->second == 0 ? request->element : request->values[type->parameters.count].i32;
  const vmlab_function *callee = element < table->size ? table->elements[element] : NULL;
  if (!callee) {
    enum trap trap = element < table->size ? TRAP_UNINITIALIZED_ELEMENT : TRAP_UNDEFINED_ELEMENT;
    vmlab_fail(error, VMLAB_TRAP, "%s %" PRIu32, trap_text(trap), element);
    return fail_in(execution, VMLAB_TRAP, error->message, error);
  }
  if (strcmp(callee->signature, type->signature) != 0)
    return trap_in(execution, TRAP_INDIRECT_TYPE, error);
  return call_out(watch, callee, error);
}

// ---- Requests ----

static vmlab_status serve_bulk(const struct execution *execution, vmlab_error *error) {
  const struct request *request = &execution->request;
  enum trap trap = run_bulk(execution->instance, request->code, request->first, request->second,
                            request->values);
  vmlab_status status = trap_in(execution, trap, error);
  if (trap == TRAP_MEMORY_BOUNDS)
    error->offset = request->values[0].i32; // the destination
  return status;
}

static vmlab_status serve(struct watch *watch, vmlab_error *error) {
  const struct execution *execution = watch->execution;
  const struct request *request = &execution->request;
  vmlab_instance *instance = execution->instance;
  switch (request->code) {
  case WASM_CALL:
    return call_out(watch, instance->functions[request->first], error);
  case WASM_CALL_INDIRECT:
    return call_element(watch, error);
  case WASM_GLOBAL_GET:
    request->values[0] = *instance->global_homes[request->first];
    return VMLAB_OK;
  case WASM_GLOBAL_SET:
    *instance->global_homes[request->first] = request->values[0];
    return VMLAB_OK;
  case WASM_UNREACHABLE:
    return trap_in(execution, TRAP_UNREACHABLE, error);
  default:
    return serve_bulk(execution, error);
  }
}

static void run_engine(void *state) {
  struct execution *execution = state;
  execution->instance->program->run(execution);
}

static vmlab_status run_requests(struct watch *watch, vmlab_value *results, vmlab_error *error) {
  for (vmlab_status status = VMLAB_OK;;) {
    struct execution *execution = watch->execution;
    watch_enter_guest(watch);
    if (execution->store->enter)
      execution->store->enter(execution->store->enter_data, run_engine, execution);
    else
      run_engine(execution);
    watch->in_guest = false;

    switch (execution->request.kind) {
    case REQUEST_HALT:
      copy_values(execution->caller ? execution->caller->request.values : results,
                  execution->values, execution->function->result_count);
      if (!execution->caller)
        return VMLAB_OK;
      watch->execution = execution->caller;
      break;
    case REQUEST_SERVICE:
      status = serve(watch, error);
      if (status != VMLAB_OK)
        return status;
      break;
    case REQUEST_TRAP:
      return trap_in(execution, execution->request.code, error);
    case REQUEST_FUEL:
      return pause_in(execution, "out of fuel", error);
    }
  }
}

static vmlab_status run_watched(struct watch *watch, vmlab_value *results, vmlab_error *error) {
  switch (sigsetjmp(watch->escape, 0)) {
  case ESCAPE_FAULT:
    watch->in_guest = false;
    trap_in(watch->execution, TRAP_MEMORY_BOUNDS, error);
    error->offset = watch->fault_address;
    return VMLAB_TRAP;
  case ESCAPE_INTERRUPT:
    watch->in_guest = false;
    return fail_in(watch->execution, VMLAB_INTERRUPTED, "interrupted", error);
  default:
    return run_requests(watch, results, error);
  }
}

static vmlab_status run(struct execution *execution, vmlab_value *results, vmlab_error *error) {
  vmlab_store *store = execution->store;
  struct watch watch = {.execution = execution};
  store->paused = NULL;
  store->nesting++;
  watch_begin(&watch);
  vmlab_status status = run_watched(&watch, results, error);
  watch_end(&watch);
  store->nesting--;
  return status;
}

// ---- The public calls ----

vmlab_status vmlab_call(const vmlab_function *function, const vmlab_value *arguments,
                        vmlab_value *results, vmlab_error *error) {
  vmlab_store *store = function->store;
  vmlab_value *top = store->stack_top;
  store->paused = NULL;
  bool has_room =
      store->nesting < LIMIT_HOST_NESTING && slots_left(store, top) >= value_count(function);
  if (has_room && function->host) {
    copy_values(top, arguments, function->parameter_count);
    store->nesting++;
    vmlab_status status = call_host(function, NULL, top, error);
    store->nesting--;
    copy_values(results, top, status == VMLAB_OK ? function->result_count : 0);
    return status;
  }
  struct execution *execution = has_room ? enter(function, arguments, top, NULL) : NULL;
  if (!execution)
    return vmlab_fail(error, VMLAB_TRAP, "%s", trap_text(TRAP_STACK_EXHAUSTED));
  return run(execution, results, error);
}

vmlab_status vmlab_resume(vmlab_store *store, vmlab_value *results, vmlab_error *error) {
  if (!store->paused)
    return vmlab_fail(error, VMLAB_MISUSE, "there is no paused call to resume");
  if (store->fuel < 0)
    return pause_in(store->paused, "out of fuel", error);
  return run(store->paused, results, error);
}

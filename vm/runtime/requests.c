#include "vm/runtime/requests.h"

#include "vm/form/frame.h"
#include "vm/module/instruction.h"

#include <inttypes.h>

#define TRAP_TEXT(name, text) [TRAP_##name] = (text),
const char *trap_text(enum trap trap) {
  static const char *const texts[] = {TRAPS(TRAP_TEXT)};
  return texts[trap];
}

static uint32_t lazy_function_at(const vmlab_program *program, size_t offset) {
  size_t stub = offset / program->stub_bytes;
  if (stub <= program->module->functions.count)
    return stub > 0 ? (uint32_t)stub - 1 : 0;
  uint32_t low = 0;
  for (uint32_t high = program->piece_count; high - low > 1;) {
    uint32_t middle = low + ((high - low) / 2);
    *(program->pieces[middle].start <= offset ? &low : &high) = middle;
  }
  return program->pieces[low].function;
}

uint32_t program_function_at(const vmlab_program *program, size_t offset) {
  if (program->lazy)
    return lazy_function_at(program, offset);
  uint32_t low = 0;
  for (uint32_t high = (uint32_t)program->module->functions.count; high - low > 1;) {
    uint32_t middle = low + ((high - low) / 2);
    *(program->function_starts[middle] <= offset ? &low : &high) = middle;
  }
  return low;
}

vmlab_status fail_in(const struct execution *execution, vmlab_status status, const char *cause,
                     vmlab_error *error) {
  const vmlab_program *program = execution->instance->program;
  uint32_t function = program_function_at(program, (size_t)(execution->position - program->stream));
  return vmlab_fail(error, status, "%s in function %s", cause,
                    module_function_name(program->module, function).text);
}

vmlab_status trap_in(const struct execution *execution, enum trap trap, vmlab_error *error) {
  return trap ? fail_in(execution, VMLAB_TRAP, trap_text(trap), error) : VMLAB_OK;
}

// A call from within a host function cannot pause: nothing could resume the host's own frames.
vmlab_status pause_in(struct execution *execution, const char *cause, vmlab_error *error) {
  if (execution->store->nesting > 1) {
    vmlab_fail(error, VMLAB_TRAP, "%s beneath a host function", cause);
    return fail_in(execution, VMLAB_TRAP, error->message, error);
  }
  execution->store->paused = execution;
  return fail_in(execution, VMLAB_PAUSED, cause, error);
}

// ---- Entering functions ----

// Sets up an execution at `free_stack`, where the arguments may be. NULL if the stack has no room.
struct execution *execution_enter(const vmlab_function *function, const vmlab_value *arguments,
                                  vmlab_value *free_stack, struct execution *caller) {
  enum { LEAST_HEADER_SLOTS = (sizeof(struct execution) / sizeof(vmlab_value)) + FRAME_LINK_SLOTS };
  vmlab_instance *instance = function->instance;
  ptrdiff_t header_slots =
      LEAST_HEADER_SLOTS +
      ((free_stack - instance->store->stack + LEAST_HEADER_SLOTS) % VECTOR_SLOTS);
  ptrdiff_t room = slots_left(instance->store, free_stack) - instance->program->largest_frame;
  if (room < header_slots)
    return NULL;
  vmlab_value *frame = free_stack + header_slots;
  copy_values(frame + FRAME_PARAMETERS, arguments, function->parameter_count);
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
  frame[FRAME_ZERO].i64 = 0;
  return execution;
}

// The host function may call back in, above its own values.
vmlab_status call_host(const vmlab_function *function, vmlab_instance *caller, vmlab_value *values,
                       vmlab_error *error) {
  vmlab_store *store = function->store;
  vmlab_value *top = store->stack_top;
  store->stack_top = values + value_count(function);
  exceptions_pin(store, values, function->parameter_count);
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
  struct execution *inner =
      execution_enter(callee, values, values + value_count(callee), execution);
  if (!inner)
    return trap_in(execution, TRAP_STACK_EXHAUSTED, error);
  watch->execution = inner;
  return VMLAB_OK;
}

// A tail call takes no stack. One to another instance replaces the execution if the caller is all
// that is left of that. If not it is an ordinary call, and the next from there is such a case.
static vmlab_status call_at_tail(struct watch *watch, const vmlab_function *callee,
                                 vmlab_error *error) {
  struct execution *execution = watch->execution;
  if (!callee->host && callee->instance == execution->instance) {
    execution->position = execution->pc = callee->entry;
    execution->request.kind = ANSWER_ENTERED;
    return VMLAB_OK;
  }
  if (callee->host || execution->frame[FRAME_CALLER].reference != execution->frame)
    return call_out(watch, callee, error);
  bool fits = execution_enter(callee, execution->request.values, (vmlab_value *)execution,
                              execution->caller);
  return trap_in(execution, fits ? TRAP_NONE : TRAP_STACK_EXHAUSTED, error);
}

static vmlab_status call_element(struct watch *watch, vmlab_error *error) {
  const struct execution *execution = watch->execution;
  const struct request *request = &execution->request;
  const struct function_type *type = &execution->instance->module->types.items[request->first];
  const struct table *table = execution->instance->tables[request->second];
  bool at_tail = request->code == WASM_RETURN_CALL_INDIRECT;
  uint32_t element = request->second == 0 && !at_tail
                         ? request->element
                         : request->values[type_list_slots(type->parameters)].i32;
  const vmlab_function *callee = element < table->size ? table->elements[element] : NULL;
  if (!callee) {
    enum trap trap = element < table->size ? TRAP_UNINITIALIZED_ELEMENT : TRAP_UNDEFINED_ELEMENT;
    vmlab_fail(error, VMLAB_TRAP, "%s %" PRIu32, trap_text(trap), element);
    return fail_in(execution, VMLAB_TRAP, error->message, error);
  }
  if (strcmp(callee->signature, type->signature) != 0)
    return trap_in(execution, TRAP_INDIRECT_TYPE, error);
  return at_tail ? call_at_tail(watch, callee, error) : call_out(watch, callee, error);
}

// ---- Requests ----

static vmlab_status serve_throw(struct watch *watch, vmlab_error *error) {
  struct execution *execution = watch->execution;
  const struct request *request = &execution->request;
  vmlab_store *store = execution->store;
  if (request->code == WASM_THROW_REF)
    store->exceptions.thrown = request->values[0];
  else if (!exception_new(store, execution->instance->tags[request->first], request->values))
    return trap_in(execution, TRAP_TOO_MANY_EXCEPTIONS, error);
  if (!exception_find(store, store->exceptions.thrown))
    return trap_in(execution, TRAP_NULL_EXCEPTION, error);
  struct execution *catcher = unwind(execution);
  if (!catcher)
    return trap_in(execution, TRAP_UNCAUGHT, error);
  watch->execution = catcher;
  return VMLAB_OK;
}

static void serve_catch(const vmlab_instance *instance, const struct request *request) {
  if (request->code == SERVICE_TAKE_EXCEPTION) {
    request->values[0] = instance->store->exceptions.thrown;
    return;
  }
  const struct exception *exception = exception_find(instance->store, request->values[0]);
  if (request->code == SERVICE_HAS_TAG)
    request->values[0].i64 = exception->tag == instance->tags[request->first];
  else
    copy_values(request->values, exception->payload, exception->value_count);
}

static void serve_global(const vmlab_instance *instance, const struct request *request) {
  vmlab_value *home = instance->global_homes[request->first];
  uint32_t count = type_slots(instance->module->globals.items[request->first].type);
  if (request->code == WASM_GLOBAL_GET)
    copy_values(request->values, home, count);
  else
    copy_values(home, request->values, count);
}

static vmlab_status serve_bulk(const struct execution *execution, vmlab_error *error) {
  const struct request *request = &execution->request;
  enum trap trap = run_bulk(execution->instance, request->code, request->first, request->second,
                            request->values);
  vmlab_status status = trap_in(execution, trap, error);
  if (trap == TRAP_MEMORY_BOUNDS)
    error->offset = request->values[0].i32; // the destination
  return status;
}

vmlab_status serve_request(struct watch *watch, vmlab_error *error) {
  const struct execution *execution = watch->execution;
  const struct request *request = &execution->request;
  vmlab_instance *instance = execution->instance;
  switch (request->code) {
  case WASM_CALL:
    return call_out(watch, instance->functions[request->first], error);
  case WASM_RETURN_CALL:
    return call_at_tail(watch, instance->functions[request->first], error);
  case WASM_CALL_INDIRECT:
  case WASM_RETURN_CALL_INDIRECT:
    return call_element(watch, error);
  case WASM_GLOBAL_GET:
  case WASM_GLOBAL_SET:
    serve_global(instance, request);
    return VMLAB_OK;
  case WASM_VECTOR:
    run_vector_operator(request->first, request->values);
    return VMLAB_OK;
  case WASM_THROW:
  case WASM_THROW_REF:
    return serve_throw(watch, error);
  case SERVICE_TAKE_EXCEPTION:
  case SERVICE_HAS_TAG:
  case SERVICE_UNPACK:
    serve_catch(instance, request);
    return VMLAB_OK;
  case WASM_UNREACHABLE:
    return trap_in(execution, TRAP_UNREACHABLE, error);
  default:
    return serve_bulk(execution, error);
  }
}

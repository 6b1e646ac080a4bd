// Runs a call from the host: starts the engine, and answers its requests until the call ends.
#include "vm/base/limits.h"
#include "vm/runtime/requests.h"

static void run_engine(void *state) {
  struct execution *execution = state;
  execution->instance->program->run(execution);
}

// In a lazy program, every halt but the first is a stub.
static bool is_at_stub(const struct execution *execution) {
  const vmlab_program *program = execution->instance->program;
  return program->lazy && execution->pc != program->stream + program->stub_bytes;
}

// The call or jump is made, so all that is left is to go on in the code itself. The instance's own
// entry is for calls through tables, from other instances and from the host.
static vmlab_status enter_from_stub(struct execution *execution, vmlab_error *error) {
  const vmlab_program *program = execution->instance->program;
  size_t offset = (size_t)(execution->pc - program->stream) - program->stub_bytes;
  uint32_t stub = (uint32_t)(offset / program->stub_bytes) - 1;
  const uint8_t *entry = program_bypasses(program, stub) ? program_entry(program, stub)
                                                         : program->pass_stub(program, stub, error);
  if (!entry) {
    size_t place = error->offset;
    fail_in(execution, error->status, error->message, error);
    error->offset = place;
    return error->status;
  }
  execution->position = execution->pc = entry;
  if (stub < program->module->functions.count)
    execution->instance->own_functions[stub].entry = program_entry(program, stub);
  execution->request.kind = ANSWER_ENTERED;
  return VMLAB_OK;
}

static vmlab_status run_requests(struct watch *watch, vmlab_value *results, vmlab_error *error) {
  vmlab_status status = VMLAB_OK;
  while (status == VMLAB_OK) {
    struct execution *execution = watch->execution;
    watch_enter_guest(watch);
    if (execution->store->enter)
      execution->store->enter(execution->store->enter_data, run_engine, execution);
    else
      run_engine(execution);
    watch->in_guest = false;

    switch (execution->request.kind) {
    case REQUEST_HALT:
      if (is_at_stub(execution)) {
        status = enter_from_stub(execution, error);
        break;
      }
      copy_values(execution->caller ? execution->caller->request.values : results,
                  execution->values, execution->function->result_count);
      if (!execution->caller) {
        exceptions_pin(execution->store, execution->values, execution->function->result_count);
        return VMLAB_OK;
      }
      watch->execution = execution->caller;
      break;
    case REQUEST_SERVICE:
      status = serve_request(watch, error);
      break;
    case REQUEST_TRAP:
      return trap_in(execution, execution->request.code, error);
    default:
      return pause_in(execution, "out of fuel", error);
    }
  }
  return status;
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
  struct execution *execution = has_room ? execution_enter(function, arguments, top, NULL) : NULL;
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

#include "tests/spec/run.h"

#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "tests/spec/values.h"

enum { MAX_ARITY = 1000, MAX_VALUES = 2 * MAX_ARITY };

typedef struct {
  const char *name; // NULL if it has none
  vmlab_program *program;
  vmlab_instance *instance;
} made_module;

typedef struct {
  const vmlab_engine *engine;
  const vmlab_options *options;
  vmlab_store *store;
  made_module *modules;
  size_t module_count;
  vmlab_instance *current;
  vmlab_error error;
} session;

static vmlab_status instantiate(session *run, const script_command *command) {
  if (!command->module) {
    run->error = *command->refusal;
    return run->error.status;
  }
  made_module *made = &run->modules[run->module_count++];
  made->name = text_field(command->json, "name");
  made->program = vmlab_program_new(command->module, run->engine, run->options, &run->error);
  if (made->program)
    made->instance = vmlab_instantiate(run->store, made->program, &run->error);
  if (command->kind == KIND_MODULE)
    run->current = made->instance;
  return made->instance ? VMLAB_OK : run->error.status;
}

static vmlab_instance *find_instance(session *run, const char *name) {
  vmlab_instance *found = name ? NULL : run->current;
  for (size_t i = 0; name && i < run->module_count; i++)
    if (run->modules[i].name && strcmp(run->modules[i].name, name) == 0)
      found = run->modules[i].instance;
  if (!found)
    vmlab_fail(&run->error, VMLAB_MISUSE, "its module was not instantiated");
  return found;
}

static bool types_match(const char *letters, size_t count, const json_t *values) {
  bool match = json_array_size(values) == count && count <= MAX_ARITY;
  for (size_t i = 0; match && i < count; i++)
    match = value_letter(json_array_get(values, i)) == letters[i];
  return match;
}

// A metered call pauses at each of its first blocks, and then less and less often.
static vmlab_status call_in_slices(session *run, const vmlab_function *function,
                                   const vmlab_value *arguments, vmlab_value *results) {
  vmlab_set_fuel(run->store, 0);
  vmlab_status status = vmlab_call(function, arguments, results, &run->error);
  for (uint64_t pauses = 0; status == VMLAB_PAUSED; pauses++) {
    vmlab_add_fuel(run->store, (uint64_t)-vmlab_fuel(run->store) + (pauses / 16));
    status = vmlab_resume(run->store, results, &run->error);
  }
  vmlab_set_fuel(run->store, UINT64_MAX); // for start functions
  return status;
}

static bool read_global(const vmlab_instance *instance, vmlab_name name, const json_t *expected,
                        vmlab_value *value) {
  return value_letter(json_array_get(expected, 0)) == 'v'
             ? vmlab_read_vector_global(instance, name, value)
             : vmlab_read_global(instance, name, value);
}

static vmlab_status perform(session *run, const json_t *command, vmlab_value *results) {
  const json_t *action = json_object_get(command, "action");
  const json_t *field = json_object_get(action, "field"), *given = json_object_get(action, "args");
  const json_t *expected = json_object_get(command, "expected");
  vmlab_name name = {json_string_value(field), json_string_length(field)};
  vmlab_instance *instance = find_instance(run, text_field(action, "module"));
  if (!instance)
    return VMLAB_MISUSE;
  if (strcmp(text_field(action, "type"), "get") == 0)
    return read_global(instance, name, expected, results)
               ? VMLAB_OK
               : vmlab_fail(&run->error, VMLAB_MISUSE, "no such global");
  const vmlab_function *function = vmlab_find_function(instance, name);
  if (!function)
    return vmlab_fail(&run->error, VMLAB_MISUSE, "no such function");
  const char *signature = vmlab_function_signature(function);
  size_t count = strcspn(signature, ":");
  const char *returned = signature + count + 1;
  if (!types_match(signature, count, given) || !types_match(returned, strlen(returned), expected))
    return vmlab_fail(&run->error, VMLAB_MISUSE, "wrong signature %s", signature);
  vmlab_value arguments[MAX_VALUES];
  for (size_t i = 0, filled = 0; i < count; i++) {
    value_read(json_array_get(given, i), &arguments[filled]);
    filled += value_width(json_array_get(given, i));
  }
  return call_in_slices(run, function, arguments, results);
}

static bool check_results(session *run, const json_t *expected, const vmlab_value *results) {
  for (size_t i = 0; i < json_array_size(expected); i++) {
    const json_t *wanted = json_array_get(expected, i);
    if (!value_matches(wanted, results, i, &run->error))
      return false;
    results += value_width(wanted);
  }
  return true;
}

static bool check_trap(const session *run, const char *cause, vmlab_status status) {
  // One case adds the element's index, which is the reference interpreter's habit and no rule.
  size_t length = strcspn(cause, "0123456789");
  while (length > 0 && cause[length - 1] == ' ')
    length--;
  return status == VMLAB_TRAP && strncmp(run->error.message, cause, length) == 0;
}

// Later proposals gave a meaning to some of the bad modules, and those are refused by its name.
static bool check_refusal(session *run, const script_command *command) {
  if (command->module)
    return false;
  run->error = *command->refusal;
  vmlab_status status = run->error.status;
  return status == VMLAB_MALFORMED || status == VMLAB_INVALID || status == VMLAB_UNSUPPORTED ||
         status == VMLAB_LIMIT;
}

static bool register_module(session *run, const json_t *command) {
  vmlab_instance *instance = find_instance(run, text_field(command, "name"));
  return instance && vmlab_register(instance, text_field(command, "as"), &run->error) == VMLAB_OK;
}

static bool run_command(session *run, const script_command *command) {
  vmlab_value results[MAX_VALUES];
  const json_t *json = command->json;
  vmlab_fail(&run->error, VMLAB_OK, "it succeeded");
  switch (command->kind) {
  case KIND_MODULE:
    run->current = NULL;
    return instantiate(run, command) == VMLAB_OK;
  case KIND_REGISTER:
    return register_module(run, json);
  case KIND_ACTION:
    return perform(run, json, results) == VMLAB_OK;
  case KIND_RETURN:
    return perform(run, json, results) == VMLAB_OK &&
           check_results(run, json_object_get(json, "expected"), results);
  case KIND_TRAP:
  case KIND_EXHAUSTION:
    return check_trap(run, text_field(json, "text"), perform(run, json, results));
  case KIND_EXCEPTION:
    return check_trap(run, "uncaught exception", perform(run, json, results));
  case KIND_UNLINKABLE:
    return instantiate(run, command) == VMLAB_UNLINKABLE;
  case KIND_UNINSTANTIABLE:
    return check_trap(run, text_field(json, "text"), instantiate(run, command));
  default:
    return check_refusal(run, command);
  }
}

static void report(const session *run, const script *tests, const script_command *command) {
  const char *field = text_field(json_object_get(command->json, "action"), "field");
  const char *wanted = text_field(command->json, "text");
  printf("%s:%d: %s: %s%s%s: %s%s%s\n", tests->path, command->line, vmlab_engine_name(run->engine),
         kind_names[command->kind], field ? " " : "", field ? field : "", run->error.message,
         wanted ? "; expected: " : "", wanted ? wanted : "");
  fflush(stdout);
}

void run_script(const script *tests, const vmlab_engine *engine, const run_settings *settings,
                tally *counts) {
  session run = {.engine = engine, .options = &settings->options};
  run.store = vmlab_store_new(&run.error);
  if (!run.store) {
    printf("%s: %s\n", tests->path, run.error.message);
    counts->failed[KIND_MODULE]++;
    return;
  }
  run.modules = allocate(settings->prelude->count + tests->count, sizeof *run.modules);
  for (size_t i = 0; i < settings->prelude->count; i++)
    run_command(&run, &settings->prelude->commands[i]); // a failure shows in those that import it
  for (size_t i = 0; i < tests->count; i++) {
    const script_command *command = &tests->commands[i];
    counts->line = command->line;
    counts->kind = command->kind;
    bool passed = run_command(&run, command);
    (passed ? counts->passed : counts->failed)[command->kind]++;
    if (!passed && counts->reports++ < settings->max_reports)
      report(&run, tests, command);
  }
  vmlab_store_free(run.store);
  for (size_t i = 0; i < run.module_count; i++)
    vmlab_program_free(run.modules[i].program);
  free(run.modules);
}

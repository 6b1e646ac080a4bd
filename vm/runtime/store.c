// Stores: their stack, their fuel and what they offer to importers.
#include "vm/base/limits.h"
#include "vm/runtime/runtime.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

// The frames, their slack, and then the register windows.
static size_t mapped_bytes(size_t stack_bytes) {
  return (2 * stack_bytes) + (STACK_SLACK_SLOTS * sizeof(vmlab_value));
}

static const vmlab_limits highest_limits = {
    .memory_bytes = (size_t)LIMIT_MEMORY_PAGES * PAGE_BYTES,
    .table_elements = LIMIT_TABLE_ELEMENTS,
};

vmlab_store *vmlab_store_new_with_stack(size_t stack_bytes, vmlab_error *error) {
  size_t mapped = mapped_bytes(stack_bytes);
  vmlab_store *store = stack_bytes < SIZE_MAX / 4 ? calloc(1, sizeof *store) : NULL;
  void *stack = store ? mmap(NULL, mapped, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)
                      : MAP_FAILED;
  if (stack == MAP_FAILED) {
    free(store);
    vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory for a call stack");
    return NULL;
  }
  (void)madvise(stack, mapped, MADV_NOHUGEPAGE); // most calls touch a page or two
  store->stack = store->stack_top = stack;
  store->windows_end = store->stack + mapped / sizeof(vmlab_value);
  store->limits = highest_limits;
  store->limits.stack_bytes = store->stack_capacity = stack_bytes;
  store->operand_stack = store->own_operand_stack;
  store->fuel = INT64_MAX;
  return store;
}

vmlab_store *vmlab_store_new(vmlab_error *error) {
  return vmlab_store_new_with_stack(DEFAULT_STACK_BYTES, error);
}

void vmlab_store_free(vmlab_store *store) {
  if (!store)
    return;
  for (vmlab_instance *instance = store->instances, *next; instance; instance = next) {
    next = instance->next;
    instance_free(instance);
  }
  for (struct definition *definition = store->definitions, *next; definition; definition = next) {
    next = definition->next;
    free(definition);
  }
  exceptions_release(&store->exceptions);
  munmap(store->stack, mapped_bytes(store->stack_capacity));
  free(store);
}

// Both go within the call stack, unless it is too small to spare the room. Frames move by whole
// cache lines, since a model may align its vectors within them.
void vmlab_store_move_stacks(vmlab_store *store, uint32_t seed) {
  enum { SLOTS_A_PAGE = 512, SLOTS_A_LINE = 8, LEAST_STACK_BYTES = 1 << 20 };
  if (store->limits.stack_bytes < LEAST_STACK_BYTES)
    return;
  size_t operands = seed % SLOTS_A_PAGE;
  size_t frames =
      operands + OPERAND_STACK_SLOTS + SLOTS_A_LINE + (seed / SLOTS_A_PAGE % SLOTS_A_PAGE);
  store->operand_stack = store->stack + operands;
  store->stack_top = store->stack + (frames / SLOTS_A_LINE * SLOTS_A_LINE);
  // Touched now, so that no layout has a page fault more in its run than another.
  memset(store->stack, 0, 3 * SLOTS_A_PAGE * sizeof(vmlab_value));
}

void vmlab_store_intercept(vmlab_store *store, vmlab_engine_entry enter, void *data) {
  store->enter = enter;
  store->enter_data = data;
}

static void set_limit(size_t *limit, size_t wanted, size_t highest) {
  if (wanted > 0)
    *limit = wanted < highest ? wanted : highest;
}

void vmlab_set_limits(vmlab_store *store, vmlab_limits limits) {
  set_limit(&store->limits.stack_bytes, limits.stack_bytes, store->stack_capacity);
  set_limit(&store->limits.memory_bytes, limits.memory_bytes, highest_limits.memory_bytes);
  set_limit(&store->limits.table_elements, limits.table_elements, highest_limits.table_elements);
}

// ---- Definitions ----

size_t vmlab_value_count(const char *letters) {
  size_t count = 0;
  for (; *letters && *letters != ':'; letters++)
    count += *letters == SIGNATURE_LETTERS[TYPE_v128] ? VECTOR_SLOTS : 1;
  return count;
}

static struct definition *add_definition(vmlab_store *store, const char *module, const char *name,
                                         const char *signature) {
  size_t length = strlen(module) + strlen(name) + strlen(signature);
  struct definition *definition = calloc(1, sizeof *definition + length + 3);
  if (!definition)
    return NULL;
  char *name_copy = stpcpy(definition->text, module) + 1;
  char *signature_copy = stpcpy(name_copy, name) + 1;
  stpcpy(signature_copy, signature);
  definition->module = definition->text;
  definition->name = name_copy;
  definition->function.signature = signature_copy;
  definition->next = store->definitions;
  store->definitions = definition;
  return definition;
}

vmlab_status vmlab_define(vmlab_store *store, const char *module, const char *name,
                          const char *signature, vmlab_host_function function, void *data,
                          vmlab_error *error) {
  size_t parameters = strspn(signature, SIGNATURE_LETTERS);
  size_t results =
      signature[parameters] == ':' ? strspn(signature + parameters + 1, SIGNATURE_LETTERS) : 0;
  if (signature[parameters] != ':' || signature[parameters + 1 + results] != '\0' ||
      parameters > LIMIT_ARITY || results > LIMIT_ARITY)
    return vmlab_fail(error, VMLAB_MISUSE, "\"%s\" is not a signature such as \"iI:F\"", signature);
  struct definition *definition = add_definition(store, module, name, signature);
  if (!definition)
    return vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory");
  definition->function.parameter_count = (uint32_t)vmlab_value_count(signature);
  definition->function.result_count = (uint32_t)vmlab_value_count(signature + parameters + 1);
  definition->function.store = store;
  definition->function.host = function;
  definition->function.host_data = data;
  return VMLAB_OK;
}

vmlab_status vmlab_register(vmlab_instance *instance, const char *module, vmlab_error *error) {
  struct definition *definition = add_definition(instance->store, module, "", "");
  if (!definition)
    return vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory");
  definition->instance = instance;
  return VMLAB_OK;
}

void vmlab_defer_unknown_imports(vmlab_store *store) {
  store->defers_unknown_imports = true;
}

// ---- Fuel ----

void vmlab_add_fuel(vmlab_store *store, uint64_t fuel) {
  if (__builtin_add_overflow(store->fuel, fuel, &store->fuel))
    store->fuel = INT64_MAX;
}

// A paused call's debt stands, so that no block runs unpaid.
void vmlab_set_fuel(vmlab_store *store, uint64_t fuel) {
  if (store->fuel > 0 || !store->paused)
    store->fuel = 0;
  vmlab_add_fuel(store, fuel);
}

int64_t vmlab_fuel(const vmlab_store *store) {
  return store->fuel;
}

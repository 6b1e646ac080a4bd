// Resolves an instance's imports against what its store offers.
#include "vm/runtime/runtime.h"

#include <string.h>

// Whatever an import resolves to: a host function, or an export of an instance.
struct provider {
  vmlab_function *function;
  const vmlab_instance *instance;
  const struct export *export;
};

static struct provider find_provider(const vmlab_store *store, const struct import *import) {
  for (struct definition *offer = store->definitions; offer; offer = offer->next) {
    if (name_compare(vmlab_name_of(offer->module), import->module) != 0)
      continue;
    if (!offer->instance && name_compare(vmlab_name_of(offer->name), import->name) == 0)
      return (struct provider){.function = &offer->function};
    const struct export *export =
        offer->instance ? module_find_export(offer->instance->module, import->name) : NULL;
    if (export && export->kind == EXTERNAL_FUNCTION)
      return (struct provider){.function = offer->instance->functions[export->index]};
    if (export)
      return (struct provider){.instance = offer->instance, .export = export};
  }
  return (struct provider){0};
}

static vmlab_status call_unknown_import(void *data, vmlab_instance *caller, vmlab_value *values,
                                        vmlab_error *error) {
  (void)caller, (void)values;
  const struct import *import = data;
  return vmlab_fail(error, VMLAB_TRAP, "call to the unknown import %s.%s",
                    name_printable(import->module).text, name_printable(import->name).text);
}

static bool limits_match(uint32_t size, struct limits actual, struct limits wanted) {
  return size >= wanted.minimum &&
         (!wanted.bounded || (actual.bounded && actual.maximum <= wanted.maximum));
}

// False if what the provider has is not what the import asks for.
static bool bind(vmlab_instance *instance, const struct import *import, struct provider provider) {
  const vmlab_module *module = instance->module;
  uint32_t index = import->index;
  if (provider.function) {
    if (import->kind != EXTERNAL_FUNCTION)
      return false;
    instance->functions[index] = provider.function;
    return strcmp(provider.function->signature, module_function_type(module, index)->signature) ==
           0;
  }
  if (!provider.export || provider.export->kind != import->kind)
    return false;
  if (import->kind == EXTERNAL_TABLE) {
    struct table *table = instance->tables[index] =
        provider.instance->tables[provider.export->index];
    return table->type.element == module->tables.items[index].element &&
           limits_match(table->size, table->type.limits, module->tables.items[index].limits);
  }
  if (import->kind == EXTERNAL_MEMORY) {
    struct memory *memory = instance->memory = provider.instance->memory;
    return limits_match(memory->pages, memory->limits, module->memories.items[index]);
  }
  if (import->kind == EXTERNAL_TAG) {
    const struct tag *tag = instance->tags[index] = provider.instance->tags[provider.export->index];
    return strcmp(tag->type->signature, module_tag_type(module, index)->signature) == 0;
  }
  const struct global *actual = &provider.instance->module->globals.items[provider.export->index];
  const struct global *wanted = &module->globals.items[index];
  instance->global_homes[index] = provider.instance->global_homes[provider.export->index];
  instance->globals[wanted->slot] = *instance->global_homes[index]; // engines read no vector there
  return actual->type == wanted->type && actual->is_mutable == wanted->is_mutable;
}

static void link_import(vmlab_instance *instance, struct import *import, struct guard *guard) {
  struct provider provider = find_provider(instance->store, import);
  bool found = provider.function || provider.export;
  if (!found && import->kind == EXTERNAL_FUNCTION && instance->store->defers_unknown_imports) {
    vmlab_function *stand_in = &instance->own_functions[import->index];
    stand_in->instance = NULL;
    stand_in->host = call_unknown_import;
    stand_in->host_data = import;
  } else if (!bind(instance, import, provider)) {
    guard_fail(guard, VMLAB_UNLINKABLE, "%s %s.%s",
               found ? "incompatible import type for" : "unknown import",
               name_printable(import->module).text, name_printable(import->name).text);
  }
}

void link_imports(vmlab_instance *instance, struct guard *guard) {
  for (size_t i = 0; i < instance->module->imports.count; i++)
    link_import(instance, &instance->module->imports.items[i], guard);
}

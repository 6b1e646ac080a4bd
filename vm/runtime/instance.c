// Makes instances, and answers the host's questions about them.
#include "vm/module/constant.h"
#include "vm/module/instruction.h"
#include "vm/runtime/runtime.h"

#include <stdlib.h>
#include <string.h>

struct instantiation {
  struct guard guard;
  vmlab_store *store;
  const vmlab_program *program;
  vmlab_instance *instance;
};

vmlab_value instance_constant(const vmlab_instance *instance, struct constant constant) {
  if (constant.kind == CONSTANT_GLOBAL)
    return *instance->global_homes[constant.value];
  if (constant.kind == CONSTANT_ARITHMETIC)
    return (vmlab_value){.i64 = evaluate_arithmetic(instance->module, constant, instance->globals)};
  if (constant.kind == CONSTANT_FUNCTION)
    return (vmlab_value){.reference = instance->functions[constant.value]};
  return (vmlab_value){.i64 = constant.value};
}

static void check_limits(const vmlab_module *module, vmlab_limits limits, struct guard *guard) {
  size_t elements = 0;
  for (size_t i = module->imported[EXTERNAL_TABLE]; i < module->tables.count; i++)
    elements += module->tables.items[i].limits.minimum;
  if (elements > limits.table_elements)
    guard_fail(guard, VMLAB_LIMIT, "too many table elements: %zu, and the store's limit is %zu",
               elements, limits.table_elements);
  bool owns_memory = module->memories.count > module->imported[EXTERNAL_MEMORY];
  size_t bytes = owns_memory ? (size_t)module->memories.items[0].minimum * PAGE_BYTES : 0;
  if (bytes > limits.memory_bytes)
    guard_fail(guard, VMLAB_LIMIT, "too many bytes of memory: %zu, and the store's limit is %zu",
               bytes, limits.memory_bytes);
}

static void allocate(vmlab_instance *instance, struct guard *guard) {
  const vmlab_module *module = instance->module;
  instance->functions =
      (vmlab_function **)guard_allocate(guard, module->functions.count, sizeof(void *));
  instance->tables = (struct table **)guard_allocate(guard, module->tables.count, sizeof(void *));
  instance->global_homes =
      (vmlab_value **)guard_allocate(guard, module->globals.count, sizeof(void *));
  instance->own_functions = guard_allocate(guard, module->functions.count, sizeof(vmlab_function));
  instance->own_tables = guard_allocate(guard, module->tables.count, sizeof(struct table));
  instance->globals = guard_allocate(guard, module->global_slots, sizeof(vmlab_value));
  instance->tags = (const struct tag **)guard_allocate(guard, module->tags.count, sizeof(void *));
  instance->own_tags = guard_allocate(guard, module->tags.count, sizeof(struct tag));
  instance->dropped_elements = guard_allocate(guard, module->elements.count, sizeof(bool));
  instance->dropped_data = guard_allocate(guard, module->data.count, sizeof(bool));
  if (instance->program->options.counted)
    instance->counter.runs =
        guard_allocate(guard, instance->program->size.stream_bytes, sizeof(uint64_t));
}

// Imports get one too: linking replaces it, or makes it the stand-in for an unknown import.
static void create_functions(vmlab_instance *instance) {
  const vmlab_program *program = instance->program;
  for (uint32_t i = 0; i < instance->module->functions.count; i++) {
    const struct function_type *type = module_function_type(instance->module, i);
    instance->own_functions[i] = (vmlab_function){
        .instance = instance,
        .type = type->canonical,
        .parameter_count = type_list_slots(type->parameters),
        .result_count = type_list_slots(type->results),
        .entry = program_entry(program, i),
        .signature = type->signature,
        .store = instance->store,
    };
    instance->functions[i] = &instance->own_functions[i];
  }
}

static void create_global(vmlab_instance *instance, size_t index) {
  const struct global *global = &instance->module->globals.items[index];
  vmlab_value *home = instance->global_homes[index] = &instance->globals[global->slot];
  if (global->type != TYPE_v128)
    *home = instance_constant(instance, global->initial);
  else if (global->initial.kind == CONSTANT_VECTOR)
    memcpy(home, instance->module->bytes + global->initial.value, VECTOR_BYTES);
  else
    memcpy(home, instance->global_homes[global->initial.value], VECTOR_BYTES);
}

static void create_state(vmlab_instance *instance, struct guard *guard) {
  const vmlab_module *module = instance->module;
  for (size_t i = module->imported[EXTERNAL_TABLE]; i < module->tables.count; i++) {
    struct table *table = instance->tables[i] = &instance->own_tables[i];
    table->type = module->tables.items[i];
    table->size = table->type.limits.minimum;
    table->elements = (void **)guard_allocate(guard, table->size, sizeof(void *));
  }
  if (module->memories.count > module->imported[EXTERNAL_MEMORY]) {
    instance->memory = &instance->own_memory;
    memory_create(instance->memory, module->memories.items[0], guard);
  }
  for (size_t i = module->imported[EXTERNAL_GLOBAL]; i < module->globals.count; i++)
    create_global(instance, i);
  for (uint32_t i = module->imported[EXTERNAL_TAG]; i < module->tags.count; i++) {
    instance->own_tags[i].type = module_tag_type(module, i);
    instance->tags[i] = &instance->own_tags[i];
  }
}

// Copies a whole active segment with `code`, which is table.init or memory.init.
static void apply_segment(vmlab_instance *instance, unsigned code, uint32_t segment, uint32_t table,
                          vmlab_value values[3], struct guard *guard) {
  enum trap trap = run_bulk(instance, code, segment, table, values);
  if (trap)
    guard_fail(guard, VMLAB_TRAP, "%s in %s segment %u", trap_text(trap),
               code == WASM_TABLE_INIT ? "element" : "data", segment);
}

static void apply_segments(vmlab_instance *instance, struct guard *guard) {
  const vmlab_module *module = instance->module;
  for (uint32_t i = 0; i < module->elements.count; i++) {
    const struct element_segment *segment = &module->elements.items[i];
    vmlab_value values[] = {instance_constant(instance, segment->offset), {0}, {segment->count}};
    if (segment->mode == SEGMENT_ACTIVE)
      apply_segment(instance, WASM_TABLE_INIT, i, segment->table, values, guard);
    instance->dropped_elements[i] = segment->mode != SEGMENT_PASSIVE;
  }
  for (uint32_t i = 0; i < module->data.count; i++) {
    const struct data_segment *segment = &module->data.items[i];
    vmlab_value values[] = {instance_constant(instance, segment->offset), {0}, {segment->size}};
    if (segment->mode == SEGMENT_ACTIVE)
      apply_segment(instance, WASM_MEMORY_INIT, i, 0, values, guard);
    instance->dropped_data[i] = segment->mode != SEGMENT_PASSIVE;
  }
}

// The store keeps even an instance that fails, as other instances' tables may by then refer to it.
static void instantiate(void *data) {
  struct instantiation *work = data;
  check_limits(work->program->module, work->store->limits, &work->guard);
  vmlab_instance *instance = work->instance = guard_allocate(&work->guard, 1, sizeof *instance);
  *instance = (vmlab_instance){.store = work->store,
                               .program = work->program,
                               .module = work->program->module,
                               .next = work->store->instances};
  work->store->instances = instance;
  allocate(instance, &work->guard);
  create_functions(instance);
  link_imports(instance, &work->guard);
  create_state(instance, &work->guard);
  apply_segments(instance, &work->guard);
}

vmlab_instance *vmlab_instantiate(vmlab_store *store, const vmlab_program *program,
                                  vmlab_error *error) {
  struct instantiation work = {.guard.error = error, .store = store, .program = program};
  if (!guard_run(&work.guard, instantiate, &work))
    return NULL;
  const vmlab_module *module = program->module;
  if (module->has_start &&
      vmlab_call(work.instance->functions[module->start], NULL, NULL, error) != VMLAB_OK) {
    store->paused = NULL;
    return NULL;
  }
  return work.instance;
}

void instance_free(vmlab_instance *instance) {
  for (size_t i = 0; instance->own_tables && i < instance->module->tables.count; i++)
    free((void *)instance->own_tables[i].elements);
  memory_destroy(&instance->own_memory);
  free((void *)instance->functions);
  free((void *)instance->tables);
  free((void *)instance->global_homes);
  free((void *)instance->tags);
  free(instance->own_tags);
  free(instance->own_functions);
  free(instance->own_tables);
  free(instance->globals);
  free(instance->dropped_elements);
  free(instance->dropped_data);
  free(instance->counter.runs);
  free(instance);
}

// ---- Exports ----

uint8_t *vmlab_memory(const vmlab_instance *instance, size_t *size) {
  bool has_memory = instance && instance->memory;
  *size = has_memory ? memory_size(instance->memory) : 0;
  return has_memory ? instance->memory->bytes : NULL;
}

uint8_t *vmlab_memory_at(const vmlab_instance *instance, uint32_t address, size_t size) {
  size_t available;
  uint8_t *bytes = vmlab_memory(instance, &available);
  return bytes && size <= available && address <= available - size ? bytes + address : NULL;
}

static bool read_global(const vmlab_instance *instance, vmlab_name name, vmlab_value *values,
                        uint32_t count) {
  const struct export *export = module_find_export(instance->module, name);
  if (!export || export->kind != EXTERNAL_GLOBAL ||
      type_slots(instance->module->globals.items[export->index].type) != count)
    return false;
  memcpy(values, instance->global_homes[export->index], count * sizeof *values);
  exceptions_pin(instance->store, values, count);
  return true;
}

bool vmlab_read_global(const vmlab_instance *instance, vmlab_name name, vmlab_value *value) {
  return read_global(instance, name, value, 1);
}

bool vmlab_read_vector_global(const vmlab_instance *instance, vmlab_name name,
                              vmlab_value value[2]) {
  return read_global(instance, name, value, VECTOR_SLOTS);
}

const vmlab_function *vmlab_find_function(const vmlab_instance *instance, vmlab_name name) {
  const struct export *export = module_find_export(instance->module, name);
  return export && export->kind == EXTERNAL_FUNCTION ? instance->functions[export->index] : NULL;
}

const char *vmlab_function_signature(const vmlab_function *function) {
  return function->signature;
}

bool vmlab_has_start_function(const vmlab_instance *instance) {
  return instance->module->has_start;
}

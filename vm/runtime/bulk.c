// The instructions on whole memories, tables and segments.
#include "vm/module/instruction.h"
#include "vm/runtime/runtime.h"

#include <stdlib.h>
#include <string.h>

static bool fits(uint32_t start, uint32_t count, uint64_t size) {
  return (uint64_t)start + count <= size;
}

// ---- Memory ----

static enum trap copy_bytes(struct memory *memory, const vmlab_value *values, const uint8_t *source,
                            uint64_t source_size) {
  uint32_t to = values[0].i32;
  uint32_t from = values[1].i32;
  uint32_t count = values[2].i32;
  if (!fits(to, count, memory_size(memory)) || !fits(from, count, source_size))
    return TRAP_MEMORY_BOUNDS;
  memmove(memory->bytes + to, source + from, count);
  return TRAP_NONE;
}

static enum trap fill_bytes(struct memory *memory, const vmlab_value *values) {
  if (!fits(values[0].i32, values[2].i32, memory_size(memory)))
    return TRAP_MEMORY_BOUNDS;
  memset(memory->bytes + values[0].i32, (uint8_t)values[1].i32, values[2].i32);
  return TRAP_NONE;
}

static uint32_t grow_memory(const vmlab_store *store, struct memory *memory, uint32_t pages) {
  uint32_t before = memory->pages;
  if (pages > 0 && !fits(before, pages, store->limits.memory_bytes / PAGE_BYTES))
    return UINT32_MAX;
  return memory_grow(memory, pages) ? before : UINT32_MAX;
}

// ---- Tables ----

static enum trap fill_table(struct table *table, uint32_t start, void *reference, uint32_t count) {
  if (!fits(start, count, table->size))
    return TRAP_TABLE_BOUNDS;
  for (uint32_t i = 0; i < count; i++)
    table->elements[start + i] = reference;
  return TRAP_NONE;
}

// Growth stops where the instance's tables together reach the limit.
static uint32_t grow_table(const vmlab_instance *instance, struct table *table, void *reference,
                           uint32_t count) {
  uint32_t before = table->size;
  uint64_t total = count;
  for (size_t i = 0; i < instance->module->tables.count; i++)
    total += instance->tables[i]->size;
  if (count == 0)
    return before;
  if (!fits(before, count, table->type.limits.maximum) ||
      total > instance->store->limits.table_elements)
    return UINT32_MAX;
  void **elements =
      (void **)reallocarray((void *)table->elements, (size_t)before + count, sizeof(void *));
  if (!elements)
    return UINT32_MAX;
  table->elements = elements;
  table->size += count;
  fill_table(table, before, reference, count);
  return before;
}

static enum trap copy_table(struct table *to, const struct table *from, const vmlab_value *values) {
  uint32_t count = values[2].i32;
  if (!fits(values[0].i32, count, to->size) || !fits(values[1].i32, count, from->size))
    return TRAP_TABLE_BOUNDS;
  memmove((void *)(to->elements + values[0].i32), (void *)(from->elements + values[1].i32),
          count * sizeof(void *));
  return TRAP_NONE;
}

static enum trap initialise_table(const vmlab_instance *instance, uint32_t index,
                                  struct table *table, const vmlab_value *values) {
  const struct element_segment *segment = &instance->module->elements.items[index];
  uint32_t count = values[2].i32;
  if (!fits(values[0].i32, count, table->size) ||
      !fits(values[1].i32, count, instance->dropped_elements[index] ? 0 : segment->count))
    return TRAP_TABLE_BOUNDS;
  for (uint32_t i = 0; i < count; i++)
    table->elements[values[0].i32 + i] =
        instance_constant(instance, segment->items[values[1].i32 + i]).reference;
  return TRAP_NONE;
}

enum trap run_bulk(vmlab_instance *instance, unsigned code, uint32_t first, uint32_t second,
                   vmlab_value *values) {
  struct memory *memory = instance->memory;
  switch (code) {
  case WASM_MEMORY_COPY:
    return copy_bytes(memory, values, memory->bytes, memory_size(memory));
  case WASM_MEMORY_FILL:
    return fill_bytes(memory, values);
  case WASM_MEMORY_INIT: {
    const struct data_segment *segment = &instance->module->data.items[first];
    return copy_bytes(memory, values, segment->bytes,
                      instance->dropped_data[first] ? 0 : segment->size);
  }
  case WASM_TABLE_SET:
    return fill_table(instance->tables[first], values[0].i32, values[1].reference, 1);
  case WASM_TABLE_FILL:
    return fill_table(instance->tables[first], values[0].i32, values[1].reference, values[2].i32);
  case WASM_TABLE_COPY:
    return copy_table(instance->tables[first], instance->tables[second], values);
  case WASM_TABLE_INIT:
    return initialise_table(instance, first, instance->tables[second], values);
  case WASM_TABLE_GET:
    if (values[0].i32 >= instance->tables[first]->size)
      return TRAP_TABLE_BOUNDS;
    values[0].reference = instance->tables[first]->elements[values[0].i32];
    break;
  case WASM_TABLE_GROW:
    values[0].i32 =
        grow_table(instance, instance->tables[first], values[0].reference, values[1].i32);
    break;
  case WASM_TABLE_SIZE:
    values[0].i32 = instance->tables[first]->size;
    break;
  case WASM_MEMORY_GROW:
    values[0].i32 = grow_memory(instance->store, memory, values[0].i32);
    break;
  case WASM_MEMORY_SIZE:
    values[0].i32 = memory->pages;
    break;
  case WASM_DATA_DROP:
    instance->dropped_data[first] = true;
    break;
  case WASM_ELEM_DROP:
    instance->dropped_elements[first] = true;
    break;
  default: // ref.func
    values[0].reference = instance->functions[first];
  }
  return TRAP_NONE;
}

// Slots have no types at run time, so the collector is conservative: whatever looks like a handle
// keeps its exception.
#include "vm/runtime/exceptions.h"

#include "vm/base/limits.h"
#include "vm/runtime/runtime.h"

#include <stdlib.h>
#include <string.h>

// A handle is this plus an index.
static const uint64_t first_handle = 0xe8ce971000000000;

enum { LEAST_BETWEEN_COLLECTIONS = 16 << 10 };

struct exception *exception_find(const vmlab_store *store, vmlab_value reference) {
  uint64_t index = reference.i64 - first_handle;
  return index < store->exceptions.count ? store->exceptions.items[index] : NULL;
}

void exceptions_pin(const vmlab_store *store, const vmlab_value *values, size_t count) {
  for (size_t i = 0; store->exceptions.bytes > 0 && i < count; i++) {
    struct exception *exception = exception_find(store, values[i]);
    if (exception)
      exception->is_pinned = true;
  }
}

static size_t bytes_of(uint32_t value_count) {
  return sizeof(struct exception) + (value_count * sizeof(vmlab_value));
}

// ---- Collecting ----

struct collection {
  vmlab_store *store;
  struct exception *to_scan;
  size_t scanned_bytes;
};

static void hold(struct collection *collection, struct exception *exception) {
  if (!exception || exception->is_held)
    return;
  exception->is_held = true;
  exception->next_to_scan = collection->to_scan;
  collection->to_scan = exception;
}

static void scan(struct collection *collection, const void *values, size_t count) {
  collection->scanned_bytes += count * sizeof(vmlab_value);
  for (size_t i = 0; i < count; i++) {
    vmlab_value value;
    memcpy(&value, (const vmlab_value *)values + i, sizeof value);
    hold(collection, exception_find(collection->store, value));
  }
}

// Register windows take no more of their stack than the frames do of theirs.
static void scan_roots(struct collection *collection, const vmlab_value *stack_end) {
  const vmlab_store *store = collection->store;
  size_t used = (size_t)(stack_end - store->stack);
  scan(collection, store->stack, used);
  scan(collection, store->windows_end - used - MODEL_SLACK_SLOTS, used + MODEL_SLACK_SLOTS);
  for (const vmlab_instance *instance = store->instances; instance; instance = instance->next) {
    if (instance->globals)
      scan(collection, instance->globals, instance->module->global_slots);
    for (size_t i = 0; instance->own_tables && i < instance->module->tables.count; i++) {
      const struct table *table = &instance->own_tables[i];
      if (table->type.element == TYPE_exnref && table->elements)
        scan(collection, (const void *)table->elements, table->size);
    }
  }
  for (size_t i = 0; i < store->exceptions.count; i++)
    if (store->exceptions.items[i] && store->exceptions.items[i]->is_pinned)
      hold(collection, store->exceptions.items[i]);
}

// The next collection waits for about as many new bytes as this one read, so that a throw costs a
// constant time on average.
static void collect(vmlab_store *store, const vmlab_value *stack_end) {
  struct exception_heap *heap = &store->exceptions;
  struct collection collection = {.store = store};
  scan_roots(&collection, stack_end);
  while (collection.to_scan) {
    const struct exception *exception = collection.to_scan;
    collection.to_scan = exception->next_to_scan;
    scan(&collection, exception->payload, exception->value_count);
  }
  for (size_t i = 0; i < heap->count; i++) {
    struct exception *exception = heap->items[i];
    if (exception && !exception->is_held) {
      heap->bytes -= bytes_of(exception->value_count);
      free(exception);
      heap->items[i] = NULL;
    } else if (exception) {
      exception->is_held = false;
    }
  }
  heap->next_free = 0;
  heap->collect_at = (2 * heap->bytes) + collection.scanned_bytes + LEAST_BETWEEN_COLLECTIONS;
}

// ---- Making ----

static bool find_free_handle(struct exception_heap *heap) {
  while (heap->next_free < heap->count && heap->items[heap->next_free])
    heap->next_free++;
  if (heap->next_free < heap->count)
    return true;
  size_t count = (2 * heap->count) + 16;
  void *items = reallocarray((void *)heap->items, count, sizeof(void *));
  if (!items)
    return false;
  heap->items = (struct exception **)items;
  while (heap->count < count)
    heap->items[heap->count++] = NULL;
  return true;
}

bool exception_new(vmlab_store *store, const struct tag *tag, const vmlab_value *values) {
  struct exception_heap *heap = &store->exceptions;
  uint32_t count = type_list_slots(tag->type->parameters);
  if (heap->bytes >= heap->collect_at) {
    collect(store, values + count);
    if (heap->bytes > LIMIT_EXCEPTION_BYTES) {
      heap->collect_at = 0;
      return false;
    }
  }
  struct exception *exception = find_free_handle(heap) ? malloc(bytes_of(count)) : NULL;
  if (!exception)
    return false;
  *exception = (struct exception){.tag = tag, .value_count = count};
  memcpy(exception->payload, values, count * sizeof *values);
  heap->bytes += bytes_of(count);
  heap->items[heap->next_free] = exception;
  heap->thrown.i64 = first_handle + heap->next_free;
  return true;
}

void exceptions_release(struct exception_heap *heap) {
  for (size_t i = 0; i < heap->count; i++)
    free(heap->items[i]);
  free((void *)heap->items);
}

// The exceptions of a store. An exnref is a handle, and those that no guest can still hold are
// collected.
#ifndef VM_RUNTIME_EXCEPTIONS_H
#define VM_RUNTIME_EXCEPTIONS_H

#include "vm/module/module.h"

// A tag is the same as another only if it is at the same address.
struct tag {
  const struct function_type *type;
};

struct exception {
  const struct tag *tag;
  struct exception *next_to_scan;
  bool is_held, is_pinned;
  uint32_t value_count;
  vmlab_value payload[];
};

// Starts as all zeroes.
struct exception_heap {
  struct exception **items; // by handle; NULL where one is free
  size_t count, next_free;
  size_t bytes, collect_at;
  vmlab_value thrown; // between a throw and its landing
};

// Copies the payload from `values`, which is the top of the store's stack, and leaves the new
// exnref in `thrown`. False if there is no room.
bool exception_new(vmlab_store *store, const struct tag *tag, const vmlab_value *values);

// NULL if `reference` is null, or no exnref of this store.
struct exception *exception_find(const vmlab_store *store, vmlab_value reference);

// Keeps for good the exceptions among `values`, which the host is about to see.
void exceptions_pin(const vmlab_store *store, const vmlab_value *values, size_t count);

void exceptions_release(struct exception_heap *heap);

#endif

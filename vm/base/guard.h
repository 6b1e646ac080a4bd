// Loading and lowering fail deep in their recursion. A guard carries the failure straight to the
// public function that began the work, which owns and frees all that was allocated on the way.
#ifndef VM_BASE_GUARD_H
#define VM_BASE_GUARD_H

#include "vm/include/vmlab.h"

#include <setjmp.h>

struct guard {
  jmp_buf escape;
  vmlab_error *error;
};

// Runs `work(data)`. False, with `guard->error` filled in, if it was cut short by guard_fail.
bool guard_run(struct guard *guard, void (*work)(void *data), void *data);

_Noreturn void guard_fail(struct guard *guard, vmlab_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Zeroed memory, never NULL.
void *guard_allocate(struct guard *guard, size_t count, size_t size);

// Memory that starts on a page and is not zeroed, never NULL. It suits a block that is filled
// whole.
void *guard_allocate_aligned(struct guard *guard, size_t bytes);

// ---- Growable arrays. All zeroes is an empty one, and free(array.items) releases it. ----

#define ARRAY(type)         \
  struct {                  \
    type *items;            \
    size_t count, capacity; \
  }

void *array_grow(struct guard *guard, void *items, size_t *capacity, size_t needed, size_t size);

static inline void *array_fit(struct guard *guard, void *items, size_t *capacity, size_t needed,
                              size_t size) {
  return needed <= *capacity ? items : array_grow(guard, items, capacity, needed, size);
}

#define ARRAY_RESERVE(guard, array, needed)              \
  ((array).items = (__typeof__((array).items))array_fit( \
       guard, (void *)(array).items, &(array).capacity, needed, sizeof *(array).items))

// The new last item, not yet written. Pointers to earlier items do not survive this.
#define ARRAY_PUSH(guard, array) \
  (ARRAY_RESERVE(guard, array, (array).count + 1), &(array).items[(array).count++])

#define ARRAY_LAST(array) (&(array).items[(array).count - 1])

#endif

#include "vm/base/guard.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

__attribute__((format(printf, 3, 0))) static void describe(vmlab_error *error, vmlab_status status,
                                                           const char *format, va_list arguments) {
  vmlab_error made = {.status = status}; // an argument may be the old message
  (void)vsnprintf(made.message, sizeof made.message, format, arguments);
  *error = made;
}

vmlab_status vmlab_fail(vmlab_error *error, vmlab_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  describe(error, status, format, arguments);
  va_end(arguments);
  return status;
}

void guard_fail(struct guard *guard, vmlab_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  describe(guard->error, status, format, arguments);
  va_end(arguments);
  longjmp(guard->escape, 1);
}

bool guard_run(struct guard *guard, void (*work)(void *data), void *data) {
  if (setjmp(guard->escape))
    return false;
  work(data);
  return true;
}

void *guard_allocate(struct guard *guard, size_t count, size_t size) {
  void *memory = calloc(count ? count : 1, size);
  if (!memory)
    guard_fail(guard, VMLAB_NO_MEMORY, "out of memory");
  return memory;
}

// Touching fresh pages is most of the cost of loading a large module, above all in a virtual
// machine. So large blocks ask for huge pages, which take one fault in place of 512.
enum { LARGE_BYTES = 512 << 10, HUGE_PAGE_BYTES = 2 << 20, PLAIN_PAGE_BYTES = 4096 };

static size_t whole_huge_pages(size_t bytes) {
  return (bytes + HUGE_PAGE_BYTES - 1) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
}

void *guard_allocate_aligned(struct guard *guard, size_t bytes) {
  bool large = bytes >= LARGE_BYTES;
  void *memory;
  bytes = large ? whole_huge_pages(bytes) : bytes;
  if (posix_memalign(&memory, large ? HUGE_PAGE_BYTES : PLAIN_PAGE_BYTES, bytes) != 0)
    guard_fail(guard, VMLAB_NO_MEMORY, "out of memory");
  if (large)
    (void)madvise(memory, bytes, MADV_HUGEPAGE);
  return memory;
}

void *array_grow(struct guard *guard, void *items, size_t *capacity, size_t needed, size_t size) {
  size_t bytes = (2 * needed + 16) * size;
  void *moved;
  if (bytes < LARGE_BYTES) {
    moved = realloc(items, bytes);
    if (!moved)
      guard_fail(guard, VMLAB_NO_MEMORY, "out of memory");
  } else {
    bytes = whole_huge_pages(bytes);
    moved = guard_allocate_aligned(guard, bytes);
    if (items)
      memcpy(moved, items, *capacity * size);
    free(items);
  }
  *capacity = bytes / size;
  return moved;
}

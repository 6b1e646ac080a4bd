#include "vm/runtime/memory.h"

#include <sys/mman.h>

void memory_create(struct memory *memory, struct limits limits, struct guard *guard) {
  void *bytes =
      mmap(NULL, MEMORY_RESERVATION, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (bytes == MAP_FAILED)
    guard_fail(guard, VMLAB_NO_MEMORY,
               "cannot reserve the 8 GiB of address space that guard a linear memory; "
               "`ulimit -v` may be too low, or the process has too many memories");
  *memory = (struct memory){.bytes = bytes, .limits = limits};
  if (!memory_grow(memory, limits.minimum))
    guard_fail(guard, VMLAB_NO_MEMORY, "out of memory for a linear memory of %u pages",
               limits.minimum);
}

void memory_destroy(struct memory *memory) {
  if (memory->bytes)
    munmap(memory->bytes, MEMORY_RESERVATION);
}

bool memory_grow(struct memory *memory, uint32_t pages) {
  uint64_t total = (uint64_t)memory->pages + pages;
  if (total > memory->limits.maximum ||
      mprotect(memory->bytes + memory_size(memory), (size_t)pages * PAGE_BYTES,
               PROT_READ | PROT_WRITE) != 0)
    return false;
  memory->pages = (uint32_t)total;
  return true;
}

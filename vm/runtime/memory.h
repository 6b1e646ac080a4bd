// Linear memory, bounded by guard pages.
//
// A memory reserves all the address space that a 32-bit address plus a 32-bit offset can reach, and
// only its current pages are accessible. An access beyond them faults, and vm/runtime/fault.c makes
// a trap of that. So no engine checks bounds, and a memory never moves.
#ifndef VM_RUNTIME_MEMORY_H
#define VM_RUNTIME_MEMORY_H

#include "vm/module/module.h"

#define MEMORY_RESERVATION ((2ULL << 32) + PAGE_BYTES)

struct memory {
  uint8_t *bytes;
  uint32_t pages;
  struct limits limits;
};

void memory_create(struct memory *memory, struct limits limits, struct guard *guard);
void memory_destroy(struct memory *memory);
bool memory_grow(struct memory *memory, uint32_t pages);

static inline uint64_t memory_size(const struct memory *memory) {
  return (uint64_t)memory->pages * PAGE_BYTES;
}

#endif

// A hash table from two numbers to a third. All zeroes is an empty one; free(map.slots) releases
// it.
#ifndef VM_BASE_MAP_H
#define VM_BASE_MAP_H

#include <stdlib.h>

#include "vm/base/guard.h"

struct map_slot {
  uint64_t key;
  uint32_t tag;   // the second part of the key
  uint32_t value; // 0 in a free slot
};

struct map {
  struct map_slot *slots;
  size_t size, count;
};

static inline struct map_slot *map_probe(const struct map *map, uint64_t key, uint32_t tag) {
  for (size_t index = ((key * 0x9e3779b97f4a7c15U) + tag) * 0xff51afd7ed558ccdU >> 32;; index++) {
    struct map_slot *slot = &map->slots[index & (map->size - 1)];
    if (!slot->value || (slot->key == key && slot->tag == tag))
      return slot;
  }
}

static inline void map_grow(struct map *map, struct guard *guard) {
  struct map larger = {.size = map->size ? 4 * map->size : 256, .count = map->count};
  larger.slots = guard_allocate(guard, larger.size, sizeof *larger.slots);
  for (size_t i = 0; i < map->size; i++)
    if (map->slots[i].value)
      *map_probe(&larger, map->slots[i].key, map->slots[i].tag) = map->slots[i];
  free(map->slots);
  *map = larger;
}

// The key's value. If that is 0 the key is new, and the caller gives it another before the next
// call.
static inline uint32_t *map_at(struct map *map, uint64_t key, uint32_t tag, struct guard *guard) {
  if (2 * map->count >= map->size)
    map_grow(map, guard);
  struct map_slot *slot = map_probe(map, key, tag);
  if (!slot->value) {
    *slot = (struct map_slot){key, tag, 0};
    map->count++;
  }
  return &slot->value;
}

#endif

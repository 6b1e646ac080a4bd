// What each load and store means, written once for every model.
//
// There is no bounds check here: see vm/runtime/memory.h. The accesses are volatile because one
// whose value goes unused must still trap.
#ifndef VM_HANDLERS_ACCESS_H
#define VM_HANDLERS_ACCESS_H

#include "vm/module/operators.h"

#define LOAD(name, code, type, stored)                                           \
  INLINE type wasm_##name(const uint8_t *memory, i32 address, uint64_t offset) { \
    typedef stored unaligned __attribute__((aligned(1), may_alias));             \
    return (type) * (const volatile unaligned *)(memory + offset + address);     \
  }
WASM_LOADS(LOAD)
#undef LOAD

#define STORE(name, code, type, stored)                                                \
  INLINE void wasm_##name(uint8_t *memory, i32 address, uint64_t offset, type value) { \
    typedef stored unaligned __attribute__((aligned(1), may_alias));                   \
    *(volatile unaligned *)(memory + offset + address) = (stored)value;                \
  }
WASM_STORES(STORE)
#undef STORE

#endif

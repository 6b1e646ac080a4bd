// A descriptor says what the handler `native` pops and pushes for an operator, whose token is its
// own byte in WebAssembly. Every operator pops at least one operand.
#ifndef STACKS_BCMM_DESCRIPTORS_H
#define STACKS_BCMM_DESCRIPTORS_H

#include "vm/module/instruction.h"
#include "vm/module/operators.h"

enum descriptor {
  FURTHER_POPS = 3, // two bits: how many more
  NO_RESULT = 4,
};

// The table is folded: tokens that are FOLD apart share a byte, four bits each.
enum { FOLD = OPERATOR_LIMIT / 2, DESCRIPTOR_BITS = 4 };

// Unary operators and loads have the descriptor 0. No two of the rest fall in the same byte; if
// they did, the compiler would refuse the second initialiser.
#define DESCRIBE(token, descriptor) \
  [(token) % FOLD] = (descriptor) << ((token) / FOLD * DESCRIPTOR_BITS),
#define DESCRIBE_BINARY(name, token, ...) DESCRIBE(token, 1)
#define DESCRIBE_STORE(name, token, ...) DESCRIBE(token, 1 | NO_RESULT)
static const uint8_t descriptors[FOLD] = {WASM_BINARY(DESCRIBE_BINARY) WASM_STORES(DESCRIBE_STORE)
                                              DESCRIBE(WASM_SELECT, 2)};
#undef DESCRIBE_STORE
#undef DESCRIBE_BINARY
#undef DESCRIBE

// The bits above the descriptor's own may be its neighbour's.
INLINE uint64_t descriptor_of(uint64_t token) {
  return (uint64_t)descriptors[token % FOLD] >> (token / FOLD * DESCRIPTOR_BITS);
}

#endif

// A descriptor says what the handler `native` pops and pushes for an operator, whose token is its
// own byte in WebAssembly. Every operator pops at least one operand.
#ifndef STACKS_BCMM_DESCRIPTORS_H
#define STACKS_BCMM_DESCRIPTORS_H

#include "vm/module/instruction.h"
#include "vm/module/operators.h"

// Its own byte is among the helper tokens, so select takes the free one below the loads.
enum { SELECT_TOKEN = OPERATOR_i32_load - 1 };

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
                                              DESCRIBE(SELECT_TOKEN, 2)};
#undef DESCRIBE_STORE
#undef DESCRIBE_BINARY
#undef DESCRIBE

// The bits above the descriptor's own may be its neighbour's.
INLINE uint64_t descriptor_of(uint64_t token) {
  return (uint64_t)descriptors[token % FOLD] >> (token / FOLD * DESCRIPTOR_BITS);
}

// A vector token's descriptor is the items that it pops, and above those the items that it pushes.
// A shuffle pops its lanes as a third vector, and an extraction has its lane from an offset helper.
#define ITEMS(pops, pushes) ((pops) | (pushes) << DESCRIPTOR_BITS)
#define ITEMS_OF(type) ((sizeof(type) + sizeof(i64) - 1) / sizeof(i64))
#define DESCRIBE_BINARY(name, token) [token] = ITEMS(4, 2),
#define DESCRIBE_SHIFT(name, token) [token] = ITEMS(3, 2),
#define DESCRIBE_UNARY(name, token, in, out) [token] = ITEMS(ITEMS_OF(in), ITEMS_OF(out)),
#define DESCRIBE_EXTRACTION(name, token, ...) [token] = ITEMS(2, 1),
static const uint8_t vector_descriptors[VECTOR_LIMIT] = {
    [VECTOR_v128_load] = ITEMS(1, 2),
    [VECTOR_v128_store] = ITEMS(3, 0),
    [VECTOR_i8x16_shuffle] = ITEMS(6, 2),
    [VECTOR_v128_bitselect] = ITEMS(6, 2),
    VECTOR_ENGINE_BINARY(DESCRIBE_BINARY) VECTOR_COMMON_SHIFTS(DESCRIBE_SHIFT)
        VECTOR_ENGINE_UNARY(DESCRIBE_UNARY) VECTOR_EXTRACTIONS(DESCRIBE_EXTRACTION)};
#undef DESCRIBE_EXTRACTION
#undef DESCRIBE_UNARY
#undef DESCRIBE_SHIFT
#undef DESCRIBE_BINARY
#undef ITEMS_OF
#undef ITEMS

#endif

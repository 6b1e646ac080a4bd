// Decodes machine code into the few facts about each instruction that the audit needs.
#ifndef BENCH_AUDIT_LISTING_H
#define BENCH_AUDIT_LISTING_H

#include "bench/audit/image.h"

typedef enum {
  FLOW_ON,            // calls among them
  FLOW_BRANCH,        // to `target`, or on
  FLOW_JUMP,          // to `target`; 0 for a jump through a fixed slot, as into a library
  FLOW_INDIRECT_JUMP, // to an address that depends on a register
  FLOW_RETURN,
  FLOW_STOP, // a trap
} control_flow;

enum {
  TRAIT_PADDING = 1 << 0,
  TRAIT_UNKNOWN = 1 << 1, // a byte that Capstone cannot decode
  TRAIT_CALL = 1 << 2,
  TRAIT_INDIRECT_CALL = 1 << 3,
  TRAIT_FRAME = 1 << 4,    // pushes, pops, or moves the stack pointer
  TRAIT_STACK = 1 << 5,    // has an operand on the machine stack
  TRAIT_MEMORY = 1 << 6,   // has an operand in memory, other than a constant of the program
  TRAIT_VECTOR = 1 << 7,   // has an XMM or YMM operand
  TRAIT_YMM = 1 << 8,      // has a YMM operand
  TRAIT_ADVANCES = 1 << 9, // steps a register by a small constant, as a program counter steps
  TRAIT_CLEARS_YMM = 1 << 10,
};

typedef struct {
  uint64_t address, target;
  uint64_t array; // an address that it takes, or indexes from; or 0
  int32_t added;  // see `origin`
  // General registers, each numbered from 1 whatever its width; 0 is none.
  uint8_t written; // that which it sets
  uint8_t origin;  // that which it sets it to, with `added` added
  uint8_t index;   // that which picks an element of four bytes or more
  uint16_t traits;
  uint8_t size;
  uint8_t flow;
  char mnemonic[12]; // cut short if need be
} machine_instruction;

static inline bool has_traits(const machine_instruction *instruction, unsigned traits) {
  return (instruction->traits & traits) == traits;
}

typedef struct {
  machine_instruction *items; // in the order of addresses
  size_t count;
} listing;

#define NO_INSTRUCTION SIZE_MAX

// Appends the code of `range`, which must lie above what `code` holds.
void listing_decode(listing *code, const code_image *image, address_range range);
void listing_free(listing *code);

// The index of the instruction that starts at `address`, or NO_INSTRUCTION.
size_t listing_find(const listing *code, uint64_t address);

// Where direct control flow leads from instruction `index` within the listing. Returns how many.
size_t listing_successors(const listing *code, size_t index, size_t successors[2]);

#endif

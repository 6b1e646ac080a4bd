// The lowering that stack, sse, avx and fast share. It walks each tree so as to park as few
// operands as it can, and asks the model where a parked operand goes.
#ifndef STACKS_SHARED_ONE_ADDRESS_LOWER_H
#define STACKS_SHARED_ONE_ADDRESS_LOWER_H

#include "stacks/shared/one_address/sources.h"
#include "vm/code/code.h"

// The shared opcodes, counted from the first. They end a model's list, which it must assert.
#define OPCODE(name, format) SHARED_##name,
enum {
#include "stacks/shared/one_address/opcodes.def"
  SHARED_OPCODE_COUNT
};
#undef OPCODE
#define ASSERT_SHARED_OPCODES_COME_LAST \
  _Static_assert(OPCODE_COUNT - OP_i32_get == SHARED_OPCODE_COUNT, "they end the list")

struct lowering;

// To park an operand is to set it aside while the next is computed. A `parking` is a model's number
// for where it went. NOT_PARKED means that there was no room, and the operand is spilled to the
// frame.
enum { NOT_PARKED };

// Scratch slots 0 and 1 bring far slots near; the model may have the next two.
enum { FIRST_MODEL_SCRATCH = 2 };

struct operand_policy {
  unsigned address_opcode; // parks `top` as `address`; 0 if an address parks as `left` does
  bool is_accumulator;     // `top` has nothing beneath it
  bool in_memory;          // operands are on a stack in memory, so nothing may be left on it

  // Parks `top`, of `type`, while `next` is evaluated. `unpark` then makes it `left`.
  unsigned (*park)(struct lowering *lowering, enum type type, const struct node *next);
  void (*unpark)(struct lowering *lowering, enum type type, unsigned parking);

  // The rest may be NULL.
  // Emits a leaf, or returns false to have it done the usual way.
  bool (*emit_leaf)(struct lowering *lowering, const struct node *leaf);
  // Emits the assignment of `top` to a variable, or returns false likewise.
  bool (*emit_set)(struct lowering *lowering, const struct node *set);
  // Whether a variable lives outside the frame.
  bool (*holds)(const struct lowering *lowering, const struct node *variable);
  void (*before_statement)(struct lowering *lowering, const struct node *statement);
};

// A model with state of its own puts this first in a larger struct.
struct lowering {
  struct code *code;
  const struct form *form;
  const struct operand_policy *policy;
  bool address_parked;
  uint32_t spills;             // in use now
  const struct node *last_set; // if it is the last instruction, its variable's value is in `top`
  size_t last_set_end;
};

void lower_one_address(struct lowering *lowering);

uint64_t next_spill_slot(const struct lowering *lowering);

// How many 32-bit lanes of parked operands the evaluation of `node` holds at most.
unsigned parked_lanes(const struct lowering *lowering, const struct node *node);

static inline unsigned lanes_of(enum type type) {
  return type_is_wide(type) ? 2 : 1;
}

enum { NEAR_SLOTS = 256 };

#endif

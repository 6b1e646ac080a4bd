// The lowering that stack, sse, avx and fast share. It walks each tree so as to park as few
// operands as it can, and asks the model where a parked operand goes.
#ifndef STACKS_SHARED_ONE_ADDRESS_LOWER_H
#define STACKS_SHARED_ONE_ADDRESS_LOWER_H

#include "stacks/shared/one_address/sources.h"
#include "vm/code/code.h"

// The shared opcodes, counted from the first.
#define OPCODE(name, format) SHARED_##name,
enum {
#include "stacks/shared/one_address/opcodes.def"
};
#undef OPCODE

struct lowering;

// To park an operand is to set it aside while the next is computed. A `parking` is a model's number
// for where it went. NOT_PARKED means that there was no room, and the operand is spilled to the
// frame.
enum { NOT_PARKED };

// Scratch slots 0 and 1 bring far slots near; the model may have the next two.
enum { FIRST_MODEL_SCRATCH = 2 };

// An operand that is in `top`, and has to wait.
struct waiting {
  const struct node *operand, *next; // `next` is evaluated meanwhile
  enum operator_code user;           // the binary operator that takes it, or OPERATOR_NONE
  size_t start;                      // the first of the instructions that computed it
};

struct operand_policy {
  unsigned first_shared; // the model's opcode for SHARED_i32_get
  bool in_memory;        // operands are on a stack in memory, so nothing may be left on it

  unsigned (*park)(struct lowering *lowering, const struct waiting *waiting);
  // Ends the parking. True if it has emitted `user` itself; if not, the operand is now `left`.
  bool (*unpark)(struct lowering *lowering, const struct waiting *waiting, unsigned parking);

  // A model that is not `in_memory` can park so many vectors at once. The first opcode parks `top`,
  // and the second, with none parked, makes a slot's vector `left`.
  unsigned vector_room, vector_park_opcode, vector_reload_opcode;

  // The rest may be NULL.
  // Parks `top` as `address`, for a model in which that differs from `left`.
  void (*park_address)(struct lowering *lowering, const struct waiting *waiting);
  // Emits a leaf, or returns false to have it done the usual way.
  bool (*emit_leaf)(struct lowering *lowering, const struct node *leaf);
  // Emits the assignment of `top` to a variable, or returns false likewise.
  bool (*emit_set)(struct lowering *lowering, const struct node *set);
  // Replace the last instructions by the model's own: after any shared one, and after a `last_set`
  // whose value nothing takes from `top`.
  void (*rewrite)(struct lowering *lowering);
  void (*rewrite_set)(struct lowering *lowering);
};

// A model with state of its own puts this first in a larger struct.
struct lowering {
  struct code *code;
  const struct form *form;
  const struct operand_policy *policy;
  bool address_parked;
  unsigned parked_vectors;
  uint32_t spills;             // the scratch slots in use now
  size_t last_park_end;        // the count of instructions after the latest spill or vector park
  const struct node *last_set; // if it is the last instruction, its variable's value is in `top`
  size_t last_set_end;
};

void lower_one_address(struct lowering *lowering);

// Takes the last instruction back. Its operands can be read until the next is emitted.
struct instruction one_address_retract(struct lowering *lowering);

uint64_t next_spill_slot(const struct lowering *lowering);

enum { NEAR_SLOTS = 256 };

#endif

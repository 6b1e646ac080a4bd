// What the parts of finvil's lowering share.
//
// Variables have the locations that the allocation gave them. A tree works in the temporaries: the
// accumulators, and whichever other registers are free around its statement. When those run out,
// the value that has waited longest is spilled in the frame.
#ifndef STACKS_FINVIL_LOWERING_H
#define STACKS_FINVIL_LOWERING_H

#include "stacks/finvil/allocation.h"
#include "vm/code/second_table.h"

// Where a value is. One that holds a temporary may be moved at any time, unless it is pinned.
struct value {
  enum location location;
  uint64_t index; // of its register or slot, or a constant's bits
  uint8_t type;
  bool negated;        // its predicate holds the opposite
  uint32_t spill_slot; // the slot that it goes to if it loses its temporary
};

// A register hint: where a result had best be made. It may be ignored.
struct hint {
  enum location group;
  unsigned index;
};
enum { ANY = GROUP_SIZE };

// The group that can hold any value of a type.
static inline enum location group_of(enum type type) {
  return type == TYPE_v128 ? VECTOR : SCALAR;
}

enum { HELD_OUTGOING = 2 }; // the arguments and results that pass through the accumulators

struct lowering {
  struct code *code;
  const struct form *form;
  struct allocation allocation;
  uint32_t *offsets;       // jumps.c's
  struct mode_step *steps; // modes.c's
  struct label_mode *label_modes;

  uint32_t temporaries, held, pinned; // sets of registers
  struct value *holders[GROUP_COUNT][GROUP_SIZE];
  struct value outgoing[HELD_OUTGOING];

  // An instruction with two results may work out a node of the next statement ahead of time.
  const struct node *wanted_ahead, *ahead_node;
  struct value ahead;
};

// ---- values.c. An instruction uses its operands, drops them, and then gives its result. ----

// Brings the value into one of the `allowed` registers of a group, and pins it there.
unsigned finvil_use_in(struct lowering *lowering, struct value *value, enum location group,
                       uint32_t allowed);

static inline unsigned use(struct lowering *lowering, struct value *value, enum location group) {
  return finvil_use_in(lowering, value, group, WHOLE_GROUP);
}

static inline bool holds_temporary(const struct lowering *lowering, const struct value *value) {
  return value->location < IN_FRAME && lowering->holders[value->location][value->index] == value;
}

static inline void drop(struct lowering *lowering, const struct value *value) {
  if (holds_temporary(lowering, value)) {
    lowering->holders[value->location][value->index] = NULL;
    lowering->held &= ~register_bit(value->location, value->index);
  }
}

static inline void hold(struct lowering *lowering, struct value *value, enum location group,
                        uint64_t index) {
  value->location = group;
  value->index = index;
  lowering->holders[group][index] = value;
  lowering->held |= register_bit(group, index);
}

// Finds one of the `allowed` registers of a group for a result.
unsigned finvil_give(struct lowering *lowering, struct value *result, enum location group,
                     struct hint hint, uint32_t allowed);

// Makes `to` stand for what `from` did, with any temporary that it held.
void finvil_hand_over(struct lowering *lowering, struct value *from, struct value *to);

// Copies a value to a register or slot that nothing else holds, and drops it.
void finvil_put(struct lowering *lowering, struct value *value, enum location location,
                uint64_t index);

// Moves a value from its temporary to its spill slot.
void finvil_spill(struct lowering *lowering, struct value *value);

// Where a variable is. `web` counts only if the variable is tracked.
struct value finvil_locate(const struct lowering *lowering, uint32_t variable, uint32_t web);

// Emits an instruction whose last operand has six bits, or its far twin.
void finvil_emit_indexed(struct code *code, unsigned near, unsigned far, uint64_t value,
                         uint64_t index);

// ---- constants.c ----

bool finvil_constant_needs_accumulator(const struct value *constant, enum location group);
void finvil_load_constant(struct code *code, const struct value *constant, enum location group,
                          uint64_t index);

// ---- expressions.c and conditions.c. Spill slots from `depth` on are free. ----

// Where a variable is now. An argument or a result in an accumulator is handed over.
void finvil_find_variable(struct lowering *lowering, uint32_t variable, struct value *result);

// A leaf stays where it is, and gives no code until it is used.
void finvil_evaluate(struct lowering *lowering, const struct node *node, struct value *result,
                     struct hint hint, unsigned depth);

// The depth at which the slots after a value's own spill slot begin.
static inline unsigned depth_after(const struct lowering *lowering, const struct value *value) {
  return value->spill_slot + type_slots(value->type) - (lowering->allocation.first_spill_slot + 1);
}

// Evaluates the first two children, each with its own hint for a group.
void finvil_evaluate_pair(struct lowering *lowering, const struct node *node, struct value pair[2],
                          const enum location groups[2], unsigned depth);

// Emits an instruction of three registers, and drops the pair.
void finvil_emit_three(struct lowering *lowering, unsigned opcode, struct value *result,
                       const enum location groups[3], struct value *lhs, struct value *rhs,
                       struct hint hint);

// Emits an instruction of a result, one source and a constant, and drops the source.
struct with_constant {
  unsigned opcode;
  enum location to, from;
  uint32_t allowed;
  int64_t constant;
};
void finvil_emit_with_constant(struct lowering *lowering, struct with_constant instruction,
                               struct value *result, struct value *source, struct hint hint);

// Makes an address ready for a load or store, and returns the index that the instruction takes.
uint64_t finvil_add_offset(struct lowering *lowering, struct value *address,
                           const struct node *access);
unsigned finvil_access_opcode(const struct node *access);

void finvil_compare(struct lowering *lowering, const struct node *node, struct value *result,
                    struct hint hint, unsigned depth);
bool finvil_check_range(struct lowering *lowering, const struct node *node, struct value *result);
void finvil_combine(struct lowering *lowering, bool is_or, struct value pair[2],
                    struct value *result);
void finvil_select(struct lowering *lowering, const struct node *node, struct value *result,
                   struct hint hint, unsigned depth);
bool finvil_count_loop(struct lowering *lowering, size_t statement);

// ---- vectors.c ----

// For a NODE_VECTOR, or a select of vectors.
void finvil_apply_vector(struct lowering *lowering, const struct node *node, struct value *result,
                         struct hint hint, unsigned depth);

// A vector that starts in a register of the window passes as two scalars, its halves.
static inline bool passes_in_halves(uint32_t variable, enum type type) {
  return type == TYPE_v128 && variable >= VARIABLE_RESULT &&
         (variable & (VARIABLE_RESULT - 1)) < SHARED_REGISTERS;
}
void finvil_join_halves(struct lowering *lowering, uint32_t variable, struct value *result,
                        struct hint hint);
void finvil_put_halves(struct lowering *lowering, struct value *vector, uint32_t variable);

// ---- modes.c ----

extern const struct second_table finvil_second_table;

static inline bool needs_prefix(unsigned opcode, bool in_vector_mode) {
  return (in_vector_mode ? exchanged_opcode(&finvil_second_table, opcode) : opcode) >>
         MODEL_OPCODE_BITS;
}

// Puts v_begin and v_end among the instructions from `first` on, wherever they save prefixes.
void finvil_choose_modes(struct lowering *lowering, size_t first);

// ---- jumps.c ----

// The label that a far jump goes to, counted from the program's first; 0 for any other instruction.
uint32_t finvil_far_target(const struct code *code, const struct instruction *instruction);

// Every jump starts as a far one. This makes those near that can reach, from `first` on.
void finvil_shorten_jumps(struct lowering *lowering, size_t first);

#endif

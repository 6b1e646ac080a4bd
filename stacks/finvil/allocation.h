// Register allocation, in time linear in the function's length.
//
// 1. liveness.c finds which of the hottest variables are live before each statement.
// 2. webs.c splits each variable into webs: writes, and the reads that they reach. Compilers reuse
//    a local for unrelated values, and each of those can then have a location of its own.
// 3. allocation.c gives the webs registers, best gain first, and the rest slots in the frame.
#ifndef STACKS_FINVIL_ALLOCATION_H
#define STACKS_FINVIL_ALLOCATION_H

#include "stacks/finvil/patterns.h"
#include "vm/module/instruction.h"

// Where a value lives: in one of the four groups of registers, in a slot, or, as a constant, in
// an instruction.
enum location { SCALAR, POINTER, PREDICATE, VECTOR, IN_FRAME, IN_CODE };
enum { GROUP_COUNT = IN_FRAME };

// Within one group. The accumulators are never a variable's, so a tree always has two to work in.
enum { ACCUMULATORS = 0x03, LOW_FOUR = 0x0f, WHOLE_GROUP = 0xff };

// A set of registers has a byte for each group.
static inline uint32_t register_bit(enum location group, uint64_t index) {
  return 1U << (((uint64_t)group * GROUP_SIZE) + index) % 32;
}

enum { ALL_ACCUMULATORS = ACCUMULATORS * 0x01010101 };

static inline uint32_t in_group(uint32_t registers, enum location group) {
  return registers >> (group * GROUP_SIZE) % 32 & WHOLE_GROUP;
}

// A set of variables has a bit for each of the hottest, and then for each shared register.
enum { TRACKED = 64 - SHARED_REGISTERS, UNTRACKED = 64 };
#define TRACKED_SET ((1ULL << TRACKED) - 1)

static inline uint64_t variable_set(unsigned bit) {
  return bit == UNTRACKED ? 0 : 1ULL << bit;
}

// Takes the lowest member out of a set that is not empty.
static inline unsigned take_lowest(uint64_t *set) {
  unsigned bit = (unsigned)__builtin_ctzll(*set);
  *set &= *set - 1;
  return bit;
}

// A statement, and the point just before it. There is one more point after the last.
struct point {
  uint64_t reads, writes, live;
  uint32_t web;        // that the statement writes
  int32_t loops_begun; // less those ended
  bool selects_vectors;
};

// What is known of a label. The function's entry is one more label, after the form's.
struct label_facts {
  uint32_t point;
  uint32_t loop_end; // the point after the last jump back here that makes a loop, or 0
  bool is_jumped_back_to;
  uint32_t first_web; // in `arrivals`: the web of each live variable; 0 until a path arrives
};

// A variable's slot in the frame, and its bit in a set of variables.
struct home {
  uint32_t slot;
  uint8_t bit;
  bool is_needed;
};

struct web {
  uint32_t parent; // webs that meet at a label are one, and its root has the facts
  uint32_t variable;
  uint32_t partner;     // a web that it is copied to or from, or 0
  uint32_t first_range; // in a list, where 0 is the end
  uint32_t next_in_line;
  float gain[GROUP_COUNT]; // the instructions that each group would save over the frame
  uint32_t preferred, forbidden;
  uint8_t location, index;
};

// The points at which a web is live.
struct range {
  uint32_t web, start, end, next;
};

// Starts as all zeroes but for the first two.
struct allocation {
  struct guard *guard;
  const struct form *form;
  struct point *points;
  struct label_facts *labels;
  struct home *homes; // by variable
  uint32_t *busy;     // by point: the registers that are in use
  ARRAY(struct web) webs;
  ARRAY(struct range) ranges;
  ARRAY(uint32_t) arrivals;
  uint32_t current[TRACKED]; // each variable's web, during a walk through the statements

  uint32_t most_needed;
  uint32_t result_slots;     // with the arguments of tail calls
  uint32_t first_spill_slot; // the slots for values that are pushed out of a register within a tree
  uint32_t callee_frame;
};

void finvil_allocate(struct allocation *allocation);
void finvil_release_allocation(struct allocation *allocation);

void finvil_find_liveness(struct allocation *allocation);
void finvil_find_webs(struct allocation *allocation);

// Makes the webs that are live at a label the current ones.
void finvil_enter_label(struct allocation *allocation, uint32_t label);

static inline unsigned variable_bit(const struct allocation *allocation, uint32_t variable) {
  if (variable < VARIABLE_RESULT)
    return allocation->homes[variable].bit;
  uint32_t outgoing = variable - VARIABLE_OUTGOING;
  return outgoing < SHARED_REGISTERS ? TRACKED + outgoing : UNTRACKED;
}

// The variable that a node reads or sets. An outgoing vector is one for each of its halves.
static inline uint64_t variables_of(const struct allocation *allocation, const struct node *node) {
  uint64_t set = variable_set(variable_bit(allocation, node->variable));
  if (node->type == TYPE_v128 && (node->variable & VARIABLE_OUTGOING))
    set |= variable_set(variable_bit(allocation, node->variable + 1));
  return set;
}

// A parameter's first slot, counted from the first parameter's.
static inline uint32_t parameter_slot(const struct form *form, uint32_t parameter) {
  return form->variables.items[parameter].slot - FRAME_PARAMETERS;
}

static inline uint32_t parameter_slots(const struct form *form) {
  uint32_t last = form->parameter_count - 1;
  return form->parameter_count
             ? parameter_slot(form, last) + type_slots(form->variables.items[last].type)
             : 0;
}

static inline uint32_t root_of(const struct allocation *allocation, uint32_t web) {
  struct web *webs = allocation->webs.items;
  while (webs[web].parent != web)
    web = webs[web].parent = webs[webs[web].parent].parent;
  return web;
}

static inline bool is_call(const struct node *statement) {
  return statement->kind >= NODE_CALL && statement->kind <= NODE_SERVICE;
}

static inline bool never_returns(const struct node *statement) {
  return statement->kind == NODE_SERVICE &&
         (statement->code == WASM_UNREACHABLE || statement->code == WASM_THROW ||
          statement->code == WASM_THROW_REF);
}

// A call falls through to its landing, and that goes on only if the call can return.
static inline bool falls_through(const struct form *form, size_t at) {
  const struct node *statement = form_statement(form, at);
  if (statement->kind == NODE_LANDING)
    return !never_returns(form_statement(form, at - 1));
  if (never_returns(statement))
    return form->catches && statement->code != WASM_UNREACHABLE;
  return statement->kind != NODE_JUMP && statement->kind != NODE_JUMP_TABLE &&
         statement->kind != NODE_RETURN && statement->kind != NODE_TAIL_CALL;
}

static inline size_t target_count(const struct form *form, const struct node *statement) {
  if (statement->kind == NODE_JUMP_TABLE)
    return (size_t)form->jump_tables.items[statement->value] + 1;
  if (statement->kind == NODE_LANDING)
    return statement->value != NO_LANDING;
  return statement->kind == NODE_JUMP || statement->kind == NODE_JUMP_IF;
}

static inline uint32_t target_label(const struct form *form, const struct node *statement,
                                    size_t which) {
  return statement->kind == NODE_JUMP_TABLE ? form->jump_tables.items[statement->value + 1 + which]
                                            : (uint32_t)statement->value;
}

// The variables that are live after a statement, whichever way it goes.
uint64_t finvil_live_after(const struct allocation *allocation, size_t statement);

#endif

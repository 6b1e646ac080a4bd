// The shared form: one function as a flat list of statements, each with expression trees.
//
// The builder settles here, once, all that is hard about WebAssembly, so that lowerings need not:
//
// - Blocks are labels and jumps, and dead code is gone.
// - No operand is pending between two statements. A value that must outlive one, or cross a jump,
//   is in a temporary variable. Arguments and results are variables too (see vm/form/frame.h).
// - Trees have no side effects. They may trap, but a node's children can be evaluated in any order.
// - A local that may be read before it is written is zeroed by a statement of its own.
// - Rare operations are all one statement, NODE_SERVICE, which the runtime carries out.
// - Exceptions are services and jumps. All that is left of them is NODE_LANDING.
// - A v128 is a variable, a load, a store, a select or a NODE_VECTOR, and never any other kind.
#ifndef VM_FORM_FORM_H
#define VM_FORM_FORM_H

#include "vm/form/frame.h"
#include "vm/module/module.h"
#include "vm/module/operators.h"
#include "vm/module/vector_operators.h"

// Larger trees are cut, so lowerings may recurse, and an operand stack has a bound.
enum { FORM_MAX_HEIGHT = 48, FORM_MAX_NEED = 100 };

enum node_kind {
  NODE_CONSTANT, // `value` is the bits
  NODE_VARIABLE, // `value` is the slot
  NODE_GLOBAL,   // `value` is a slot of the globals
  NODE_UNARY,
  NODE_BINARY, // a constant operand is on the right wherever the operator has a mirror
  NODE_LOAD,   // (address); `value` is the offset
  NODE_SELECT, // (if true, if false, condition); of vectors, bit by bit under a vector
  // `code` is a vector_code that is not rare, and its class says what the children are. `value` is
  // the lane of an extraction, or the index in `vectors` of a constant or of a shuffle's lanes.
  NODE_VECTOR,

  NODE_SET,           // (value) to the slot `value`
  NODE_SET_GLOBAL,    // (value) to the slot `value` of the globals
  NODE_STORE,         // (address, value); `value` is the offset
  NODE_LABEL,         // `value` is the label
  NODE_JUMP,          // to the label `value`
  NODE_JUMP_IF,       // (condition) to the label `value`
  NODE_JUMP_TABLE,    // (index); `value` is where the table starts in `jump_tables`
  NODE_CALL,          // `value` is one of the module's own functions
  NODE_CALL_INDIRECT, // (element) of table 0; `value` is the canonical type
  NODE_SERVICE,       // `code` is the wasm_code, `value` its two immediates, low half first
  NODE_RETURN,
  NODE_FUEL, // pay `value` units

  // A tail call's `argument_count` slots of arguments are in VARIABLE_RESULT, where the callee
  // will look for them.
  NODE_TAIL_CALL, // jumps to the module's own function `value`
  // `code` is WASM_RETURN_CALL or WASM_RETURN_CALL_INDIRECT, and `value` its immediates, as in a
  // service. The element of the second is one more argument. If the runtime has to call, as it
  // does for the host, the results come back in VARIABLE_RESULT. So a NODE_RETURN follows.
  NODE_TAIL_SERVICE,
  // In a function that catches, this follows each call and each service that may throw. An
  // exception from there goes on at the label `value`, or at NO_LANDING leaves the function. It is
  // no instruction, but an entry in a table.
  NODE_LANDING,
};

#define NO_LANDING UINT32_MAX

// An entry of that table. Both are labels, or once they are encoded offsets. An entry stands for
// the return addresses from the one before it, which is excluded, up to its `after_call`.
struct landing {
  uint32_t after_call, target;
};

enum effect {
  EFFECT_LOADS = 1, // reads memory, and so may trap
  EFFECT_TRAPS = 2, // may trap in arithmetic
  EFFECT_READS_GLOBAL = 4,
  EFFECT_READS_OUTGOING = 8,
  EFFECT_READS_TEMPORARY = 16,
  EFFECT_HAS_VECTORS = 32,
  EFFECT_MAY_TRAP = EFFECT_LOADS | EFFECT_TRAPS,
};

// Variables that are not the function's own: the low bits count slots from the first such one.
#define VARIABLE_OUTGOING 0x80000000U // an argument for, or a result of, a callee
#define VARIABLE_RESULT 0x40000000U   // a result of this function
#define VARIABLE_ZERO 0xc0000000U     // FRAME_ZERO

struct node {
  uint8_t kind;
  uint8_t code;    // the operator
  uint8_t type;    // of the value that it gives or, in a statement, takes
  uint8_t effects; // of the whole tree
  uint8_t height;
  uint8_t need;         // how many slots are live at once, at most, while it is evaluated
  uint32_t children[3]; // how many nodes back each one is
  union {
    uint32_t variable;       // of NODE_VARIABLE and NODE_SET
    uint32_t argument_count; // in slots, of a call or a service
  };
  uint64_t value;
};

struct variable {
  uint8_t type;
  bool is_temporary;
  bool needs_zero;
  bool outlives_call;    // known for temporaries only
  uint32_t slot;         // a parameter has its slot even if it is never used
  uint32_t holders;      // of a temporary, while building
  uint32_t next_free;    // likewise
  uint32_t calls_before; // likewise: how many calls there were when it was taken
  uint64_t weight;       // its reads and writes, those in loops counted many times over
};

typedef ARRAY(uint32_t) statement_list;

struct form {
  ARRAY(struct node) nodes;
  statement_list statements;
  ARRAY(uint32_t) jump_tables;      // each is a count, that many labels, and the default label
  ARRAY(struct variable) variables; // the locals, and then the temporaries
  ARRAY(uint32_t) hottest;          // the variables that are used, by falling weight
  ARRAY(struct vector_bits) vectors;
  bool has_vectors, catches;
  uint32_t parameter_count;
  uint32_t label_count;
  uint32_t more_scratch; // the slot where scratch goes on
  uint32_t callee_frame; // the slot that is slot 0 of a callee
  uint32_t frame_slots;  // with the arguments of the largest call
};

static inline const struct node *node_child(const struct node *node, unsigned which) {
  return node - node->children[which];
}

static inline bool node_is_leaf(const struct node *node) {
  return node->kind <= NODE_VARIABLE;
}

static inline bool node_is_zero(const struct node *node) {
  return node->kind == NODE_CONSTANT && node->value == 0;
}

// What i32.eqz becomes.
static inline bool node_tests_for_zero(const struct node *node) {
  return node->kind == NODE_BINARY && node->code == OPERATOR_i32_eq &&
         node_is_zero(node_child(node, 1));
}

static inline bool node_compares_integers(const struct node *node) {
  return node->kind == NODE_BINARY && operator_compares_integers(node->code);
}

// Whether it takes or gives a vector itself, whatever its children do.
static inline bool node_handles_vectors(const struct node *node) {
  return node->type == TYPE_v128 || node->kind == NODE_VECTOR;
}

static inline bool node_is_vector_constant(const struct node *node) {
  return node->kind == NODE_VECTOR && node->code == VECTOR_v128_const;
}

// The address of a load or a store. A constant one becomes part of the offset, from FRAME_ZERO.
struct address {
  const struct node *base;
  uint64_t offset;
};

static inline struct address node_address(const struct node *access) {
  static const struct node zero = {NODE_VARIABLE, .type = TYPE_i32, .variable = VARIABLE_ZERO,
                                   .value = FRAME_ZERO};
  const struct node *base = node_child(access, 0);
  if (base->kind == NODE_CONSTANT && base->value + access->value <= UINT32_MAX)
    return (struct address){&zero, base->value + access->value};
  return (struct address){base, access->value};
}

static inline const struct node *form_statement(const struct form *form, size_t index) {
  return &form->nodes.items[form->statements.items[index]];
}

// A set that changes nothing where every variable is in its slot, as when a tail call passes a
// parameter on.
static inline bool node_sets_own_slot(const struct node *set) {
  const struct node *value = node_child(set, 0);
  return value->kind == NODE_VARIABLE && value->value == set->value;
}

// The function's own variable that a NODE_VARIABLE or NODE_SET names, or NULL.
static inline const struct variable *form_variable(const struct form *form,
                                                   const struct node *node) {
  return node->variable < VARIABLE_RESULT ? &form->variables.items[node->variable] : NULL;
}

// There are as many as any statement's `need`, and FRAME_MODEL_SLOTS more. A function with vectors
// has another FRAME_MODEL_SLOTS.
static inline uint32_t form_scratch_slot(const struct form *form, uint32_t index) {
  return index < FRAME_MODEL_SLOTS ? index : form->more_scratch + index - FRAME_MODEL_SLOTS;
}

// The first slot, or scratch index, from `index` on at which a value of `type` may start.
static inline uint32_t align_slot(uint32_t index, enum type type) {
  return index + (type == TYPE_v128 && index % VECTOR_SLOTS);
}

#endif

// Builds the shared form from a validated function body.
//
// The builder runs the body on a stack of pending trees. A statement first saves to temporaries
// those pending trees whose value it could change, or whose trap should come before it.
#ifndef VM_FORM_BUILDER_H
#define VM_FORM_BUILDER_H

#include "vm/form/form.h"
#include "vm/module/instruction.h"

typedef uint32_t node_id;

struct pending {
  node_id tree;
  uint64_t reads; // a bit for each variable that it reads, by index modulo 64
};

// An outgoing variable is a slot, so a vector there is two.
static inline uint64_t variable_bits(uint32_t variable, enum type type) {
  uint32_t last = variable + (variable & VARIABLE_OUTGOING ? type_slots(type) - 1 : 0);
  return 1ULL << (variable % 64) | 1ULL << (last % 64);
}

// The locals that every path has written. Those past the first TRACKED_LOCALS never count.
enum { TRACKED_LOCALS = 256 };
struct written {
  uint64_t words[TRACKED_LOCALS / 64];
};

struct block {
  unsigned code; // the instruction that opened it
  struct stack_effect effect;
  size_t height;
  size_t first_kept; // in `kept`: the leaves that take a branch's values, then an if's parameters
  uint32_t label, else_label;
  bool is_target;
  uint32_t stub_table, stub_label; // the last br_table with a stub for this block, and that stub
  struct written at_else, at_end;

  // The index of the block at whose `else_label` an exception from within this one lands, or 0.
  uint32_t catcher;
  bool is_landed_at;
  bool has_set_aside;     // see `set_aside`
  node_id exception;      // in a `catch`: the temporary that holds it
  const uint8_t *clauses; // of a try_table
  uint32_t clause_count;
};

// Starts as all zeroes, and serves for one function after another.
struct form_builder {
  struct form form;
  const vmlab_module *module;
  struct guard *guard;
  struct reader reader;

  ARRAY(node_id) accesses; // the nodes that name a variable, and so need its slot
  ARRAY(struct pending) stack;
  size_t settled; // below this height the stack holds only constants and temporaries
  uint32_t free_temporaries[TYPE_v128 + 1]; // linked lists of index + 1
  uint32_t most_needed, most_outgoing;
  uint32_t passed_slots; // for the parameters, the results or the arguments of a tail call
  uint32_t calls;
  // Code that only an exception reaches goes to the function's end, so that nothing jumps over it.
  // While it is being built, this list has changed places with the form's.
  statement_list set_aside;
  bool is_aside;

  ARRAY(struct block) blocks;
  ARRAY(node_id) kept;
  ARRAY(uint32_t) stubs; // the depths that the current br_table needs stubs for
  unsigned loop_depth;
  bool unreachable;
  struct written written;
  node_id fuel; // the open basic block's NODE_FUEL + 1, or 0
};

// The form is valid until the next call.
const struct form *form_build(struct form_builder *builder, const vmlab_module *module,
                              uint32_t function, const vmlab_options *options, struct guard *guard);
void form_builder_release(struct form_builder *builder);

static inline struct node *builder_node(const struct form_builder *builder, node_id id) {
  return &builder->form.nodes.items[id];
}

// ---- trees.c: nodes ----

INLINE uint8_t larger_byte(unsigned left, unsigned right) {
  return (uint8_t)(left > right ? left : right);
}

// By a value that waits in scratch slots. A vector may lose one to alignment.
INLINE unsigned slots_held(enum type type) {
  return type == TYPE_v128 ? VECTOR_SLOTS + 1 : 1;
}

// These two are inline, so that a node is put together in its place. Copying one that was just
// written field by field stalls the CPU.
INLINE node_id make_node(struct form_builder *builder, struct node node, unsigned child_count,
                         const node_id *children) {
  node_id id = (node_id)builder->form.nodes.count;
  struct node *made = ARRAY_PUSH(builder->guard, builder->form.nodes);
  *made = node;
  made->height = 1;
  made->need = (uint8_t)type_slots(node.type);
  if (node.type == TYPE_v128) {
    made->effects |= EFFECT_HAS_VECTORS;
    builder->form.has_vectors = true;
  }
  unsigned held = 0;
  for (unsigned i = 0; i < child_count; i++) {
    const struct node *child = builder_node(builder, children[i]);
    made->children[i] = id - children[i];
    made->effects |= child->effects;
    made->height = larger_byte(made->height, child->height + 1U);
    made->need = larger_byte(made->need, child->need + held);
    held += slots_held(child->type);
  }
  return id;
}

INLINE node_id add_statement(struct form_builder *builder, struct node node, unsigned child_count,
                             const node_id *children) {
  node_id id = make_node(builder, node, child_count, children);
  *ARRAY_PUSH(builder->guard, builder->form.statements) = id;
  builder->most_needed = larger_byte(builder->most_needed, builder_node(builder, id)->need);
  return id;
}

node_id make_constant(struct form_builder *builder, enum type type, uint64_t bits);
node_id make_variable(struct form_builder *builder, uint32_t variable, enum type type);
node_id make_unary(struct form_builder *builder, enum operator_code code, node_id operand);
node_id make_binary(struct form_builder *builder, enum operator_code code, node_id left,
                    node_id right);
node_id make_is_zero(struct form_builder *builder, node_id operand);
node_id make_condition(const struct form_builder *builder, node_id tree);
void add_set(struct form_builder *builder, uint32_t variable, node_id tree);

// ---- stack.c: pending trees and temporaries ----

void push_tree(struct form_builder *builder, node_id tree, uint64_t reads);
void push_variable(struct form_builder *builder, uint32_t variable, enum type type);
struct pending pop_tree(struct form_builder *builder);
void drop_tree(struct form_builder *builder);
node_id new_temporary(struct form_builder *builder, enum type type);
node_id hold_leaf(struct form_builder *builder, node_id leaf);
void release_tree(struct form_builder *builder, node_id tree);
void save_pending(struct form_builder *builder, size_t position);
void save_with_effects(struct form_builder *builder, unsigned effects, size_t spared);
void settle_stack(struct form_builder *builder);
void pop_to_variable(struct form_builder *builder, uint32_t variable);

// The tree that is `depth` below the top of the stack.
static inline const struct node *peek_node(const struct form_builder *builder, size_t depth) {
  return builder_node(builder, (ARRAY_LAST(builder->stack) - depth)->tree);
}

// ---- build.c ----

void build_operator(struct form_builder *builder, enum operator_code code, uint32_t offset);
void build_access(struct form_builder *builder, struct node access);
void build_select(struct form_builder *builder);

// ---- vectors.c ----

node_id make_vector_constant(struct form_builder *builder, const uint8_t bytes[VECTOR_BYTES]);
void apply_vector_operator(struct form_builder *builder, enum vector_code code, uint64_t value);
void build_vector(struct form_builder *builder, const struct wasm_instruction *instruction);

// ---- calls.c: calls and services ----

// Takes `argument_count` values from the stack.
void build_service(struct form_builder *builder, const struct wasm_instruction *instruction,
                   uint32_t argument_count, struct type_list results);
void build_call(struct form_builder *builder, const struct wasm_instruction *instruction);
void build_tail_call(struct form_builder *builder, const struct wasm_instruction *instruction);

// ---- control.c: blocks and branches ----

static inline struct block *block_at(const struct form_builder *builder, uint32_t depth) {
  return ARRAY_LAST(builder->blocks) - depth;
}

static inline uint32_t new_label(struct form_builder *builder) {
  return builder->form.label_count++;
}

void build_control(struct form_builder *builder, const struct wasm_instruction *instruction);
void open_function_block(struct form_builder *builder, struct type_list results);
void become_unreachable(struct form_builder *builder);
void add_jump_if(struct form_builder *builder, node_id condition, uint32_t label);
void build_branch(struct form_builder *builder, struct block *block);
// Ends one arm of the innermost block, and starts another at its `else_label`.
void start_other_arm(struct form_builder *builder, struct block *block);

// ---- exceptions.c ----

// Follows a call or a service that may throw.
void add_landing(struct form_builder *builder, uint32_t catcher);
void build_exception(struct form_builder *builder, const struct wasm_instruction *instruction);
// Does what a try or a try_table needs before it ends like any block.
void finish_try(struct form_builder *builder, struct block *block,
                const struct wasm_instruction *end);
void append_catching_code(struct form_builder *builder);

// ---- slots.c ----

void lay_out_frame(struct form_builder *builder);

#endif

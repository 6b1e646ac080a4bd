// Builds the shared form from a validated function body.
//
// The builder runs the body on a stack of pending trees. A statement first saves to temporaries
// those pending trees whose value it could change, or whose trap should come before it.
#ifndef VM_FORM_BUILDER_H
#define VM_FORM_BUILDER_H

#include "vm/form/form.h"
#include "vm/module/instruction.h"

typedef uint32_t node_id;

enum effect {
  EFFECT_LOADS = 1, // reads memory, and so may trap
  EFFECT_TRAPS = 2, // may trap in arithmetic
  EFFECT_READS_GLOBAL = 4,
  EFFECT_READS_OUTGOING = 8,
  EFFECT_READS_TEMPORARY = 16,
  EFFECT_MAY_TRAP = EFFECT_LOADS | EFFECT_TRAPS,
};

struct pending {
  node_id tree;
  uint64_t reads; // a bit for each variable that it reads, by index modulo 64
};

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
  uint32_t free_temporaries[NUMBER_TYPE_COUNT]; // linked lists of index + 1
  uint32_t most_needed, most_outgoing;
  uint32_t calls;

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

// These two are inline, so that a node is put together in its place. Copying one that was just
// written field by field stalls the CPU.
INLINE node_id make_node(struct form_builder *builder, struct node node, unsigned child_count,
                         const node_id *children) {
  node_id id = (node_id)builder->form.nodes.count;
  struct node *made = ARRAY_PUSH(builder->guard, builder->form.nodes);
  *made = node;
  made->height = made->need = 1;
  for (unsigned i = 0; i < child_count; i++) {
    const struct node *child = builder_node(builder, children[i]);
    made->children[i] = id - children[i];
    made->effects |= child->effects;
    made->height = larger_byte(made->height, child->height + 1U);
    made->need = larger_byte(made->need, child->need + i);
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
node_id new_temporary(struct form_builder *builder, enum type type);
node_id hold_leaf(struct form_builder *builder, node_id leaf);
void release_tree(struct form_builder *builder, node_id tree);
void save_pending(struct form_builder *builder, size_t position);
void save_with_effects(struct form_builder *builder, unsigned effects, size_t spared);
void settle_stack(struct form_builder *builder);
void pop_to_variable(struct form_builder *builder, uint32_t variable);

// ---- control.c: blocks and branches ----

void build_control(struct form_builder *builder, const struct wasm_instruction *instruction);
void open_function_block(struct form_builder *builder, struct type_list results);
void become_unreachable(struct form_builder *builder);

// ---- slots.c ----

void lay_out_frame(struct form_builder *builder, const struct function_type *type);

#endif

// The builder's stack of pending trees, and the temporaries that they are saved to.
#include "vm/form/builder.h"

// Every statement scans the pending trees that are not yet saved, so their number is bounded.
enum { MOST_UNSETTLED = 64 };

// ---- Temporaries: each is free again once no leaf holds it ----

node_id new_temporary(struct form_builder *builder, enum type type) {
  struct form *form = &builder->form;
  uint32_t *first_free = &builder->free_temporaries[type];
  if (*first_free == 0) {
    *ARRAY_PUSH(builder->guard, form->variables) =
        (struct variable){.type = type, .is_temporary = true};
    *first_free = (uint32_t)form->variables.count;
  }
  uint32_t index = *first_free - 1;
  *first_free = form->variables.items[index].next_free;
  form->variables.items[index].calls_before = builder->calls;
  return hold_leaf(builder, make_variable(builder, index, type));
}

node_id hold_leaf(struct form_builder *builder, node_id leaf) {
  const struct node *node = builder_node(builder, leaf);
  if (node->effects & EFFECT_READS_TEMPORARY)
    builder->form.variables.items[node->variable].holders++;
  return leaf;
}

void release_tree(struct form_builder *builder, node_id tree) {
  const struct node *node = builder_node(builder, tree);
  if (!(node->effects & EFFECT_READS_TEMPORARY))
    return;
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    release_tree(builder, tree - node->children[i]);
  if (node->kind != NODE_VARIABLE)
    return;
  struct variable *temporary = &builder->form.variables.items[node->variable];
  if (--temporary->holders == 0) {
    temporary->outlives_call |= temporary->calls_before != builder->calls;
    temporary->next_free = builder->free_temporaries[temporary->type];
    builder->free_temporaries[temporary->type] = node->variable + 1;
  }
}

// ---- Saving pending trees ----

void save_pending(struct form_builder *builder, size_t position) {
  node_id tree = builder->stack.items[position].tree;
  node_id leaf = new_temporary(builder, builder_node(builder, tree)->type);
  add_set(builder, builder_node(builder, leaf)->variable, tree);
  release_tree(builder, tree);
  builder->stack.items[position] = (struct pending){leaf, 0};
}

static const struct node *pending_node(const struct form_builder *builder, size_t position) {
  return builder_node(builder, builder->stack.items[position].tree);
}

// Leaves the top `spared` trees alone.
void save_with_effects(struct form_builder *builder, unsigned effects, size_t spared) {
  for (size_t i = builder->settled; i + spared < builder->stack.count; i++)
    if (pending_node(builder, i)->effects & effects)
      save_pending(builder, i);
}

static void settle_lowest(struct form_builder *builder) {
  const struct node *node = pending_node(builder, builder->settled);
  bool is_temporary = node->kind == NODE_VARIABLE && node->effects == EFFECT_READS_TEMPORARY;
  if (node->kind != NODE_CONSTANT && !is_temporary)
    save_pending(builder, builder->settled);
  builder->settled++;
}

void settle_stack(struct form_builder *builder) {
  while (builder->settled < builder->stack.count)
    settle_lowest(builder);
}

// ---- Pushing and popping ----

// Pending trees can be evaluated in any order because all that may trap do so in the same way:
// either they only load, or there is just one.
void push_tree(struct form_builder *builder, node_id tree, uint64_t reads) {
  struct node node = *builder_node(builder, tree);
  if (node.effects & EFFECT_MAY_TRAP)
    save_with_effects(builder, node.effects & EFFECT_TRAPS ? EFFECT_MAY_TRAP : EFFECT_TRAPS, 0);
  *ARRAY_PUSH(builder->guard, builder->stack) = (struct pending){tree, reads};
  if (node.height >= FORM_MAX_HEIGHT || node.need >= FORM_MAX_NEED)
    save_pending(builder, builder->stack.count - 1);
  if (builder->stack.count - builder->settled > MOST_UNSETTLED)
    settle_lowest(builder);
}

void push_variable(struct form_builder *builder, uint32_t variable, enum type type) {
  push_tree(builder, make_variable(builder, variable, type), variable_bits(variable, type));
}

struct pending pop_tree(struct form_builder *builder) {
  if (builder->settled == builder->stack.count)
    builder->settled--;
  return builder->stack.items[--builder->stack.count];
}

void drop_tree(struct form_builder *builder) {
  if (peek_node(builder, 0)->effects & EFFECT_MAY_TRAP)
    save_pending(builder, builder->stack.count - 1);
  release_tree(builder, pop_tree(builder).tree);
}

void pop_to_variable(struct form_builder *builder, uint32_t variable) {
  node_id tree = pop_tree(builder).tree;
  uint64_t bits = variable_bits(variable, builder_node(builder, tree)->type);
  for (size_t i = builder->settled; i < builder->stack.count; i++) {
    bool may_read = !(variable & VARIABLE_OUTGOING) ||
                    (pending_node(builder, i)->effects & EFFECT_READS_OUTGOING);
    if (may_read && (builder->stack.items[i].reads & bits))
      save_pending(builder, i);
  }
  add_set(builder, variable, tree);
  release_tree(builder, tree);
}

// Turns blocks and branches into labels, jumps and assignments.
#include "vm/form/builder.h"

#include <string.h>

static bool is_function_block(const struct form_builder *builder, const struct block *block) {
  return block == builder->blocks.items;
}

static struct type_list branch_types(const struct block *block) {
  return block->code == WASM_LOOP ? block->effect.parameters : block->effect.results;
}

// ---- Jumps and labels ----

void add_jump_if(struct form_builder *builder, node_id condition, uint32_t label) {
  condition = make_condition(builder, condition);
  add_statement(builder, (struct node){.kind = NODE_JUMP_IF, .value = label}, 1, &condition);
  builder->fuel = 0;
}

static void add_label(struct form_builder *builder, uint32_t label) {
  struct form *form = &builder->form;
  if (form->statements.count > 0) {
    const struct node *last = form_statement(form, form->statements.count - 1);
    if (last->kind == NODE_JUMP && last->value == label)
      form->statements.count--;
  }
  add_statement(builder, (struct node){.kind = NODE_LABEL, .value = label}, 0, NULL);
  builder->fuel = 0;
}

// ---- Passing values along a branch ----

static void mark_as_target(struct form_builder *builder, struct block *block) {
  block->is_target = true;
  for (size_t i = 0; i < TRACKED_LOCALS / 64; i++)
    block->at_end.words[i] &= builder->written.words[i];
}

// Makes the top `count` trees safe to assign one after another, and if `reused` more than once.
static void isolate_values(struct form_builder *builder, uint32_t count, bool reused) {
  for (size_t i = builder->stack.count - count; i < builder->stack.count; i++) {
    const struct node *value = builder_node(builder, builder->stack.items[i].tree);
    if (count > 1 ? value->kind != NODE_CONSTANT : reused && !node_is_leaf(value))
      save_pending(builder, i);
  }
}

// Copies the top of the stack to where `block` expects it, and leaves the stack as it is.
static void pass_values(struct form_builder *builder, const struct block *block) {
  uint32_t count = branch_types(block).count;
  for (uint32_t i = 0, slot = 0; i < count; slot += type_slots(branch_types(block).types[i++])) {
    uint32_t variable = VARIABLE_RESULT | slot;
    if (!is_function_block(builder, block))
      variable = builder_node(builder, builder->kept.items[block->first_kept + i])->variable;
    add_set(builder, variable, builder->stack.items[builder->stack.count - count + i].tree);
  }
}

static void add_transfer(struct form_builder *builder, struct block *block) {
  pass_values(builder, block);
  mark_as_target(builder, block);
  enum node_kind kind = is_function_block(builder, block) ? NODE_RETURN : NODE_JUMP;
  add_statement(builder, (struct node){.kind = kind, .value = block->label}, 0, NULL);
}

static bool takes_plain_jump(const struct form_builder *builder, const struct block *block) {
  return branch_types(block).count == 0 && !is_function_block(builder, block);
}

void become_unreachable(struct form_builder *builder) {
  while (builder->stack.count > block_at(builder, 0)->height)
    release_tree(builder, pop_tree(builder).tree);
  builder->unreachable = true;
}

// ---- Branches ----

void build_branch(struct form_builder *builder, struct block *block) {
  uint32_t count = branch_types(block).count;
  save_with_effects(builder, EFFECT_MAY_TRAP, count);
  isolate_values(builder, count, false);
  add_transfer(builder, block);
  become_unreachable(builder);
}

static void build_branch_if(struct form_builder *builder, struct block *block) {
  node_id condition = pop_tree(builder).tree;
  save_with_effects(builder, EFFECT_MAY_TRAP, 0);
  if (takes_plain_jump(builder, block)) {
    mark_as_target(builder, block);
    add_jump_if(builder, condition, block->label);
  } else {
    uint32_t not_taken = new_label(builder);
    isolate_values(builder, branch_types(block).count, true);
    add_jump_if(builder, make_is_zero(builder, condition), not_taken);
    add_transfer(builder, block);
    add_label(builder, not_taken);
  }
  release_tree(builder, condition);
}

// A label that takes values is reached through a stub that passes them.
static uint32_t table_label(struct form_builder *builder, uint32_t depth, uint32_t table) {
  struct block *block = block_at(builder, depth);
  mark_as_target(builder, block);
  if (takes_plain_jump(builder, block))
    return block->label;
  if (block->stub_table != table + 1) {
    block->stub_table = table + 1;
    block->stub_label = new_label(builder);
    *ARRAY_PUSH(builder->guard, builder->stubs) = depth;
  }
  return block->stub_label;
}

static void build_branch_table(struct form_builder *builder, uint32_t count) {
  uint32_t table = (uint32_t)builder->form.jump_tables.count;
  uint32_t depth = 0;
  builder->stubs.count = 0;
  *ARRAY_PUSH(builder->guard, builder->form.jump_tables) = count;
  for (uint64_t i = 0; i <= count; i++) {
    depth = read_u32(&builder->reader);
    uint32_t label = table_label(builder, depth, table);
    *ARRAY_PUSH(builder->guard, builder->form.jump_tables) = label;
  }
  node_id index = pop_tree(builder).tree;
  save_with_effects(builder, EFFECT_MAY_TRAP, 0);
  isolate_values(builder, branch_types(block_at(builder, depth)).count, true);
  add_statement(builder, (struct node){.kind = NODE_JUMP_TABLE, .value = table}, 1, &index);
  release_tree(builder, index);
  for (size_t i = 0; i < builder->stubs.count; i++) {
    struct block *block = block_at(builder, builder->stubs.items[i]);
    add_label(builder, block->stub_label);
    add_transfer(builder, block);
  }
  become_unreachable(builder);
}

// ---- Blocks ----

static struct block *push_block(struct form_builder *builder, unsigned code,
                                struct stack_effect effect) {
  uint32_t catcher = builder->blocks.count > 0 ? block_at(builder, 0)->catcher : 0;
  struct block *block = ARRAY_PUSH(builder->guard, builder->blocks);
  *block = (struct block){.code = code,
                          .effect = effect,
                          .height = builder->stack.count - effect.parameters.count,
                          .first_kept = builder->kept.count,
                          .label = new_label(builder),
                          .at_else = builder->written,
                          .catcher = catcher};
  memset(&block->at_end, 0xff, sizeof block->at_end);
  return block;
}

void open_function_block(struct form_builder *builder, struct type_list results) {
  push_block(builder, WASM_BLOCK, (struct stack_effect){.results = results});
}

static void keep(struct form_builder *builder, node_id leaf) {
  *ARRAY_PUSH(builder->guard, builder->kept) = leaf;
}

// Starts a stretch of code that is entered by a jump, with `count` kept leaves as its operands.
static void restart_with(struct form_builder *builder, uint32_t label, size_t first_kept,
                         uint32_t count) {
  become_unreachable(builder);
  builder->unreachable = false;
  add_label(builder, label);
  for (uint32_t i = 0; i < count; i++)
    push_tree(builder, hold_leaf(builder, builder->kept.items[first_kept + i]), 0);
}

static void open_block(struct form_builder *builder, const struct wasm_instruction *instruction) {
  node_id condition = instruction->code == WASM_IF ? pop_tree(builder).tree : 0;
  settle_stack(builder);
  struct block *block = push_block(builder, instruction->code,
                                   block_effect(&builder->reader, builder->module, instruction));
  struct type_list types = branch_types(block);
  for (uint32_t i = 0; i < types.count; i++)
    keep(builder, new_temporary(builder, type_as_number(types.types[i])));

  if (block->code == WASM_LOOP) {
    pass_values(builder, block);
    restart_with(builder, block->label, block->first_kept, types.count);
    builder->loop_depth++;
  } else if (block->code == WASM_IF) {
    for (size_t i = block->height; i < builder->stack.count; i++)
      keep(builder, hold_leaf(builder, builder->stack.items[i].tree));
    block->else_label = new_label(builder);
    add_jump_if(builder, make_is_zero(builder, condition), block->else_label);
    release_tree(builder, condition);
  } else if (block->code != WASM_BLOCK) {
    block->else_label = new_label(builder);
    block->catcher = (uint32_t)builder->blocks.count - 1;
    block->clauses = instruction->bytes;
    block->clause_count = instruction->second;
  }
}

void start_other_arm(struct form_builder *builder, struct block *block) {
  if (!builder->unreachable)
    build_branch(builder, block);
  restart_with(builder, block->else_label, block->first_kept + block->effect.results.count,
               block->code == WASM_IF ? block->effect.parameters.count : 0);
  builder->written = block->at_else;
}

static void build_else(struct form_builder *builder, struct block *block) {
  start_other_arm(builder, block);
  block->code = WASM_ELSE;
}

// An `if` with neither else nor results ends where its else would start.
static void end_plain_if(struct form_builder *builder, struct block *block) {
  add_label(builder, block->else_label);
  builder->unreachable = false;
  builder->written = block->at_else;
}

static void build_end(struct form_builder *builder, struct block *block) {
  if (block->code == WASM_IF && block->effect.results.count == 0)
    end_plain_if(builder, block);
  else if (block->code == WASM_IF)
    build_else(builder, block);

  bool is_function = is_function_block(builder, block);
  bool merges = block->is_target && block->code != WASM_LOOP;
  if (!builder->unreachable && (merges || is_function))
    build_branch(builder, block);
  if (merges && !is_function) {
    restart_with(builder, block->label, block->first_kept, block->effect.results.count);
    builder->written = block->at_end;
  }
  builder->loop_depth -= block->code == WASM_LOOP;
  while (builder->kept.count > block->first_kept)
    release_tree(builder, builder->kept.items[--builder->kept.count]);
  builder->blocks.count--;
  if (builder->unreachable && !is_function)
    become_unreachable(builder);
}

void build_control(struct form_builder *builder, const struct wasm_instruction *instruction) {
  switch (instruction->code) {
  case WASM_BLOCK ... WASM_IF:
  case WASM_TRY:
  case WASM_TRY_TABLE:
    open_block(builder, instruction);
    break;
  case WASM_ELSE:
    build_else(builder, block_at(builder, 0));
    break;
  case WASM_END:
  case WASM_DELEGATE:
    finish_try(builder, block_at(builder, 0), instruction);
    build_end(builder, block_at(builder, 0));
    break;
  case WASM_BR:
    build_branch(builder, block_at(builder, instruction->index));
    break;
  case WASM_BR_IF:
    build_branch_if(builder, block_at(builder, instruction->index));
    break;
  case WASM_BR_TABLE:
    build_branch_table(builder, instruction->index);
    break;
  default:
    build_branch(builder, builder->blocks.items);
  }
}

// Builds both forms of exception handling out of services and jumps.
//
// A try does nothing when it is entered or left. An exception lands at its `else_label`, where a
// service takes it, and each clause then asks whether it has the clause's tag. If none wants it, it
// is thrown again.
#include "vm/form/builder.h"

void add_landing(struct form_builder *builder, uint32_t catcher) {
  struct block *block = &builder->blocks.items[catcher];
  block->is_landed_at = catcher != 0;
  struct node landing = {.kind = NODE_LANDING, .value = catcher ? block->else_label : NO_LANDING};
  add_statement(builder, landing, 0, NULL);
}

static void request(struct form_builder *builder, unsigned code, uint32_t tag, uint32_t arguments,
                    struct type_list results) {
  build_service(builder, &(struct wasm_instruction){.code = code, .index = tag}, arguments,
                results);
}

static void push_exception(struct form_builder *builder, const struct block *block) {
  push_tree(builder, hold_leaf(builder, block->exception), 0);
}

static void throw_top(struct form_builder *builder, unsigned code, uint32_t tag, uint32_t count) {
  request(builder, code, tag, count, (struct type_list){0});
  become_unreachable(builder);
}

static void exchange_lists(struct form_builder *builder) {
  statement_list other = builder->set_aside;
  builder->set_aside = builder->form.statements;
  builder->form.statements = other;
  builder->is_aside = !builder->is_aside;
}

void append_catching_code(struct form_builder *builder) {
  for (size_t i = 0; i < builder->set_aside.count; i++)
    *ARRAY_PUSH(builder->guard, builder->form.statements) = builder->set_aside.items[i];
  builder->set_aside.count = 0;
}

// Ends the body of a try, and starts the code at which its exceptions land. Those from there on go
// where they would from within `outer`.
static void land(struct form_builder *builder, struct block *block, const struct block *outer) {
  static const uint8_t exnref = TYPE_exnref;
  block->catcher = outer->catcher;
  if (!builder->unreachable)
    build_branch(builder, block);
  if (!block->is_landed_at)
    return;
  block->has_set_aside = !builder->is_aside;
  if (block->has_set_aside)
    exchange_lists(builder);
  start_other_arm(builder, block);
  request(builder, SERVICE_TAKE_EXCEPTION, 0, 0, (struct type_list){&exnref, 1});
  save_pending(builder, builder->stack.count - 1);
  block->exception = *ARRAY_PUSH(builder->guard, builder->kept) = pop_tree(builder).tree;
}

// Pushes the payload if the exception has this tag, and else jumps to a new `else_label`.
static void match(struct form_builder *builder, struct block *block, uint32_t tag) {
  static const uint8_t truth = TYPE_i32;
  block->else_label = new_label(builder);
  push_exception(builder, block);
  request(builder, SERVICE_HAS_TAG, tag, 1, (struct type_list){&truth, 1});
  add_jump_if(builder, make_is_zero(builder, pop_tree(builder).tree), block->else_label);
  push_exception(builder, block);
  request(builder, SERVICE_UNPACK, tag, 1, module_tag_type(builder->module, tag)->parameters);
}

// The clauses of a try in which nothing can throw stay unreachable, and so are skipped.
static void build_catch(struct form_builder *builder, struct block *block,
                        const struct wasm_instruction *instruction) {
  if (block->code == WASM_TRY)
    land(builder, block, block - 1);
  else if (block->is_landed_at)
    start_other_arm(builder, block);
  block->code = instruction->code;
  if (block->is_landed_at && instruction->code == WASM_CATCH)
    match(builder, block, instruction->index);
}

// False if a clause takes every exception.
static bool build_clauses(struct form_builder *builder, struct block *block) {
  struct reader reader = builder->reader;
  reader.at = block->clauses;
  for (uint32_t i = 0; i < block->clause_count; i++) {
    struct catch_clause clause = read_catch_clause(&reader);
    if (!clause.takes_all)
      match(builder, block, clause.tag);
    if (clause.passes_reference)
      push_exception(builder, block);
    build_branch(builder, block_at(builder, clause.label + 1));
    if (clause.takes_all)
      return false;
    start_other_arm(builder, block);
  }
  return true;
}

void finish_try(struct form_builder *builder, struct block *block,
                const struct wasm_instruction *end) {
  if (!block->is_landed_at)
    return;
  bool is_uncaught = block->code != WASM_CATCH_ALL;
  if (block->code == WASM_TRY || block->code == WASM_TRY_TABLE) {
    land(builder, block, block - 1 - (end->code == WASM_DELEGATE ? end->index : 0));
    is_uncaught = build_clauses(builder, block);
  } else if (is_uncaught) {
    start_other_arm(builder, block);
  }
  if (is_uncaught) {
    push_exception(builder, block);
    throw_top(builder, WASM_THROW_REF, 0, 1);
  } else if (!builder->unreachable) {
    build_branch(builder, block);
  }
  if (block->has_set_aside)
    exchange_lists(builder);
}

void build_exception(struct form_builder *builder, const struct wasm_instruction *instruction) {
  uint32_t index = instruction->index;
  switch (instruction->code) {
  case WASM_THROW:
    throw_top(builder, WASM_THROW, index,
              module_tag_type(builder->module, index)->parameters.count);
    break;
  case WASM_RETHROW:
    push_exception(builder, block_at(builder, index));
    __attribute__((fallthrough));
  case WASM_THROW_REF:
    throw_top(builder, WASM_THROW_REF, 0, 1);
    break;
  default:
    build_catch(builder, block_at(builder, 0), instruction);
  }
}

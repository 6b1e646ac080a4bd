// Checks blocks, branches, calls and exceptions.
#include "vm/module/validate_stack.h"

#include <string.h>

// ---- Blocks and branches ----

static void open_block(struct validator *validator, unsigned code, struct stack_effect effect) {
  reader_check_limit(&validator->reader, validator->blocks.count, LIMIT_NESTING, "nested blocks");
  *ARRAY_PUSH(validator->reader.guard, validator->blocks) =
      (struct validator_block){code, effect, validator->operands.count, false};
  push_all(validator, effect.parameters);
}

static struct validator_block close_block(struct validator *validator) {
  struct validator_block block = *ARRAY_LAST(validator->blocks);
  pop_all(validator, block.effect.results);
  if (validator->operands.count != block.height)
    mismatch(validator, "the end of the block", "more values");
  validator->blocks.count--;
  return block;
}

static void check_else(struct validator *validator) {
  if (ARRAY_LAST(validator->blocks)->code != WASM_IF)
    reader_fail(&validator->reader, VMLAB_MALFORMED, "else without if");
  open_block(validator, WASM_ELSE, close_block(validator).effect);
}

static void check_end(struct validator *validator) {
  if (ARRAY_LAST(validator->blocks)->code == WASM_IF)
    check_else(validator); // a missing else is an empty one
  push_all(validator, close_block(validator).effect.results);
}

static void become_unreachable(struct validator *validator) {
  struct validator_block *block = ARRAY_LAST(validator->blocks);
  validator->operands.count = block->height;
  block->unreachable = true;
}

static struct type_list label_types(const struct validator *validator, uint32_t depth) {
  check_index(&validator->reader, depth, validator->blocks.count, "label");
  const struct validator_block *block = ARRAY_LAST(validator->blocks) - depth;
  return block->code == WASM_LOOP ? block->effect.parameters : block->effect.results;
}

static void check_branch_table(struct validator *validator, uint32_t count) {
  pop(validator, TYPE_i32);
  size_t height = validator->operands.count;
  uint32_t arity = 0;
  for (uint64_t i = 0; i <= count; i++) {
    struct type_list types = label_types(validator, read_u32(&validator->reader));
    if (i > 0 && types.count != arity)
      mismatch(validator, "br_table labels of one arity", "several");
    arity = types.count;
    pop_all(validator, types);
    validator->operands.count = height;
  }
  become_unreachable(validator);
}

// ---- Calls ----

static const struct function_type *pop_callee(struct validator *validator, uint32_t type,
                                              uint32_t table) {
  const vmlab_module *module = validator->module;
  check_index(&validator->reader, table, module->tables.count, "table");
  check_index(&validator->reader, type, module->types.count, "type");
  if (module->tables.items[table].element != TYPE_funcref)
    mismatch(validator, "a table of funcref", "one of another type");
  pop(validator, TYPE_i32);
  return &module->types.items[type];
}

static bool same_types(const uint8_t *types, struct type_list list) {
  return list.count == 0 || memcmp(types, list.types, list.count) == 0;
}

static void check_call(struct validator *validator, const struct wasm_instruction *instruction) {
  const vmlab_module *module = validator->module;
  unsigned code = instruction->code;
  uint32_t index = instruction->index;
  const struct function_type *type =
      code == WASM_CALL || code == WASM_RETURN_CALL
          ? module_function_type(
                module, check_index(&validator->reader, index, module->functions.count, "function"))
          : pop_callee(validator, index, instruction->second);
  apply(validator, type->parameters, type->results);
  if (code < WASM_RETURN_CALL)
    return;
  struct type_list results = validator->blocks.items->effect.results;
  if (results.count != type->results.count || !same_types(results.types, type->results))
    mismatch(validator, "a tail call with the function's own results", "others");
  become_unreachable(validator);
}

// ---- Exceptions ----

static struct type_list payload_of(const struct validator *validator, uint32_t tag) {
  check_index(&validator->reader, tag, validator->module->tags.count, "tag");
  return module_tag_type(validator->module, tag)->parameters;
}

static void check_catch_clauses(struct validator *validator,
                                const struct wasm_instruction *instruction) {
  struct reader reader = validator->reader;
  reader.at = instruction->bytes;
  for (uint32_t i = 0; i < instruction->second; i++) {
    struct catch_clause clause = read_catch_clause(&reader);
    struct type_list label = label_types(validator, clause.label);
    struct type_list payload =
        clause.takes_all ? (struct type_list){0} : payload_of(validator, clause.tag);
    count_values(validator, payload.count);
    if (label.count != payload.count + clause.passes_reference ||
        !same_types(label.types, payload) ||
        (clause.passes_reference && label.types[payload.count] != TYPE_exnref))
      mismatch(validator, "a label that takes what is caught", "another");
  }
}

static void check_catch(struct validator *validator, const struct wasm_instruction *instruction) {
  unsigned code = instruction->code;
  unsigned before = ARRAY_LAST(validator->blocks)->code;
  if (before != WASM_TRY && (before != WASM_CATCH || code == WASM_DELEGATE))
    reader_fail(&validator->reader, VMLAB_MALFORMED, "catch or delegate without try");
  struct stack_effect effect = {.results = close_block(validator).effect.results};
  if (code == WASM_DELEGATE) {
    label_types(validator, instruction->index);
    push_all(validator, effect.results);
    return;
  }
  if (code == WASM_CATCH)
    effect.parameters = payload_of(validator, instruction->index);
  open_block(validator, code, effect);
}

static void check_throw(struct validator *validator, unsigned code, uint32_t index) {
  if (code == WASM_THROW) {
    pop_all(validator, payload_of(validator, index));
  } else if (code == WASM_THROW_REF) {
    pop(validator, TYPE_exnref);
  } else {
    label_types(validator, index);
    unsigned target = (ARRAY_LAST(validator->blocks) - index)->code;
    if (target != WASM_CATCH && target != WASM_CATCH_ALL)
      reader_fail(&validator->reader, VMLAB_INVALID, "invalid rethrow label");
  }
  become_unreachable(validator);
}

// ---- Any of them ----

void validator_open_function(struct validator *validator, struct type_list results) {
  open_block(validator, WASM_BLOCK, (struct stack_effect){.results = results});
}

void validator_check_control(struct validator *validator,
                             const struct wasm_instruction *instruction) {
  const vmlab_module *module = validator->module;
  uint32_t index = instruction->index;
  switch (instruction->code) {
  case WASM_UNREACHABLE:
    become_unreachable(validator);
    break;
  case WASM_TRY_TABLE:
  case WASM_TRY:
    validator->function->catches = true;
    check_catch_clauses(validator, instruction);
    __attribute__((fallthrough));
  case WASM_BLOCK ... WASM_IF: {
    struct stack_effect effect = block_effect(&validator->reader, module, instruction);
    if (instruction->code == WASM_IF)
      pop(validator, TYPE_i32);
    pop_all(validator, effect.parameters);
    open_block(validator, instruction->code, effect);
    break;
  }
  case WASM_ELSE:
    check_else(validator);
    break;
  case WASM_END:
    check_end(validator);
    break;
  case WASM_RETURN:
    index = (uint32_t)validator->blocks.count - 1;
    __attribute__((fallthrough));
  case WASM_BR:
    pop_all(validator, label_types(validator, index));
    become_unreachable(validator);
    break;
  case WASM_BR_IF:
    pop(validator, TYPE_i32);
    apply(validator, label_types(validator, index), label_types(validator, index));
    break;
  case WASM_BR_TABLE:
    check_branch_table(validator, index);
    break;
  case WASM_CALL ... WASM_RETURN_CALL_INDIRECT:
    check_call(validator, instruction);
    break;
  case WASM_CATCH:
  case WASM_CATCH_ALL:
  case WASM_DELEGATE:
    check_catch(validator, instruction);
    break;
  case WASM_THROW ... WASM_THROW_REF:
    check_throw(validator, instruction->code, index);
    break;
  default: // nop
    break;
  }
}

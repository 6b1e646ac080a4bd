#include "vm/module/validate.h"

#include "vm/base/limits.h"

#include <stdlib.h>
#include <string.h>

static const char *const type_names[] = {"i32",     "i64",       "f32",    "f64",
                                         "funcref", "externref", "a value"};

_Noreturn static void mismatch(const struct validator *validator, const char *expected,
                               const char *found) {
  reader_fail(&validator->reader, VMLAB_INVALID, "type mismatch: expected %s, found %s", expected,
              found);
}

static void count_values(struct validator *validator, uint64_t count) {
  validator->values += count;
  reader_check_limit(&validator->reader, validator->values,
                     LIMIT_VALUES_FREE + (LIMIT_VALUES_PER_BYTE * validator->module->size),
                     "locals and passed values for a module of this size");
}

// ---- The operand stack ----

static void push(struct validator *validator, enum type type) {
  if (validator->operands.count == LIMIT_OPERANDS)
    reader_check_limit(&validator->reader, LIMIT_OPERANDS + 1, LIMIT_OPERANDS, "operands");
  *ARRAY_PUSH(validator->reader.guard, validator->operands) = (uint8_t)type;
}

static enum type pop(struct validator *validator, enum type expected) {
  const struct validator_block *block = ARRAY_LAST(validator->blocks);
  if (validator->operands.count == block->height) {
    if (!block->unreachable)
      mismatch(validator, type_names[expected], "nothing");
    return TYPE_UNKNOWN;
  }
  enum type found = validator->operands.items[--validator->operands.count];
  if (found != expected && found != TYPE_UNKNOWN && expected != TYPE_UNKNOWN)
    mismatch(validator, type_names[expected], type_names[found]);
  return found;
}

static void push_all(struct validator *validator, struct type_list list) {
  if (list.count > 1)
    count_values(validator, list.count);
  for (uint32_t i = 0; i < list.count; i++)
    push(validator, list.types[i]);
}

static void pop_all(struct validator *validator, struct type_list list) {
  if (list.count > 1)
    count_values(validator, list.count);
  for (uint32_t i = list.count; i-- > 0;)
    pop(validator, list.types[i]);
}

static void apply(struct validator *validator, struct type_list taken, struct type_list left) {
  pop_all(validator, taken);
  push_all(validator, left);
}

// ---- Control ----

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

static void check_call_indirect(struct validator *validator, uint32_t type, uint32_t table) {
  const vmlab_module *module = validator->module;
  check_index(&validator->reader, table, module->tables.count, "table");
  check_index(&validator->reader, type, module->types.count, "type");
  if (module->tables.items[table].element != TYPE_funcref)
    mismatch(validator, "a table of funcref", "one of externref");
  pop(validator, TYPE_i32);
  apply(validator, module->types.items[type].parameters, module->types.items[type].results);
}

static void check_control(struct validator *validator, const struct wasm_instruction *instruction) {
  const vmlab_module *module = validator->module;
  uint32_t index = instruction->index;
  switch (instruction->code) {
  case WASM_UNREACHABLE:
    become_unreachable(validator);
    break;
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
  case WASM_CALL: {
    check_index(&validator->reader, index, module->functions.count, "function");
    const struct function_type *type = module_function_type(module, index);
    apply(validator, type->parameters, type->results);
    break;
  }
  case WASM_CALL_INDIRECT:
    check_call_indirect(validator, index, instruction->second);
    break;
  default: // nop
    break;
  }
}

// ---- Everything else ----

static void check_operator(struct validator *validator,
                           const struct wasm_instruction *instruction) {
  struct operator_info info = operator_info[instruction->code];
  if (info.bytes) {
    check_index(&validator->reader, 0, validator->module->memories.count, "memory");
    if (instruction->second > (uint32_t)__builtin_ctz(info.bytes))
      reader_fail(&validator->reader, VMLAB_INVALID, "alignment must not be larger than natural");
  }
  pop(validator, info.operand);
  if (info.class == CLASS_BINARY)
    pop(validator, info.operand);
  if (info.class == CLASS_STORE)
    pop(validator, TYPE_i32);
  else
    push(validator, info.result);
}

// `stated` is TYPE_UNKNOWN for the select without a type, which takes numbers only.
static void check_select(struct validator *validator, enum type stated) {
  pop(validator, TYPE_i32);
  enum type second = pop(validator, stated);
  enum type type = second == TYPE_UNKNOWN ? stated : second;
  enum type first = pop(validator, type);
  if (type == TYPE_UNKNOWN)
    type = first;
  if (stated == TYPE_UNKNOWN && type_is_reference(type))
    mismatch(validator, "a number", type_names[type]);
  push(validator, type);
}

static void check_local(struct validator *validator, unsigned code, uint32_t index) {
  check_index(&validator->reader, index, validator->locals.count, "local");
  if (code != WASM_LOCAL_GET)
    pop(validator, validator->locals.items[index]);
  if (code != WASM_LOCAL_SET)
    push(validator, validator->locals.items[index]);
}

static void check_global(struct validator *validator, unsigned code, uint32_t index) {
  check_index(&validator->reader, index, validator->module->globals.count, "global");
  const struct global *global = &validator->module->globals.items[index];
  if (code == WASM_GLOBAL_GET)
    push(validator, global->type);
  else if (global->is_mutable)
    pop(validator, global->type);
  else
    reader_fail(&validator->reader, VMLAB_INVALID, "global is immutable");
}

static void check_value(struct validator *validator, const struct wasm_instruction *instruction) {
  switch (instruction->code) {
  case WASM_LOCAL_GET ... WASM_LOCAL_TEE:
    check_local(validator, instruction->code, instruction->index);
    break;
  case WASM_GLOBAL_GET:
  case WASM_GLOBAL_SET:
    check_global(validator, instruction->code, instruction->index);
    break;
  case WASM_I32_CONST ... WASM_F64_CONST:
  case WASM_REF_NULL:
    push(validator, instruction->type);
    break;
  case WASM_DROP:
    pop(validator, TYPE_UNKNOWN);
    break;
  case WASM_SELECT:
  case WASM_SELECT_TYPED:
    check_select(validator, instruction->code == WASM_SELECT ? TYPE_UNKNOWN : instruction->type);
    break;
  case WASM_I32_EQZ:
  case WASM_I64_EQZ:
    pop(validator, instruction->code == WASM_I32_EQZ ? TYPE_i32 : TYPE_i64);
    push(validator, TYPE_i32);
    break;
  case WASM_REF_IS_NULL: {
    enum type found = pop(validator, TYPE_UNKNOWN);
    if (found < TYPE_funcref)
      mismatch(validator, "a reference", type_names[found]);
    push(validator, TYPE_i32);
    break;
  }
  default: {
    uint8_t types[4];
    struct stack_effect effect =
        bulk_effect(&validator->reader, validator->module, instruction, types);
    apply(validator, effect.parameters, effect.results);
  }
  }
}

// ---- Functions ----

static void read_locals(struct validator *validator, struct type_list parameters) {
  struct reader *reader = &validator->reader;
  struct reader ahead = *reader; // first add them up, so that nothing is allocated past the limit
  uint64_t total = parameters.count;
  for (uint32_t left = read_count(&ahead); left > 0; left--) {
    total += read_u32(&ahead);
    read_value_type(&ahead);
  }
  if (total > UINT32_MAX)
    reader_fail(&ahead, VMLAB_MALFORMED, "too many locals");
  reader_check_limit(&ahead, total, LIMIT_LOCALS, "locals");
  count_values(validator, total);

  ARRAY_RESERVE(reader->guard, validator->locals, total + 1);
  memcpy(validator->locals.items, parameters.types, parameters.count);
  validator->locals.count = parameters.count;
  for (uint32_t left = read_count(reader); left > 0; left--) {
    uint32_t count = read_u32(reader);
    memset(validator->locals.items + validator->locals.count, read_value_type(reader), count);
    validator->locals.count += count;
  }
}

static void validate_function(struct validator *validator, const struct function_type *type) {
  read_locals(validator, type->parameters);
  validator->operands.count = 0;
  open_block(validator, WASM_BLOCK, (struct stack_effect){.results = type->results});
  while (validator->blocks.count > 0) {
    struct wasm_instruction instruction;
    read_instruction(&validator->reader, &instruction);
    if (operator_info[instruction.code].class != CLASS_NONE)
      check_operator(validator, &instruction);
    else if (instruction.code <= WASM_CALL_INDIRECT)
      check_control(validator, &instruction);
    else
      check_value(validator, &instruction);
  }
  if (validator->reader.at != validator->reader.end)
    reader_fail(&validator->reader, VMLAB_MALFORMED, "bytes follow the end of a function");
}

void validate_functions(struct validator *validator, const vmlab_module *module,
                        struct guard *guard) {
  validator->module = module;
  for (uint32_t i = module->imported[EXTERNAL_FUNCTION]; i < module->functions.count; i++) {
    validator->reader = module_body(module, i, guard);
    validate_function(validator, module_function_type(module, i));
  }
}

void validator_release(struct validator *validator) {
  free(validator->locals.items);
  free(validator->operands.items);
  free(validator->blocks.items);
}

// Checks function bodies: their locals, and the instructions that only compute.
#include "vm/module/validate_stack.h"

#include <stdlib.h>
#include <string.h>

// ---- Instructions ----

static void check_access(const struct validator *validator, uint32_t alignment, unsigned bytes) {
  check_index(&validator->reader, 0, validator->module->memories.count, "memory");
  if (alignment > (uint32_t)__builtin_ctz(bytes))
    reader_fail(&validator->reader, VMLAB_INVALID, "alignment must not be larger than natural");
}

static void check_vector(struct validator *validator, const struct wasm_instruction *instruction) {
  struct vector_info info = vector_info[instruction->vector];
  if (vector_accesses_memory(info.class))
    check_access(validator, instruction->second, info.bytes);
  uint8_t types[4];
  struct stack_effect effect = vector_effect(instruction->vector, types);
  apply(validator, effect.parameters, effect.results);
}

static void check_operator(struct validator *validator,
                           const struct wasm_instruction *instruction) {
  struct operator_info info = operator_info[instruction->code];
  if (info.bytes)
    check_access(validator, instruction->second, info.bytes);
  pop(validator, info.operand);
  if (info.class == CLASS_BINARY)
    pop(validator, info.operand);
  if (info.class == CLASS_STORE)
    pop(validator, TYPE_i32);
  else
    push(validator, info.result);
}

// `stated` is TYPE_UNKNOWN for the select without a type, which takes no references.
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
  case WASM_VECTOR:
    check_vector(validator, instruction);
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
  ARRAY_RESERVE(validator->reader.guard, validator->operands, 1);
  validator->operands.count = 0;
  validator_open_function(validator, type->results);
  while (validator->blocks.count > 0) {
    validator_skim(validator);
    struct wasm_instruction instruction;
    read_instruction(&validator->reader, &instruction);
    if (operator_info[instruction.code].class != CLASS_NONE)
      check_operator(validator, &instruction);
    else if (instruction.code <= WASM_CATCH_ALL || instruction.code == WASM_TRY_TABLE)
      validator_check_control(validator, &instruction);
    else
      check_value(validator, &instruction);
  }
  if (validator->reader.at != validator->reader.end)
    reader_fail(&validator->reader, VMLAB_MALFORMED, "bytes follow the end of a function");
}

void validate_functions(struct validator *validator, const vmlab_module *module, uint32_t first,
                        uint32_t end, struct guard *guard) {
  validator->module = module;
  for (uint32_t i = first; i < end; i++) {
    validator->function = &module->functions.items[i];
    validator->reader = module_body(module, i, guard);
    validate_function(validator, module_function_type(module, i));
  }
}

void validator_release(struct validator *validator) {
  free(validator->locals.items);
  free(validator->operands.items);
  free(validator->blocks.items);
}

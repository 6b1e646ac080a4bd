#include "vm/module/instruction.h"

#include <string.h>

_Noreturn static void fail_on_code(const struct reader *reader, unsigned code) {
  switch (code) {
  case 0x14:
  case 0x15:
  case 0xd3 ... 0xd6:
    reader_refuse(reader, "GC (typed function references)");
  case 0xfb:
    reader_refuse(reader, "GC");
  case 0xfe:
    reader_refuse(reader, "threads (atomics)");
  default:
    reader_fail(reader, VMLAB_MALFORMED, "illegal opcode 0x%02x", code);
  }
}

static unsigned read_code(struct reader *reader) {
  enum { PREFIX = 0xfc };
  unsigned code = read_byte(reader);
  if (code < OPERATOR_SATURATING || code == WASM_VECTOR)
    return code;
  if (code != PREFIX)
    fail_on_code(reader, code);
  uint32_t rest = read_u32(reader);
  if (rest > WASM_TABLE_FILL - OPERATOR_SATURATING)
    reader_fail(reader, VMLAB_MALFORMED, "illegal opcode 0xfc %u", rest);
  return OPERATOR_SATURATING + rest;
}

static void read_block_type(struct reader *reader, struct wasm_instruction *instruction) {
  uint8_t first = peek_byte(reader);
  if (first == EMPTY_BLOCK_TYPE) {
    reader->at++;
  } else if (first > EMPTY_BLOCK_TYPE && first < 0x80) {
    instruction->block = BLOCK_SINGLE;
    instruction->type = read_value_type(reader);
  } else {
    int64_t index = read_signed(reader, 33);
    if (index < 0)
      reader_fail(reader, VMLAB_MALFORMED, "malformed block type");
    instruction->block = BLOCK_INDEXED;
    instruction->index = (uint32_t)index;
  }
}

static void read_memory_zero(struct reader *reader) {
  if (read_byte(reader) != 0)
    reader_fail(reader, VMLAB_MALFORMED, "zero byte expected");
}

static uint64_t read_constant_bits(struct reader *reader, enum type type) {
  if (type == TYPE_i32)
    return (uint32_t)read_signed(reader, 32);
  if (type == TYPE_i64)
    return (uint64_t)read_signed(reader, 64);
  return read_fixed(reader, type == TYPE_f32 ? sizeof(f32) : sizeof(f64));
}

struct catch_clause read_catch_clause(struct reader *reader) {
  enum { PASSES_REFERENCE = 1, TAKES_ALL = 2, ALL_FLAGS = 3 };
  uint8_t flags = read_byte(reader);
  if (flags > ALL_FLAGS)
    reader_fail(reader, VMLAB_MALFORMED, "malformed catch clause");
  struct catch_clause clause = {flags & TAKES_ALL, flags & PASSES_REFERENCE, 0, 0};
  clause.tag = clause.takes_all ? 0 : read_u32(reader);
  clause.label = read_u32(reader);
  return clause;
}

static void read_try_table(struct reader *reader, struct wasm_instruction *instruction) {
  read_block_type(reader, instruction);
  instruction->second = read_count(reader);
  instruction->bytes = reader->at;
  for (uint32_t i = 0; i < instruction->second; i++)
    read_catch_clause(reader);
}

void read_instruction(struct reader *reader, struct wasm_instruction *instruction) {
  unsigned code = read_code(reader);
  *instruction = (struct wasm_instruction){.code = code};
  switch (code) {
  case WASM_BLOCK ... WASM_IF:
  case WASM_TRY:
    read_block_type(reader, instruction);
    break;
  case WASM_TRY_TABLE:
    read_try_table(reader, instruction);
    break;
  case WASM_VECTOR:
    read_vector_instruction(reader, instruction);
    break;
  case WASM_CATCH ... WASM_RETHROW:
  case WASM_DELEGATE:
  case WASM_RETURN_CALL:
  case WASM_BR:
  case WASM_BR_IF:
  case WASM_CALL:
  case WASM_LOCAL_GET ... WASM_TABLE_SET:
  case WASM_REF_FUNC:
  case WASM_DATA_DROP:
  case WASM_ELEM_DROP:
  case WASM_TABLE_GROW ... WASM_TABLE_FILL:
    instruction->index = read_u32(reader);
    break;
  case WASM_BR_TABLE:
    instruction->index = read_count(reader);
    break;
  case WASM_CALL_INDIRECT:
  case WASM_RETURN_CALL_INDIRECT:
  case WASM_TABLE_INIT:
  case WASM_TABLE_COPY:
    instruction->index = read_u32(reader);
    instruction->second = read_u32(reader);
    break;
  case OPERATOR_i32_load ... OPERATOR_i64_store32:
    instruction->second = read_u32(reader);
    instruction->index = read_u32(reader);
    break;
  case WASM_SELECT_TYPED:
    if (read_u32(reader) != 1)
      reader_fail(reader, VMLAB_INVALID, "invalid result arity of select");
    instruction->type = read_value_type(reader);
    break;
  case WASM_I32_CONST ... WASM_F64_CONST:
    instruction->type = (enum type)(code - WASM_I32_CONST);
    instruction->bits = read_constant_bits(reader, instruction->type);
    break;
  case WASM_REF_NULL:
    instruction->type = read_reference_type(reader);
    break;
  case WASM_MEMORY_INIT:
    instruction->index = read_u32(reader);
    read_memory_zero(reader);
    break;
  case WASM_MEMORY_COPY:
    read_memory_zero(reader);
    read_memory_zero(reader);
    break;
  case WASM_MEMORY_SIZE:
  case WASM_MEMORY_GROW:
  case WASM_MEMORY_FILL:
    read_memory_zero(reader);
    break;
  case WASM_UNREACHABLE:
  case WASM_NOP:
  case WASM_ELSE:
  case WASM_CATCH_ALL:
  case WASM_THROW_REF:
  case WASM_END:
  case WASM_RETURN:
  case WASM_DROP:
  case WASM_SELECT:
  case WASM_I32_EQZ:
  case WASM_I64_EQZ:
  case WASM_REF_IS_NULL:
    break;
  default:
    if (operator_info[code].class == CLASS_NONE)
      fail_on_code(reader, code);
  }
}

struct stack_effect block_effect(const struct reader *reader, const vmlab_module *module,
                                 const struct wasm_instruction *instruction) {
  static const uint8_t each_type[] = {TYPE_i32,  TYPE_i64,     TYPE_f32,       TYPE_f64,
                                      TYPE_v128, TYPE_funcref, TYPE_externref, TYPE_exnref};
  if (instruction->block != BLOCK_INDEXED)
    return (struct stack_effect){
        .results = {&each_type[instruction->type], instruction->block == BLOCK_SINGLE}};
  check_index(reader, instruction->index, module->types.count, "type");
  const struct function_type *type = &module->types.items[instruction->index];
  return (struct stack_effect){type->parameters, type->results};
}

// ---- Whole memories, tables and segments ----

static enum type table_type(const struct reader *reader, const vmlab_module *module,
                            uint32_t index) {
  return module->tables.items[check_index(reader, index, module->tables.count, "table")].element;
}

static enum type segment_type(const struct reader *reader, const vmlab_module *module,
                              uint32_t index) {
  check_index(reader, index, module->elements.count, "elem segment");
  return module->elements.items[index].type;
}

static void check_data_index(const struct reader *reader, const vmlab_module *module,
                             uint32_t index) {
  if (!module->has_data_count)
    reader_fail(reader, VMLAB_MALFORMED, "data count section required");
  check_index(reader, index, module->data_count, "data segment");
}

// Checks the immediates, and returns the type of the references that the instruction moves.
static enum type check_bulk_immediates(const struct reader *reader, const vmlab_module *module,
                                       const struct wasm_instruction *instruction) {
  uint32_t index = instruction->index;
  switch (instruction->code) {
  case WASM_DATA_DROP:
    check_data_index(reader, module, index);
    return TYPE_UNKNOWN;
  case WASM_MEMORY_INIT:
    check_data_index(reader, module, index);
    __attribute__((fallthrough));
  case WASM_MEMORY_SIZE:
  case WASM_MEMORY_GROW:
  case WASM_MEMORY_COPY:
  case WASM_MEMORY_FILL:
    check_index(reader, 0, module->memories.count, "memory");
    return TYPE_UNKNOWN;
  case WASM_REF_FUNC:
    check_index(reader, index, module->functions.count, "function");
    if (!module->functions.items[index].declared)
      reader_fail(reader, VMLAB_INVALID, "undeclared function reference");
    return TYPE_funcref;
  case WASM_ELEM_DROP:
  case WASM_TABLE_INIT:
    return segment_type(reader, module, index);
  default:
    return table_type(reader, module, index);
  }
}

struct stack_effect bulk_effect(const struct reader *reader, const vmlab_module *module,
                                const struct wasm_instruction *instruction, uint8_t types[4]) {
  // Signatures, with r for the table's kind of reference.
  static const char *const shapes[OPERATOR_LIMIT] = {
      [WASM_MEMORY_SIZE] = ":i",   [WASM_MEMORY_GROW] = "i:i",  [WASM_MEMORY_INIT] = "iii:",
      [WASM_MEMORY_COPY] = "iii:", [WASM_MEMORY_FILL] = "iii:", [WASM_DATA_DROP] = ":",
      [WASM_TABLE_GET] = "i:r",    [WASM_TABLE_SET] = "ir:",    [WASM_TABLE_INIT] = "iii:",
      [WASM_TABLE_COPY] = "iii:",  [WASM_TABLE_GROW] = "ri:i",  [WASM_TABLE_SIZE] = ":i",
      [WASM_TABLE_FILL] = "iri:",  [WASM_ELEM_DROP] = ":",      [WASM_REF_FUNC] = ":r",
  };
  enum type reference = check_bulk_immediates(reader, module, instruction);
  bool names_two = instruction->code == WASM_TABLE_INIT || instruction->code == WASM_TABLE_COPY;
  if (names_two && table_type(reader, module, instruction->second) != reference)
    reader_fail(reader, VMLAB_INVALID, "type mismatch between a table and its source");

  const char *shape = shapes[instruction->code];
  uint32_t parameters = (uint32_t)strcspn(shape, ":");
  uint32_t count = 0;
  for (; *shape; shape++)
    if (*shape != ':')
      types[count++] = *shape == 'r' ? reference : TYPE_i32;
  return (struct stack_effect){{types, parameters}, {types + parameters, count - parameters}};
}

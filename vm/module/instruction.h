// Decodes one WebAssembly instruction, for the validator and for the builder of the shared form.
#ifndef VM_MODULE_INSTRUCTION_H
#define VM_MODULE_INSTRUCTION_H

#include "vm/module/module.h"
#include "vm/module/operators.h"
#include "vm/module/vector_operators.h"

// The codes that are not in vm/module/operators.h. Prefixed ones follow the saturating conversions.
enum wasm_code {
  WASM_UNREACHABLE = 0x00,
  WASM_NOP = 0x01,
  WASM_BLOCK = 0x02,
  WASM_LOOP = 0x03,
  WASM_IF = 0x04,
  WASM_ELSE = 0x05,
  WASM_TRY = 0x06,
  WASM_CATCH = 0x07,
  WASM_THROW = 0x08,
  WASM_RETHROW = 0x09,
  WASM_THROW_REF = 0x0a,
  WASM_END = 0x0b,
  WASM_BR = 0x0c,
  WASM_BR_IF = 0x0d,
  WASM_BR_TABLE = 0x0e,
  WASM_RETURN = 0x0f,
  WASM_CALL = 0x10,
  WASM_CALL_INDIRECT = 0x11,
  WASM_RETURN_CALL = 0x12,
  WASM_RETURN_CALL_INDIRECT = 0x13,
  WASM_DELEGATE = 0x18,
  WASM_CATCH_ALL = 0x19,
  WASM_DROP = 0x1a,
  WASM_SELECT = 0x1b,
  WASM_SELECT_TYPED = 0x1c,
  WASM_TRY_TABLE = 0x1f,
  WASM_LOCAL_GET = 0x20,
  WASM_LOCAL_SET = 0x21,
  WASM_LOCAL_TEE = 0x22,
  WASM_GLOBAL_GET = 0x23,
  WASM_GLOBAL_SET = 0x24,
  WASM_TABLE_GET = 0x25,
  WASM_TABLE_SET = 0x26,
  WASM_MEMORY_SIZE = 0x3f,
  WASM_MEMORY_GROW = 0x40,
  WASM_I32_CONST = 0x41,
  WASM_I64_CONST = 0x42,
  WASM_F32_CONST = 0x43,
  WASM_F64_CONST = 0x44,
  WASM_I32_EQZ = 0x45,
  WASM_I64_EQZ = 0x50,
  WASM_REF_NULL = 0xd0,
  WASM_REF_IS_NULL = 0xd1,
  WASM_REF_FUNC = 0xd2,
  WASM_MEMORY_INIT = OPERATOR_SATURATING + 8,
  WASM_DATA_DROP = OPERATOR_SATURATING + 9,
  WASM_MEMORY_COPY = OPERATOR_SATURATING + 10,
  WASM_MEMORY_FILL = OPERATOR_SATURATING + 11,
  WASM_TABLE_INIT = OPERATOR_SATURATING + 12,
  WASM_ELEM_DROP = OPERATOR_SATURATING + 13,
  WASM_TABLE_COPY = OPERATOR_SATURATING + 14,
  WASM_TABLE_GROW = OPERATOR_SATURATING + 15,
  WASM_TABLE_SIZE = OPERATOR_SATURATING + 16,
  WASM_TABLE_FILL = OPERATOR_SATURATING + 17,
  WASM_VECTOR = 0xfd, // the prefix of an enum vector_code
};

// Catching takes up to three services, which borrow the codes of instructions that need none.
enum {
  SERVICE_TAKE_EXCEPTION = WASM_TRY, // gives the exception that has just landed
  SERVICE_HAS_TAG = WASM_CATCH,      // whether an exception has the tag
  SERVICE_UNPACK = WASM_CATCH_ALL,   // gives an exception's payload
};

enum { EMPTY_BLOCK_TYPE = 0x40 };

struct wasm_instruction {
  unsigned code;   // an enum wasm_code or an enum operator_code
  enum type type;  // of a constant, a null, a typed select, or a block's single result
  uint32_t index;  // the first immediate; a load's or store's offset; br_table's count
  uint32_t second; // the second immediate; a load's or store's alignment
  union {
    uint64_t bits; // a constant
    const uint8_t
        *bytes; // a vector constant, the lanes of a shuffle, or the clauses of a try_table
  };
  uint8_t vector, lane; // an enum vector_code, and the lane that it names
  enum { BLOCK_EMPTY, BLOCK_SINGLE, BLOCK_INDEXED } block;
};

static inline bool opens_block(unsigned code) {
  return (code >= WASM_BLOCK && code <= WASM_IF) || code == WASM_TRY || code == WASM_TRY_TABLE;
}

static inline bool closes_block(unsigned code) {
  return code == WASM_END || code == WASM_DELEGATE;
}

static inline bool divides_block(unsigned code) {
  return code == WASM_ELSE || code == WASM_CATCH || code == WASM_CATCH_ALL;
}

// Leaves br_table's `index` + 1 labels for the caller to read.
void read_instruction(struct reader *reader, struct wasm_instruction *instruction);

// A try_table has `second` of these.
struct catch_clause {
  bool takes_all, passes_reference;
  uint32_t tag, label;
};

struct catch_clause read_catch_clause(struct reader *reader);

// What an instruction takes from the operand stack and leaves there.
struct stack_effect {
  struct type_list parameters, results;
};

// For an instruction that opens a block.
struct stack_effect block_effect(const struct reader *reader, const vmlab_module *module,
                                 const struct wasm_instruction *instruction);

// For the instructions on whole memories, tables and segments. It checks their indices.
// `types` is room for the lists that it returns.
struct stack_effect bulk_effect(const struct reader *reader, const vmlab_module *module,
                                const struct wasm_instruction *instruction, uint8_t types[4]);

// vector_instructions.c
void read_vector_instruction(struct reader *reader, struct wasm_instruction *instruction);
struct stack_effect vector_effect(enum vector_code code, uint8_t types[4]);

#endif

// What a module may ask for. docs/webassembly.md lists these for users.
#ifndef VM_BASE_LIMITS_H
#define VM_BASE_LIMITS_H

enum {
  LIMIT_MODULE_BYTES = 256 << 20,
  LIMIT_FUNCTION_BYTES = 32 << 20,
  LIMIT_TYPES = 1000000,
  LIMIT_FUNCTIONS = 1000000,
  LIMIT_IMPORTS = 100000,
  LIMIT_EXPORTS = 100000,
  LIMIT_GLOBALS = 1000000,
  LIMIT_TAGS = 1000000,
  LIMIT_TABLES = 1000,
  LIMIT_SEGMENTS = 100000,
  LIMIT_ARITY = 1000,   // parameters, and results, of one type
  LIMIT_LOCALS = 50000, // of one function, with its parameters
  LIMIT_NESTING = 100000,
  LIMIT_OPERANDS = 100000,        // the height of the operand stack
  LIMIT_CONSTANT_OPERANDS = 1000, // likewise, in a constant expression
  LIMIT_TABLE_ELEMENTS =
      10000000, // in all the tables that a module declares; also where growth stops
  LIMIT_MEMORY_PAGES = 65536,

  // A few bytes can declare 50,000 locals or pass 1,000 values. So that loading stays in step with
  // size, a module's locals and passed values together are limited to this many...
  LIMIT_VALUES_FREE = 1000000,
  LIMIT_VALUES_PER_BYTE = 4, // ...and this many more for each of its bytes

  LIMIT_CODE_BYTES = 1 << 30, // an encoded program: jumps are 32-bit offsets
  DEFAULT_STACK_BYTES = 8 << 20,
  LIMIT_FRAME_SLOTS = 1 << 18,      // a quarter of that
  LIMIT_EXCEPTION_BYTES = 64 << 20, // for the exceptions that a store's guests still hold
  LIMIT_HOST_NESTING = 200,         // calls into the guest from within host functions
};

#endif

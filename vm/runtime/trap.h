// The causes of traps, in the specification's words. Two are Cascade's alone.
#ifndef VM_RUNTIME_TRAP_H
#define VM_RUNTIME_TRAP_H

#define TRAPS(X)                                          \
  X(UNREACHABLE, "unreachable executed")                  \
  X(DIVIDE_BY_ZERO, "integer divide by zero")             \
  X(INTEGER_OVERFLOW, "integer overflow")                 \
  X(INVALID_CONVERSION, "invalid conversion to integer")  \
  X(MEMORY_BOUNDS, "out of bounds memory access")         \
  X(TABLE_BOUNDS, "out of bounds table access")           \
  X(UNDEFINED_ELEMENT, "undefined element")               \
  X(UNINITIALIZED_ELEMENT, "uninitialized element")       \
  X(INDIRECT_TYPE, "indirect call type mismatch")         \
  X(FLOAT_DIVIDE_BY_ZERO, "division by zero")             \
  X(BUFFER_BOUNDS, "index out of bounds")                 \
  X(NULL_EXCEPTION, "null exception reference")           \
  X(UNCAUGHT, "uncaught exception")                       \
  X(TOO_MANY_EXCEPTIONS, "no room for another exception") \
  X(STACK_EXHAUSTED, "call stack exhausted")

#define TRAP_NAME(name, text) TRAP_##name,
enum trap { TRAP_NONE, TRAPS(TRAP_NAME) };
#undef TRAP_NAME

const char *trap_text(enum trap trap);

#endif

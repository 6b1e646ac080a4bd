// The model's own compact encoding: the opcode indexes a fixed table.
//
// An opcode too large for its field has a prefix before it: opcode 0, and a second opcode field
// with the high bits. A model may have a second table: see vm/code/second_table.h.
//
// Every decoding's header gives the engine these five functions. `dense` is true if the loop wants
// an opcode rather than an address.
#ifndef DISPATCH_DECODINGS_TABLE_H
#define DISPATCH_DECODINGS_TABLE_H

#include "dispatch/decodings/table_codec.h"

#define DECODING_CODEC table_codec
#define DECODING_LAYOUT {.opcode_bits = MODEL_OPCODE_BITS, .unit_bits = MODEL_UNIT_BITS}
#define DECODING_REGISTERS(X) X(const handler_word *, handlers)

#include "vm/handlers/handler.h"

#ifdef MODEL_IN_SECOND_TABLE
#define DECODING_CHANGE_TABLE(vm) change_table(vm, MODEL_IN_SECOND_TABLE(vm))
#else
#define MODEL_IN_SECOND_TABLE(vm) false
#endif

INLINE void change_table(struct vm *vm, bool to_second) {
  const struct table_switching *switching = vm->execution->instance->program->entries_block;
  vm->handlers = to_second ? switching->second : switching->first;
}

// A loop that wants opcodes has no first table, and reads the second only if that is in use. The
// test costs other code about 1%, where a load in every dispatch costs 5%.
INLINE handler_word look_up(const struct vm *vm, uint64_t number, bool dense) {
  if (!dense)
    return vm->handlers[number];
#ifdef DECODING_CHANGE_TABLE
  if (UNLIKELY(vm->handlers))
    return vm->handlers[number];
#endif
  return number;
}

INLINE void decoding_enter(struct vm *vm, const handler_word *handlers) {
  vm->handlers = handlers;
  if (MODEL_IN_SECOND_TABLE(vm))
    change_table(vm, true);
}

// True if the instruction at `pc` is a return that needs no fetch.
INLINE bool decoding_at_return(const struct vm *vm __attribute__((unused))) {
  return false;
}

// The handler of the instruction at `pc`.
INLINE handler_word decoding_fetch(struct vm *vm, bool dense) {
  uint64_t opcode = read_opcode_field(vm->pc, (struct layout)DECODING_LAYOUT);
#ifdef MODEL_HAS_SUBOPCODES // see ROLE_subopcode
  opcode = opcode < OPCODE_COUNT ? opcode : OPCODE_COUNT - 1;
#endif
  return look_up(vm, opcode, dense);
}

// The same, when `pc` is at a prefix. It moves `pc` past that.
INLINE handler_word decoding_fetch_prefixed(struct vm *vm, bool dense) {
  uint64_t opcode = read_prefixed_opcode(vm->pc, (struct layout)DECODING_LAYOUT);
  vm->pc += prefix_bytes((struct layout)DECODING_LAYOUT);
  return look_up(vm, opcode, dense);
}

// What a token of the running instruction means, under a window.
INLINE const struct window_row *decoding_row(const struct vm *vm, uint64_t token) {
  (void)vm, (void)token;
  __builtin_trap();
}

#endif

// Pre-decoded: an instruction is its handler's address, and operands in units of 32 bits. Targets
// are addresses too.
#ifndef DISPATCH_DECODINGS_DIRECT_H
#define DISPATCH_DECODINGS_DIRECT_H

#include "dispatch/engine.h"

extern const struct decoding direct_codec;

#define DECODING_CODEC direct_codec
#define DECODING_LAYOUT \
  {.opcode_bits = 64, .unit_bits = 32, .least_bits = 32, .has_addresses = true}
#define DECODING_REGISTERS(X)

#include "vm/handlers/handler.h"

INLINE void decoding_enter(struct vm *vm, const handler_word *handlers) {
  (void)vm, (void)handlers;
}

INLINE bool decoding_at_return(const struct vm *vm __attribute__((unused))) {
  return false;
}

INLINE handler_word decoding_fetch(struct vm *vm, bool dense __attribute__((unused))) {
  return read_opcode_field(vm->pc, (struct layout)DECODING_LAYOUT);
}

INLINE handler_word decoding_fetch_prefixed(struct vm *vm, bool dense) {
  (void)vm, (void)dense;
  __builtin_trap();
}

INLINE const struct window_row *decoding_row(const struct vm *vm, uint64_t token) {
  (void)vm, (void)token;
  __builtin_trap();
}

#endif

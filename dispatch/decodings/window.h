// The sliding window, after StrangeCPU: the token at `pc` means entries[(pc >> shift) + token], and
// token 0 is return. An entry holds the handler, and a call target or wide literal.
#ifndef DISPATCH_DECODINGS_WINDOW_H
#define DISPATCH_DECODINGS_WINDOW_H

#include "dispatch/engine.h"

extern const struct decoding window_codec;

#define DECODING_CODEC window_codec
#define DECODING_LAYOUT {.opcode_bits = TOKEN_BITS, .unit_bits = 8, .has_entries = true}
// clang-format off
#define DECODING_REGISTERS(X) \
  X(uintptr_t, handler_base)  \
  X(uint64_t, window_shift)   \
  X(uintptr_t, entry)
// clang-format on

#include "vm/handlers/handler.h"

// The stream's address is folded into the bases, so that a dispatch can shift `pc` as it is.
INLINE void decoding_enter(struct vm *vm, const handler_word *handlers __attribute__((unused))) {
  const vmlab_program *program = vm->execution->instance->program;
  vm->window_shift = program->options.window_shift;
  uintptr_t bias = ((uintptr_t)program->stream >> vm->window_shift) * sizeof(uint64_t);
  vm->handler_base = (uintptr_t)program->entries - bias;
  vm->execution->literal_base = (uintptr_t)entry_literals(program) - bias;
  vm->entry = 0;
}

INLINE uint64_t token_at_pc(const struct vm *vm) {
  return read_opcode_field(vm->pc, (struct layout)DECODING_LAYOUT);
}

INLINE bool decoding_at_return(const struct vm *vm) {
  return UNLIKELY(token_at_pc(vm) == 0);
}

INLINE handler_word decoding_fetch(struct vm *vm, bool dense __attribute__((unused))) {
  vm->entry = ((uintptr_t)vm->pc >> vm->window_shift) + token_at_pc(vm);
  return *(const handler_word *)(vm->handler_base + (vm->entry * sizeof(handler_word)));
}

INLINE handler_word decoding_fetch_prefixed(struct vm *vm, bool dense) {
  (void)vm, (void)dense;
  __builtin_trap();
}

INLINE uint64_t decoding_literal(const struct vm *vm) {
  return *(const uint64_t *)(vm->execution->literal_base + (vm->entry * sizeof(uint64_t)));
}

#endif

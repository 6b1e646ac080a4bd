// The sliding window, after StrangeCPU: the token at `pc` means the row (pc >> shift) + token of a
// table, and token 0 is return. See window_table.h.
//
// A window needs no prefix, so that handler is the one that enters a subroutine of factored code.
#ifndef DISPATCH_DECODINGS_WINDOW_H
#define DISPATCH_DECODINGS_WINDOW_H

#include "dispatch/engine.h"

extern const struct decoding window_codec;

#define DECODING_CODEC window_codec
#define DECODING_LAYOUT {.opcode_bits = TOKEN_BITS, .unit_bits = 8, .has_entries = true}
// clang-format off
#define DECODING_REGISTERS(X) \
  X(uintptr_t, table)         \
  X(uintptr_t, origin)        \
  X(uintptr_t, view)
// clang-format on

#include "vm/handlers/handler.h"

// The stream's address is folded into `table`, so that a dispatch can shift `pc` as it is.
INLINE void decoding_enter(struct vm *vm, const handler_word *handlers) {
  const vmlab_program *program = vm->execution->instance->program;
  unsigned shift = program->options.window_shift;
  vm->origin = window_origin(handlers, shift);
  vm->table = (uintptr_t)program->rows -
              (((uintptr_t)program->stream >> shift) * sizeof(struct window_row));
  vm->view = 0;
  vm->execution->stream = program->stream;
}

INLINE uint64_t token_at_pc(const struct vm *vm) {
  return read_opcode_field(vm->pc, (struct layout)DECODING_LAYOUT);
}

INLINE bool decoding_at_return(const struct vm *vm) {
  return UNLIKELY(token_at_pc(vm) == 0);
}

INLINE const struct window_row *decoding_row(const struct vm *vm, uint64_t token) {
  return (const struct window_row *)vm->view + token;
}

// Without the two empty asms, clang's computed goto keeps the shift in a register of its own,
// and moves the load away from its address into the block that the handlers share.
INLINE handler_word decoding_fetch(struct vm *vm, bool dense) {
  __asm__("" : "+r"(vm->origin));
  vm->view = vm->table + (((uintptr_t)vm->pc >> (vm->origin & 63)) * sizeof(struct window_row));
  uint32_t handler = decoding_row(vm, token_at_pc(vm))->handler;
  if (dense)
    return handler;
  handler_word address = vm->origin + handler;
  __asm__("" : "+r"(address));
  return address;
}

// A subroutine neither is empty nor calls, so one return address is all there is to keep.
INLINE handler_word decoding_fetch_prefixed(struct vm *vm, bool dense) {
  uint32_t offset = decoding_row(vm, token_at_pc(vm))->value;
  vm->execution->after_subroutine = vm->pc + (TOKEN_BITS / 8);
  vm->pc = vm->execution->stream + offset;
  return decoding_fetch(vm, dense);
}

#endif

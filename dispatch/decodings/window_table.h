// A window's table, as its encoder, its engines and the disassembler all see it.
//
// Entries take 4 bytes and stand in rows of two. An instruction's token picks a row and means its
// first entry, a handler. An operand's token picks a row and means its second, a value. The two are
// filled apart, and only a call, a subopcode or a 64-bit value takes a whole row.
#ifndef DISPATCH_DECODINGS_WINDOW_TABLE_H
#define DISPATCH_DECODINGS_WINDOW_TABLE_H

#include "dispatch/layout.h"
#include "vm/runtime/program.h"

struct window_row {
  uint32_t handler; // its distance from `window_origin`, or its opcode if the loop has no addresses
  uint32_t value;
};

// It lies below every handler, as a load that extends a sign takes a cycle more.
// A shift takes only the low six bits of its count, so one register serves as this and as that.
INLINE uintptr_t window_origin(const uintptr_t *handlers, unsigned shift) {
  return (handlers ? (handlers[0] & ~(uintptr_t)63) - (1ULL << 31) : 0) | shift;
}

// A number such as an offset is its own token if it is below this, and otherwise has a row in the
// upper half of the window. An address then seldom waits for a second load.
INLINE unsigned window_small_limit(struct layout layout) {
  return 1U << (layout.opcode_bits - 1);
}

INLINE bool window_is_small(struct layout layout, enum role role, uint64_t value_or_token) {
  return role == ROLE_number && __builtin_expect(value_or_token < window_small_limit(layout), 1);
}

INLINE uint64_t window_value(const struct window_row *row, unsigned bits) {
  if (bits <= 32)
    return row->value;
  uint64_t whole;
  memcpy(&whole, row, sizeof whole);
  return whole;
}

// A call's value holds the callee's offset in the stream, above the 8 bits of its frame. If those
// are 0, it holds instead the number of a call that did not fit. Such calls lie before the table.
struct window_call {
  uint32_t offset, frame;
};

enum { CALL_FRAME_BITS = 8, CALL_OFFSET_BITS = 24 };

INLINE bool window_call_is_far(uint32_t value) {
  return (uint8_t)value == 0;
}

INLINE struct window_call window_near_call(uint32_t value) {
  return (struct window_call){value >> CALL_FRAME_BITS, (uint8_t)value};
}

INLINE struct window_call *window_far_call(const vmlab_program *program, uint32_t value) {
  return (struct window_call *)program->rows - 1 - (value >> CALL_FRAME_BITS);
}

INLINE struct window_call window_call(const vmlab_program *program, uint32_t value) {
  return window_call_is_far(value) ? *window_far_call(program, value) : window_near_call(value);
}

#endif

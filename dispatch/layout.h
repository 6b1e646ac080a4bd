// Where an instruction's operands lie. The encoder, the disassembler and the engines all place them
// with these functions; in an engine everything here folds to constants.
#ifndef DISPATCH_LAYOUT_H
#define DISPATCH_LAYOUT_H

#include "vm/base/patched.h"
#include "vm/code/code.h"

#include <string.h>

struct layout {
  uint8_t opcode_bits; // of whatever starts an instruction: an opcode, a token or a handler
  uint8_t unit_bits;   // instructions, and operands at least this wide, start at a multiple of it
  uint8_t least_bits;  // operands are widened to this, but for bytes: see `next_half`
  bool has_entries;    // wide operands are in a window's table; see `next_place`
  bool has_addresses;  // a target or callee is an address, which the codec's `finish` must see to
};

enum { ADDRESS_BITS = 64, NEAR_TARGET_BITS = 16 };

// A position within one instruction, in bits from the lowest of its first byte.
struct cursor {
  unsigned bit;
  unsigned spare_half; // where the upper half of a unit that two bytes share is still free, or 0
  bool after_callee;
  bool reaches_far; // under a window only `pad` does, and carries the others' far jumps
};

struct field {
  unsigned bit, bits; // no bits if it is in the instruction's own entry
};

INLINE unsigned round_up(unsigned value, unsigned unit) {
  return (value + unit - 1) & -unit;
}

INLINE struct cursor first_cursor(struct layout layout, unsigned opcode) {
  return (struct cursor){.bit = layout.opcode_bits,
                         .reaches_far = !layout.has_entries || opcode == OPCODE_PAD};
}

// Where an operand's value is kept.
enum place {
  PLACE_STREAM,
  PLACE_TOKEN,  // in the window, and the stream has a token for it
  PLACE_ENTRY,  // beside the handler, in the instruction's own entry
  PLACE_CALLEE, // there too, packed with the callee that it follows: it is the call's frame
};

// Ask before `next_field` moves the cursor on. An instruction has one callee or subopcode at most.
INLINE enum place next_place(struct layout layout, struct cursor cursor, enum role role,
                             unsigned bits) {
  if (!layout.has_entries)
    return PLACE_STREAM;
  if (role == ROLE_callee || role == ROLE_subopcode)
    return PLACE_ENTRY;
  if (role == ROLE_number && cursor.after_callee)
    return PLACE_CALLEE;
  bool is_index = role == ROLE_number || role == ROLE_slot; // the halves of a vector are wider
  return (role == ROLE_literal && bits > 16) || (is_index && bits == 32) ? PLACE_TOKEN
                                                                         : PLACE_STREAM;
}

INLINE bool is_models_own(struct layout layout) {
  return !layout.has_entries && !layout.least_bits;
}

// Widened bytes go two to a unit, whatever comes between them. A long superinstruction is limited
// by its loads, and one load then serves two operands.
INLINE bool takes_half(enum role role, unsigned bits) {
  return bits <= 8 && (role == ROLE_slot || role == ROLE_number);
}

INLINE struct field next_half(struct layout layout, struct cursor *cursor) {
  struct field field = {cursor->spare_half, layout.least_bits / 2};
  cursor->spare_half = field.bit ? 0 : cursor->bit + field.bits;
  if (!field.bit) {
    field.bit = cursor->bit;
    cursor->bit += layout.least_bits;
  }
  return field;
}

INLINE struct field next_field(struct layout layout, struct cursor *cursor, enum role role,
                               unsigned bits) {
  enum place place = next_place(layout, *cursor, role, bits);
  cursor->after_callee = role == ROLE_callee;
  if (place == PLACE_ENTRY || place == PLACE_CALLEE)
    return (struct field){0, 0};
  if (role == ROLE_subopcode && is_models_own(layout))
    return (struct field){0, layout.opcode_bits};
  if (role == ROLE_target && !is_models_own(layout))
    bits = cursor->reaches_far ? 32 : NEAR_TARGET_BITS;
  if (place == PLACE_TOKEN)
    bits = layout.opcode_bits;
  if ((role == ROLE_target || role == ROLE_callee) && layout.has_addresses)
    bits = ADDRESS_BITS;
  if (layout.least_bits && takes_half(role, bits))
    return next_half(layout, cursor);
  struct field field = {cursor->bit, bits < layout.least_bits ? layout.least_bits : bits};
  if (field.bits >= layout.unit_bits)
    field.bit = round_up(field.bit, layout.unit_bits);
  cursor->bit = field.bit + field.bits;
  return field;
}

// The length of an instruction whose last operand has been placed, without any jump table.
INLINE unsigned cursor_bytes(struct layout layout, struct cursor cursor) {
  return round_up(cursor.bit, layout.unit_bits) / 8;
}

// This may read past the field, so a stream ends with STREAM_SLACK spare bytes.
enum { STREAM_SLACK = 8 };

INLINE uint64_t read_field(const uint8_t *start, struct field field) {
  uint64_t word;
  memcpy(&word, start + (field.bit / 8), sizeof word);
  return word >> (field.bit % 8) & UINT64_MAX >> (64 - field.bits);
}

INLINE uint64_t read_opcode_field(const uint8_t *start, struct layout layout) {
  return read_field(start, (struct field){0, layout.opcode_bits});
}

INLINE int64_t read_signed_field(const uint8_t *start, struct field field) {
  unsigned spare = 64 - field.bits;
  return (int64_t)(read_field(start, field) << spare) >> spare;
}

// A target or callee is an address, or a signed distance from the byte in which its own field
// starts. Every later instruction waits for a jump's new `pc`, so the empty asm keeps the compiler
// from putting two additions after the load.
INLINE const uint8_t *read_address(const uint8_t *start, struct field field) {
  const uint8_t *own = start + (field.bit / 8);
  if (field.bits == ADDRESS_BITS) {
    uintptr_t address;
    READ_PATCHED(&address, own);
    return (const uint8_t *)address;
  }
  __asm__("" : "+r"(own));
  int64_t distance = read_signed_field(start, field);
  return own + (field.bits <= SHORT_TARGET_BITS ? 2 * distance : distance);
}

#endif

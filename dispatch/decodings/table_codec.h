// The prefix of the table decoding, as its encoder and its engines both see it.
#ifndef DISPATCH_DECODINGS_TABLE_CODEC_H
#define DISPATCH_DECODINGS_TABLE_CODEC_H

#include "dispatch/engine.h"

extern const struct decoding table_codec;

// What a program has in its `entries_block` if it ever switches to the model's second table.
struct table_switching {
  const uint32_t *switches; // their offsets, rising
  size_t switch_count;
  const handler_word *first; // the loop's own table, or NULL if it wants opcodes
  handler_word second[];
};

INLINE unsigned prefix_bytes(struct layout layout) {
  return round_up(2U * layout.opcode_bits, layout.unit_bits) / 8;
}

INLINE struct field prefix_high_field(struct layout layout) {
  return (struct field){layout.opcode_bits, layout.opcode_bits};
}

INLINE uint64_t read_prefixed_opcode(const uint8_t *prefix, struct layout layout) {
  return read_field(prefix, prefix_high_field(layout)) << layout.opcode_bits |
         read_opcode_field(prefix + prefix_bytes(layout), layout);
}

#endif

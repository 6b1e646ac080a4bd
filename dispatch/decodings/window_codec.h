// What the parts of the window's encoder share.
#ifndef DISPATCH_DECODINGS_WINDOW_CODEC_H
#define DISPATCH_DECODINGS_WINDOW_CODEC_H

#include "dispatch/decodings/window_needs.h"

struct jumps {
  ARRAY(uint32_t) pending; // the fixups of near jumps, oldest first
  size_t oldest;           // those before it are known to reach
  size_t seen;             // of the encoder's fixups
  uint32_t *relays;        // for each label, the offset of the latest pad that jumps to it, or 0
};

struct filling {
  uint32_t row, meaning;
};

struct window {
  unsigned shift;
  uint32_t span; // the largest token
  struct needs needs;
  uint32_t *next_uses; // for each of `needs.list`, the next with the same meaning
  uint32_t *users;     // and its instruction
  uint32_t *loop_ends; // for each instruction, the last that jumps back to it, or 0
  struct meaning_state {
    uint32_t row;  // the latest that holds it, or 0
    uint32_t seen; // by the latest scan that met it
    uint32_t far_number;
  } *states;
  ARRAY(uint64_t) taken[ROW_ENTRIES]; // a bit for each row
  ARRAY(struct filling) fillings;
  size_t row_count;
  struct jumps jumps;
};

// window_codec.c: writes a `pad`, as encoder_write_pad does.
size_t window_write_pad(struct encoder *encoder, uint32_t label);

// window_jumps.c: call the first before instruction `index` or its padding adds `bytes` to the
// stream, the second before the instruction's tokens are chosen, and the third after it.
void jumps_keep_in_reach(struct encoder *encoder, size_t index, size_t bytes);
void jumps_open(struct encoder *encoder, size_t index, size_t bytes);
void jumps_close(struct encoder *encoder, size_t index);

#endif

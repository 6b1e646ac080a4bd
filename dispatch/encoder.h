// Encodes an instruction list as a program's stream. The decoding opens each instruction, and the
// rest is the same for all of them.
#ifndef DISPATCH_ENCODER_H
#define DISPATCH_ENCODER_H

#include "dispatch/engine.h"

// A field that is to hold the distance to a label.
struct fixup {
  uint32_t offset; // of the byte in which the field starts
  uint32_t label;
  uint32_t origin;   // where the distance is from
  uint8_t bit, bits; // no bits once a decoding has filled the field itself
};

// Starts as all zeroes but for `code` and `program`.
struct encoder {
  const struct code *code;
  vmlab_program *program;
  struct layout layout;
  const handler_word *handlers;
  ARRAY(uint8_t) stream;
  size_t zeroed; // how far the stream has been made ready
  ARRAY(struct fixup) fixups;
  uint32_t *offsets; // where a jump to each instruction lands
  size_t offset_capacity;
  uint16_t tokens[MOST_PARTS * MOST_OPERANDS]; // for the open instruction's operands in a window
  void *state;                                 // the decoding's own
};

// Makes the whole of the program's stream.
void encoder_run(struct encoder *encoder);
void encoder_release(struct encoder *encoder);

// The code's landing `index` with offsets for its labels, if the stream is put at `start`.
struct landing encoder_landing(const struct encoder *encoder, size_t index, uint32_t start);

// ---- For a program that is encoded piece by piece ----

// Only writes the encoder's own `stream` and `fixups`, in place of those that it had.
void encoder_write(struct encoder *encoder);
// Fails if a program's stream may not be so long.
void encoder_check_size(const struct encoder *encoder, size_t bytes);

// ---- For decodings ----

// Appends zeroes, and returns the first. The pointer is valid until the next call.
uint8_t *encoder_extend(struct encoder *encoder, size_t bytes);
void write_field(uint8_t *start, struct field field, uint64_t value);

// The length of an instruction, without padding or prefix.
size_t encoder_measure(const struct code *code, struct layout layout, size_t index);

// Writes a `pad` that jumps to `label`, or with NO_LABEL to where `encoder_land` is called with the
// result.
enum { NO_LABEL = UINT32_MAX };
size_t encoder_write_pad(struct encoder *encoder, uint64_t opcode_field, uint32_t label);
void encoder_land(struct encoder *encoder, size_t pad_target);

static inline handler_word encoder_handler(const struct encoder *encoder, unsigned opcode) {
  return encoder->handlers ? encoder->handlers[opcode] : opcode;
}

static inline uint32_t encoder_label_offset(const struct encoder *encoder, uint64_t label) {
  return encoder->offsets[encoder->code->labels.items[label]];
}

#endif

// An engine: one model, one loop and one decoding.
#ifndef DISPATCH_ENGINE_H
#define DISPATCH_ENGINE_H

#include "dispatch/decodings/window_table.h"
#include "vm/include/vmlab_claims.h"
#include "vm/runtime/program.h"

struct encoder;

// What a stream or an entry holds to name a handler: its address, or its opcode if the loop has no
// addresses to offer.
typedef uintptr_t handler_word;

// Where the encoder has put an instruction, and what the instruction starts with.
struct opening {
  size_t label_offset; // where jumps to it land: after padding, before a prefix
  uint64_t opcode_field;
};

// What is at a place in a stream.
struct decoded {
  unsigned opcode;
  unsigned prefix_bytes;
  size_t row; // 0 without a window, and for token 0
};

// The half of a decoding that runs before the engine does. The other half is its header.
struct decoding {
  // Writes any padding or prefix that the instruction `index` needs.
  struct opening (*open)(struct encoder *encoder, size_t index);
  struct decoded (*decode)(const vmlab_program *program, size_t offset);
  // These may be NULL. `close` follows each instruction, `finish` runs once the stream is in its
  // place, and `release` frees `state`.
  void (*begin)(struct encoder *encoder);
  void (*close)(struct encoder *encoder, size_t index);
  void (*finish)(struct encoder *encoder);
  void (*release)(struct encoder *encoder);
};

struct vmlab_engine {
  const char *name, *loop_name, *decoding_name;
  unsigned claims;
  const struct model *model;
  const struct decoding *decoding;
  struct layout layout;
  void (*run)(struct execution *execution);
  const handler_word *(*handlers)(void); // by opcode; NULL if a handler word is just the opcode
  const vmlab_engine *counting_twin;
  uint16_t stream_offset, entries_offset; // within their pages; see vmlab_engine_moved
  unsigned unstored_token_bits; // widens a window that is only measured; see window_9_bit.c
};

// For vmlab_count: where an instruction's dispatch is counted, and what each run of it does.
struct site {
  uint32_t offset;
  struct instruction instruction;
};

// The opcode that `word` stands for.
unsigned engine_opcode_of(const vmlab_engine *engine, handler_word word);

#endif

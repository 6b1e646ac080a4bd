// The stream of a lazy program, which grows piece by piece while it runs.
//
// It starts as a row of halts: the one that the outermost call returns to, and the stubs. Stub N
// stands for function N, and further ones for labels. A call or jump to code that is not there yet
// goes to its stub, and so leaves the engine. Once the code is there they are pointed at it, and
// from then on are the very calls and jumps of an eager program.
//
// Other threads may be running the stream meanwhile, and take no lock. So nothing in it moves, and
// a target changes in one aligned store of 32 bits: all of the stream's addresses have the same
// upper half.
#ifndef DISPATCH_LAZY_STREAM_H
#define DISPATCH_LAZY_STREAM_H

#include "dispatch/encoder.h"

// A call, a jump or an entry of a jump table that goes to a stub.
struct waiting {
  uint32_t offset; // of its address or distance in the stream
  uint32_t next;   // to the same stub, counted from 1
};

struct lazy_stream {
  vmlab_program *program;
  struct guard *guard;
  uint8_t *start;
  size_t bytes;
  bool has_huge_pages; // once it is no longer small
  uint32_t stub_count, most_stubs;
  uint32_t *first_waiting; // by stub, counted from 1
  ARRAY(struct waiting) waiting;
  size_t landing_capacity;
  ARRAY(struct landing *) outgrown; // tables of landings, which a thread may still be searching
};

// The address space for `start`, or NULL.
uint8_t *lazy_stream_reserve(void);

// `stream` has its first three fields, and `halt` has written a program of no functions. There is
// room for two pieces for each stub.
void lazy_stream_begin(struct lazy_stream *stream, const struct encoder *halt, uint32_t most_stubs);
void lazy_stream_release(struct lazy_stream *stream);

void lazy_stream_add_stubs(struct lazy_stream *stream, uint32_t count);

// The stub that a call or jump goes to, or NO_STUB if it goes straight to its label in the piece.
typedef uint32_t (*stub_finder)(const void *data, struct fixup fixup);
#define NO_STUB UINT32_MAX

// Appends what `encoder` has written of `function`, or fails and changes nothing. Returns the
// offset in the stream that the encoder's offsets now count from.
uint32_t lazy_stream_append(struct lazy_stream *stream, const struct encoder *encoder,
                            uint32_t function, stub_finder stub_of, const void *data);

// Points all that goes to `stub`, now or later, at the offset `entry`.
void lazy_stream_bypass(struct lazy_stream *stream, uint32_t stub, uint32_t entry);

#endif

// What each instruction needs to find in the window.
#ifndef DISPATCH_DECODINGS_WINDOW_NEEDS_H
#define DISPATCH_DECODINGS_WINDOW_NEEDS_H

#include "dispatch/encoder.h"
#include "vm/base/map.h"

// The entries of a row, as a set.
enum { HANDLER_ENTRY = 1, VALUE_ENTRY = 2, WHOLE_ROW = 3, ROW_ENTRIES = 2 };

// What a token can stand for.
struct meaning {
  enum meaning_kind {
    MEANS_HANDLER,
    MEANS_VALUE,
    MEANS_SMALL_NUMBER, // it is its own token; see window_small_limit
    MEANS_LARGE_NUMBER,
    MEANS_WIDE_VALUE,
    MEANS_SUBOPCODE,
    MEANS_CALL, // `value` has the callee's label, and the frame in its high half
    MEANS_SUBROUTINE,
  } kind;
  unsigned opcode;
  uint64_t value;
};

static inline unsigned entries_of(const struct meaning *meaning) {
  switch (meaning->kind) {
  case MEANS_SMALL_NUMBER:
    return 0;
  case MEANS_HANDLER:
    return HANDLER_ENTRY;
  case MEANS_VALUE:
  case MEANS_LARGE_NUMBER:
    return VALUE_ENTRY;
  default:
    return WHOLE_ROW;
  }
}

struct needs {
  ARRAY(struct meaning) meanings;
  struct map known; // each meaning's index + 1
  // Each instruction's meanings in turn: its own unless it is a return, and then its operands'.
  ARRAY(uint32_t) list;
  // For each instruction, and for the end.
  uint32_t *first;   // into `list`
  uint32_t *offsets; // in a stream without padding
};

enum { PAD_MEANING };

// The largest token.
static inline uint32_t window_span(const vmlab_engine *engine) {
  return (1U << (engine->layout.opcode_bits + engine->unstored_token_bits)) - 1;
}

// `needs` starts as all zeroes, and must be released even if this fails.
void needs_survey(struct needs *needs, const struct code *code, struct layout layout);
void needs_release(struct needs *needs);

#endif

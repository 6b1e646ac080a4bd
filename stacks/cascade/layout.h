// Where a Cascade program's state lies, as its handlers, its lowering and its runtime agree on it.
#ifndef STACKS_CASCADE_LAYOUT_H
#define STACKS_CASCADE_LAYOUT_H

#include "vm/form/frame.h"

enum {
  MOST_NESTING = 64, // blocks within one function
  MOST_BUFFERS = 256,
  MOST_ITEMS = 1 << 24, // in all buffers together; a float counts exactly up to here
  SLOT_COUNT = 256,
  ITEM_BYTES = 4,
};

// Linear memory holds the slots, then each buffer's stream position, then the buffers' items.
enum {
  MEMORY_POSITIONS = SLOT_COUNT * ITEM_BYTES,
  MEMORY_ITEMS = MEMORY_POSITIONS + (MOST_BUFFERS * ITEM_BYTES),
};

// What a call keeps for its caller, and what a service is shown, in units of a vmlab_value.
enum {
  STATE_SHADOWS = 0,
  STATE_B = 4,
  STATE_C = 6,
  STATE_LOOP = 8, // the counter, and the limit above it
  STATE_KEPT = 9,
  STATE_A = 9,
  STATE_STATUS = 11,
  STATE_SIGNATURE_LENGTH = 12,
};

// A frame is the caller's state, and then the state of each loop that an inner one has set aside.
enum {
  FRAME_ALIGNMENT = 4, // so that no vector straddles two cache lines
  FRAME_SERVICE = STATE_KEPT + MOST_NESTING,
  FRAME_LARGEST = FRAME_SERVICE + FRAME_PARAMETERS + STATE_SIGNATURE_LENGTH + FRAME_ALIGNMENT,
};

// A module's first imports. The native functions follow them.
enum { SERVICE_END, SERVICE_DEBUG, SERVICE_POW, SERVICE_COUNT };

#endif

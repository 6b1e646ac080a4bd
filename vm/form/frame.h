// A call frame, as the shared form lays it out. A slot is one vmlab_value.
//
//   -2 return address   0..3 scratch   6.. parameters   more      variables,      the callee's
//   -1 caller's frame   4 zero         (then results)   scratch   hottest first   link and frame
//
// Frames overlap: a caller writes arguments straight into the callee's parameter slots, and reads
// the results from the same place. The upper half of a slot that holds 32 bits is unspecified.
// A vector takes two slots. Frames start at even slots, as do all vectors but parameters, so that
// none straddles a cache line.
#ifndef VM_FORM_FRAME_H
#define VM_FORM_FRAME_H

enum {
  FRAME_RETURN_ADDRESS = -2,
  FRAME_CALLER = -1,
  FRAME_LINK_SLOTS = 2,
  // A model may keep this many scratch slots for itself, beside those that the trees need.
  FRAME_MODEL_SLOTS = 4,
  // A call clears this slot. As an address, it makes any load or store one of a static variable.
  FRAME_ZERO = FRAME_MODEL_SLOTS,
  FRAME_PARAMETERS = 6,
};

#endif

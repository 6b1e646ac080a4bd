// Factoring: runs of instructions that a program repeats become subroutines. This finds the repeats
// and rewrites the list. Which of them pay is for the decoding to say.
//
// A subroutine has no label within it, and no instruction that jumps, calls or asks for a service.
// So control only runs through it, and whatever looks at a return address or a function's position
// never meets it. The subroutines follow the functions, and each ends in OPCODE_RETURN. A call of
// one is OPCODE_PREFIX, with its label for an operand.
#ifndef VM_CODE_FACTOR_H
#define VM_CODE_FACTOR_H

#include "vm/base/map.h"
#include "vm/code/code.h"

enum { LONGEST_REPEAT = 24 }; // in instructions; it keeps the time in step with the program

// A run that occurs at least twice. Repeat 0 is the empty one.
struct repeat {
  uint32_t shorter; // the same without its last instruction
  uint32_t length;
  uint32_t count; // of its occurrences, which may overlap
  uint32_t first; // the instruction at which the first starts
};

// Starts as all zeroes, and must be released even after a failure.
struct factoring {
  ARRAY(struct repeat) repeats;
  uint32_t *longest; // for each instruction, the longest repeat that starts there
  uint32_t *chosen;  // for the caller to fill: the repeat that is called there, or 0

  uint32_t *symbols, *starts, *subroutines, *new_indexes;
  bool *labelled, *movable;
  struct map known;
  ARRAY(struct instruction) rewritten;
};

void factor_find_repeats(struct factoring *work, const struct code *code);
void factor_rewrite(struct factoring *work, struct code *code);
void factor_release(struct factoring *work);

// Whether the instruction enters or ends a subroutine, and so is not one of the model's.
static inline bool code_is_factoring(const struct code *code, size_t index) {
  unsigned opcode = code->instructions.items[index].opcode;
  return code->first_subroutine &&
         opcode == (index < code->first_subroutine ? OPCODE_PREFIX : OPCODE_RETURN);
}

#endif

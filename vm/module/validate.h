// Checks the types of function bodies, by the algorithm in the specification's appendix.
#ifndef VM_MODULE_VALIDATE_H
#define VM_MODULE_VALIDATE_H

#include "vm/module/instruction.h"

struct validator_block {
  unsigned code; // the instruction that opened it
  struct stack_effect effect;
  size_t height;
  bool unreachable;
};

// Starts as all zeroes.
struct validator {
  const vmlab_module *module;
  struct function *function;
  struct reader reader;
  ARRAY(uint8_t) locals;
  ARRAY(uint8_t) operands;
  ARRAY(struct validator_block) blocks;
  uint64_t values; // counted against LIMIT_VALUES_FREE
};

// Checks the functions from `first` to just before `end`.
void validate_functions(struct validator *validator, const vmlab_module *module, uint32_t first,
                        uint32_t end, struct guard *guard);
void validator_release(struct validator *validator);

// validate_parallel.c: checks all functions on several threads. False if the module is too small
// for that, or has a fault: one thread then finds the first, whichever was met first here.
bool validate_in_parallel(const vmlab_module *module);

#endif

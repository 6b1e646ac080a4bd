// For the handlers that switch to a model's second table and back: see vm/code/second_table.h.
#ifndef VM_HANDLERS_SECOND_TABLE_H
#define VM_HANDLERS_SECOND_TABLE_H

#include "vm/handlers/handler.h"

// Makes the next dispatch use the table that MODEL_IN_SECOND_TABLE now names.
INLINE enum step switch_tables(struct vm *vm __attribute__((unused))) {
#ifdef DECODING_CHANGE_TABLE
  DECODING_CHANGE_TABLE(vm);
#endif
  return STEP_NEXT;
}

#endif

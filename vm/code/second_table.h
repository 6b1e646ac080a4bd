// A second table of opcodes, which a model may switch to for a stretch of code.
//
// It is the first table with pairs of opcodes exchanged, so that some which need a prefix there
// need none here. Only the model's own encoding has tables: under the other decodings a switch does
// nothing. The lowering makes sure that an instruction runs under the table that the last switch
// before it in the stream chose, however control gets there.
//
// The model's model.h defines MODEL_IN_SECOND_TABLE(vm), from a register of its own that outlasts a
// pause. Its switches set that, and then call switch_tables of vm/handlers/second_table.h.
#ifndef VM_CODE_SECOND_TABLE_H
#define VM_CODE_SECOND_TABLE_H

#include "vm/code/code.h"

struct second_table {
  uint16_t begin, end;      // the switches to it and back
  const uint16_t *partners; // by opcode: the one that it is exchanged with, or 0
};

// An opcode's number in the second table, and also the opcode that has a number there.
static inline unsigned exchanged_opcode(const struct second_table *table, unsigned opcode) {
  return table->partners[opcode] ? table->partners[opcode] : opcode;
}

#endif

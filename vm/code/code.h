// The instruction list: what a model's lowering makes and a decoding encodes.
#ifndef VM_CODE_CODE_H
#define VM_CODE_CODE_H

#include "vm/form/form.h"
#include "vm/include/vmlab_fusion.h"

// What an operand means. A model's formats.def gives each operand a role and its compact width.
enum role {
  ROLE_slot,    // an index into the frame
  ROLE_number,  // a count, an index or an offset
  ROLE_literal, // a constant; under a window, a token stands for a wide one
  ROLE_callee,  // a function's label; under a window, in the instruction's own entry
  ROLE_target,  // a label; see SHORT_TARGET_BITS
  ROLE_targets, // an index into `jump_tables`; it must come last, and the table follows it
  ROLE_signed,  // a small signed number, which always stays in the stream
  ROLE_address, // a label as an offset within its function, whose own label is in the high half
  // The operator that one shared handler is to carry out. Only the last opcode may have one. In the
  // model's own encoding it stands in that opcode's place, so it must not be a smaller number.
  ROLE_subopcode,
};

// In the model's own encoding a target of at most this many bits counts 16-bit words from its
// instruction, and the lowering makes sure that it reaches. Other decodings widen it.
enum { SHORT_TARGET_BITS = 15 };

struct operand_info {
  uint8_t role, bits;
  char kind; // for the model's own use: OPERAND's fourth argument, or 0
};

enum { MOST_OPERANDS = 5, MOST_PARTS = VMLAB_FUSION_MOST_PARTS, MOST_OPCODE_BITS = 12 };

// Either a plain opcode with operands, or a fusion (a superinstruction) of plain opcodes.
// Each list ends at its first zero. One that can leave its function has "call", "return" or
// "service" in its name, which is how factoring knows it.
struct opcode_info {
  const char *name;
  const struct operand_info *operands;
  uint16_t parts[MOST_PARTS + 1];
};

// Every model starts its opcodes with these, which the decodings and the runtime need.
enum { OPCODE_PREFIX, OPCODE_PAD, OPCODE_RETURN, OPCODE_HALT };

struct instruction {
  uint16_t opcode;
  uint16_t frame_accesses;
  uint8_t spills;
  bool starts_block;
  uint32_t first_operand;
};

struct model;
struct fuser;

// A whole program. Label N is function N's entry; the labels within functions follow those.
struct code {
  struct guard *guard;
  const struct model *model;
  ARRAY(struct instruction) instructions;
  ARRAY(uint64_t) operands;
  ARRAY(uint32_t) labels;      // the instruction that each stands before
  ARRAY(uint32_t) jump_tables; // as in the form
  ARRAY(struct landing) landings;
  uint32_t first_label; // of the function being lowered
  bool at_label;
  uint32_t first_subroutine; // the instruction, or 0; see factor.h
  struct fuser *fuser;
};

// An instruction that changes nothing, such as an addition of zero. It can stand in for a part of a
// fusion, which then also covers the runs that lack that part.
struct filler {
  uint16_t opcode;
  uint64_t operands[MOST_OPERANDS];
};

struct model {
  const char *name;
  const struct opcode_info *opcodes;
  size_t opcode_count;
  vmlab_language language;
  void (*lower)(struct code *code, const struct form *form); // for WebAssembly; see front_end.h
  bool lowers_parts;            // `lower` carries nothing past a label, and so can take a form_part
  const struct filler *fillers; // up to one with opcode 0; may be NULL
  const struct second_table *second_table; // may be NULL; see second_table.h
  // An operand for a listing. If this is NULL or gives no text, the operand's role decides.
  struct printable (*spell)(const struct opcode_info *opcode, const struct operand_info *operand,
                            uint64_t value);
};

// The two operands that hold a vector's bits, for a constant or a shuffle.
#define VECTOR_OPERANDS(form, node) \
  (form)->vectors.items[(node)->value].low, (form)->vectors.items[(node)->value].high

// Picks from a family of opcodes: PREFIX32 and PREFIX64, or PREFIXi32_NAME and the other types'.
static inline unsigned opcode_of_type(enum type type, const unsigned family[NUMBER_TYPE_COUNT]) {
  return family[type];
}
#define OF_WIDTH(prefix, type) (type_is_wide(type) ? prefix##64 : prefix##32)
#define OF_TYPE(prefix, name, type)                                                             \
  opcode_of_type(type, (unsigned[]){prefix##i32_##name, prefix##i64_##name, prefix##f32_##name, \
                                    prefix##f64_##name})
_Static_assert(TYPE_i32 == 0 && TYPE_i64 == 1 && TYPE_f32 == 2 && TYPE_f64 == 3, "OF_TYPE's order");

// Appends an instruction. It takes as many of `operands` as its format has, and labels are the
// form's. The result is valid until the next one.
struct instruction *code_emit(struct code *code, unsigned opcode,
                              const uint64_t operands[MOST_OPERANDS]);
#define EMIT(code, opcode, ...) code_emit(code, opcode, (uint64_t[MOST_OPERANDS]){__VA_ARGS__})

void code_place_label(struct code *code, uint32_t label);

// For a NODE_LANDING, straight after the instruction that calls.
void code_add_landing(struct code *code, const struct node *landing);

// Copies one of the form's tables, and returns the operand for it.
uint64_t code_add_jump_table(struct code *code, const struct form *form, uint64_t table);

void code_begin(struct code *code, size_t function_count);
// Goes back to just after code_begin, but keeps its memory and what the fuser has learnt.
void code_restart(struct code *code, size_t function_count);
void code_add_function(struct code *code, uint32_t function, const struct form *form);

// fusion.c: replaces runs of instructions by the model's fusions. It takes those that came since
// the last call, which are one function's or, at the first call, any number's.
void code_fuse(struct code *code);
void fuser_restart(struct fuser *fuser, size_t first_label);
void fuser_free(struct fuser *fuser);

void code_release(struct code *code);

// Steps through the operands of an opcode, plain or fused.
struct operand_walk {
  const struct opcode_info *opcodes;
  const uint16_t *next_part;
  const struct operand_info *next;
};

static inline struct operand_walk walk_operands(const struct model *model, unsigned opcode) {
  return (struct operand_walk){model->opcodes, model->opcodes[opcode].parts,
                               model->opcodes[opcode].operands};
}

// NULL after the last.
static inline const struct operand_info *next_operand(struct operand_walk *walk) {
  while (!walk->next || walk->next->bits == 0) {
    if (*walk->next_part == 0)
      return NULL;
    walk->next = walk->opcodes[*walk->next_part++].operands;
  }
  return walk->next++;
}

#endif

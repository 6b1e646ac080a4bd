// Makes jumps near where they can reach. This goes by the 16-bit encoding whatever the decoding, so
// every engine of the model runs the same instructions.
#include "stacks/finvil/lowering.h"

enum { WORD_BITS = 16, NEAR_BITS = 9 };

// Fusion comes later. It makes no run of incremental loads longer, but for a negative constant's,
// which gains a prefix.
static uint32_t words_of(const struct code *code, const struct instruction *instruction,
                         bool in_vector_mode) {
  bool is_prefixed = needs_prefix(instruction->opcode, in_vector_mode) ||
                     (instruction->opcode == OP_ldi && instruction[-1].opcode == OP_const8_s);
  uint32_t words = 1 + is_prefixed;
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  for (const struct operand_info *operand = code->model->opcodes[instruction->opcode].operands;
       operand->bits; operand++, value++) {
    words += operand->bits / WORD_BITS;
    if (operand->role == ROLE_targets)
      words += 2 * (code->jump_tables.items[*value] + 1);
  }
  return words;
}

static unsigned near_branch(uint64_t predicate, bool unless) {
  _Static_assert(OP_jump_if_b7 - OP_jump_if_b0 == 7 && OP_jump_unless_b7 - OP_jump_unless_b0 == 7,
                 "each family is in the order of its predicates");
  return (unless ? OP_jump_unless_b0 : OP_jump_if_b0) + (unsigned)predicate;
}

uint32_t finvil_far_target(const struct code *code, const struct instruction *instruction) {
  const uint64_t *operands = &code->operands.items[instruction->first_operand];
  if (instruction->opcode == OP_jump_if_far)
    return (uint32_t)operands[2];
  return instruction->opcode == OP_jump_far ? (uint32_t)operands[0] : 0;
}

// `offsets` is in words, and starts at the instruction `first`. True if the jump is still far.
static bool shorten(struct code *code, size_t jump, size_t first, const uint32_t *offsets) {
  struct instruction *instruction = &code->instructions.items[jump];
  uint64_t *operands = &code->operands.items[instruction->first_operand];
  bool conditional = instruction->opcode == OP_jump_if_far;
  uint32_t label = finvil_far_target(code, instruction);
  if (!label)
    return false;
  if (!fits_signed((int64_t)offsets[code->labels.items[label] - first] - offsets[jump - first],
                   NEAR_BITS))
    return true;
  instruction->opcode = conditional ? near_branch(operands[0], operands[1]) : OP_jump;
  operands[0] = label;
  return false;
}

// A pass only brings targets closer, so it is safe to stop after any. A third would find few more.
void finvil_shorten_jumps(struct lowering *lowering, size_t first) {
  enum { PASSES = 2 };
  struct code *code = lowering->code;
  size_t count = code->instructions.count - first;
  uint32_t *offsets = lowering->offsets = guard_allocate(code->guard, count + 1, sizeof *offsets);
  bool any_far = true;
  for (unsigned pass = 0; pass < PASSES && any_far; pass++) {
    bool in_vector_mode = false;
    for (size_t i = 0; i < count; i++) {
      const struct instruction *instruction = &code->instructions.items[first + i];
      offsets[i + 1] = offsets[i] + words_of(code, instruction, in_vector_mode);
      in_vector_mode ^= instruction->opcode == OP_v_begin || instruction->opcode == OP_v_end;
    }
    any_far = false;
    for (size_t i = 0; i < count; i++)
      any_far |= shorten(code, first + i, first, offsets);
  }
}

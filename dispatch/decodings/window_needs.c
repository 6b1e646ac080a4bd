#include "dispatch/decodings/window_needs.h"

static uint32_t intern(struct needs *needs, struct meaning meaning, struct guard *guard) {
  uint32_t tag = meaning.kind << MOST_OPCODE_BITS | meaning.opcode;
  uint32_t *bucket = map_at(&needs->known, meaning.value, tag, guard);
  if (*bucket == 0) {
    *ARRAY_PUSH(guard, needs->meanings) = meaning;
    *bucket = (uint32_t)needs->meanings.count;
  }
  return *bucket - 1;
}

static struct meaning value_meaning(struct layout layout, const struct operand_info *operand,
                                    uint64_t value) {
  if (operand->bits > 32)
    return (struct meaning){MEANS_WIDE_VALUE, .value = value};
  struct meaning meaning = {MEANS_VALUE, .value = (uint32_t)value};
  if (operand->role == ROLE_number)
    meaning.kind = window_is_small(layout, ROLE_number, meaning.value) ? MEANS_SMALL_NUMBER
                                                                       : MEANS_LARGE_NUMBER;
  return meaning;
}

static void survey(struct needs *needs, const struct code *code, struct layout layout,
                   const struct instruction *instruction) {
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  struct meaning own = {MEANS_HANDLER, instruction->opcode, 0};
  if (instruction->opcode == OPCODE_PREFIX)
    own = (struct meaning){MEANS_SUBROUTINE, OPCODE_PREFIX, *value};
  size_t first = needs->list.count;
  *ARRAY_PUSH(code->guard, needs->list) = 0;

  struct cursor cursor = first_cursor(layout, instruction->opcode);
  struct operand_walk walk = walk_operands(code->model, instruction->opcode);
  for (const struct operand_info *operand; (operand = next_operand(&walk)); value++) {
    enum place place = next_place(layout, cursor, operand->role, operand->bits);
    next_field(layout, &cursor, operand->role, operand->bits);
    if (place == PLACE_TOKEN) {
      uint32_t meaning = intern(needs, value_meaning(layout, operand, *value), code->guard);
      *ARRAY_PUSH(code->guard, needs->list) = meaning;
    } else if (place == PLACE_CALLEE) {
      own.value = (uint32_t)own.value | *value << 32;
    } else if (place == PLACE_ENTRY) {
      if (own.kind != MEANS_HANDLER)
        guard_fail(code->guard, VMLAB_LIMIT, "%s has two operands for its one window entry",
                   code->model->opcodes[own.opcode].name);
      // A call without a frame gets one that fits.
      own.kind = operand->role == ROLE_callee ? MEANS_CALL : MEANS_SUBOPCODE;
      own.value = *value | (uint64_t)(own.kind == MEANS_CALL) << 32;
    }
  }
  needs->list.items[first] = intern(needs, own, code->guard);
}

void needs_survey(struct needs *needs, const struct code *code, struct layout layout) {
  size_t count = code->instructions.count;
  needs->first = guard_allocate(code->guard, count + 1, sizeof *needs->first);
  needs->offsets = guard_allocate(code->guard, count + 1, sizeof *needs->offsets);
  ARRAY_RESERVE(code->guard, needs->list, count);
  intern(needs, (struct meaning){MEANS_HANDLER, OPCODE_PAD, 0}, code->guard);
  for (size_t i = 0; i < count; i++) {
    if (code->instructions.items[i].opcode != OPCODE_RETURN)
      survey(needs, code, layout, &code->instructions.items[i]);
    needs->first[i + 1] = (uint32_t)needs->list.count;
    needs->offsets[i + 1] = needs->offsets[i] + (uint32_t)encoder_measure(code, layout, i);
  }
}

void needs_release(struct needs *needs) {
  free(needs->meanings.items);
  free(needs->known.slots);
  free(needs->list.items);
  free(needs->first);
  free(needs->offsets);
}

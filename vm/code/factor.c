#include "vm/code/factor.h"

#include <string.h>

// ---- Symbols: equal instructions get equal numbers, and those that must stay in place get 0 ----

static bool can_leave_function(const struct model *model, unsigned opcode) {
  const struct opcode_info *info = &model->opcodes[opcode];
  bool leaves = opcode <= OPCODE_HALT || strstr(info->name, "call") ||
                strstr(info->name, "return") || strstr(info->name, "service");
  for (const uint16_t *part = info->parts; *part && !leaves; part++)
    leaves = can_leave_function(model, *part);
  return leaves;
}

static bool is_movable(const struct model *model, unsigned opcode) {
  if (can_leave_function(model, opcode))
    return false;
  struct operand_walk walk = walk_operands(model, opcode);
  for (const struct operand_info *operand; (operand = next_operand(&walk));)
    if (operand->role == ROLE_callee || operand->role == ROLE_target ||
        operand->role == ROLE_targets || operand->role == ROLE_address)
      return false;
  return true;
}

static uint32_t number_of(struct map *known, uint64_t key, uint32_t tag, struct guard *guard) {
  uint32_t *number = map_at(known, key, tag, guard);
  if (*number == 0)
    *number = (uint32_t)known->count;
  return *number;
}

// What an instruction adds to the counts is part of it, so that they stay exact.
static uint32_t symbol_of(struct factoring *work, const struct code *code,
                          const struct instruction *instruction) {
  if (!work->movable[instruction->opcode])
    return 0;
  uint64_t head = (uint64_t)instruction->spills << 32 |
                  (uint64_t)instruction->frame_accesses << 16 | instruction->opcode;
  uint32_t symbol = number_of(&work->known, head, 0, code->guard);
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  for (struct operand_walk walk = walk_operands(code->model, instruction->opcode);
       next_operand(&walk);)
    symbol = number_of(&work->known, *value++, symbol, code->guard);
  return symbol;
}

// ---- Repeats ----

static void forget(struct map *known) {
  free(known->slots);
  *known = (struct map){0};
}

// `starts` holds the instructions at which a repeat of `length` - 1 starts. This keeps those at
// which one of `length` does, and returns how many they are.
static size_t lengthen(struct factoring *work, const struct code *code, size_t count,
                       uint32_t length) {
  uint32_t *run_at = work->new_indexes; // not yet in use
  size_t first_run = work->repeats.count, going_on = 0, kept = 0;
  forget(&work->known);
  for (size_t i = 0; i < count; i++) {
    uint32_t start = work->starts[i], last = start + length - 1;
    if (!work->symbols[last] || (length > 1 && work->labelled[last]))
      continue;
    uint32_t *run = map_at(&work->known, work->longest[start], work->symbols[last], code->guard);
    if (*run == 0) {
      *run = (uint32_t)work->repeats.count;
      *ARRAY_PUSH(code->guard, work->repeats) =
          (struct repeat){work->longest[start], length, 0, start};
    }
    work->repeats.items[*run].count++;
    run_at[going_on] = *run;
    work->starts[going_on++] = start;
  }
  // The runs that occur once go. A kept one is renumbered at its first occurrence, which then has
  // the new number for the later ones.
  struct repeat *runs = work->repeats.items;
  for (size_t i = 0; i < going_on; i++)
    run_at[i] = runs[run_at[i]].count > 1 ? runs[run_at[i]].first + 1 : 0;
  size_t repeats = first_run;
  for (size_t run = first_run; run < work->repeats.count; run++) {
    if (runs[run].count > 1) {
      work->longest[runs[run].first] = (uint32_t)repeats;
      runs[repeats++] = runs[run];
    }
  }
  work->repeats.count = repeats;
  for (size_t i = 0; i < going_on; i++) {
    if (run_at[i]) {
      work->longest[work->starts[i]] = work->longest[run_at[i] - 1];
      work->starts[kept++] = work->starts[i];
    }
  }
  return kept;
}

void factor_find_repeats(struct factoring *work, const struct code *code) {
  size_t count = code->instructions.count;
  uint32_t **lists[] = {&work->longest, &work->chosen, &work->symbols, &work->starts,
                        &work->new_indexes};
  for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
    *lists[i] = guard_allocate(code->guard, count + 1, sizeof(uint32_t));
  work->labelled = guard_allocate(code->guard, count + 1, sizeof(bool));
  work->movable = guard_allocate(code->guard, code->model->opcode_count, sizeof(bool));
  for (unsigned opcode = 0; opcode < code->model->opcode_count; opcode++)
    work->movable[opcode] = is_movable(code->model, opcode);
  for (size_t i = 0; i < code->labels.count; i++)
    work->labelled[code->labels.items[i]] = true;
  for (uint32_t i = 0; i < count; i++) {
    work->symbols[i] = symbol_of(work, code, &code->instructions.items[i]);
    work->starts[i] = i;
  }
  *ARRAY_PUSH(code->guard, work->repeats) = (struct repeat){0};
  for (uint32_t length = 1; length <= LONGEST_REPEAT && count > 0; length++)
    count = lengthen(work, code, count, length);
}

// ---- Rewriting ----

// `subroutines` has each repeat's operand, which holds its label, or 0 before its first call.
static struct instruction call_of(struct factoring *work, struct code *code, uint32_t repeat) {
  if (!work->subroutines[repeat]) {
    *ARRAY_PUSH(code->guard, code->operands) = code->labels.count;
    *ARRAY_PUSH(code->guard, code->labels) = repeat; // until the subroutine is written
    work->subroutines[repeat] = (uint32_t)code->operands.count;
  }
  return (struct instruction){OPCODE_PREFIX, .first_operand = work->subroutines[repeat] - 1};
}

static void write_subroutine(struct factoring *work, struct code *code, uint32_t *label) {
  const struct repeat *repeat = &work->repeats.items[*label];
  *label = (uint32_t)work->rewritten.count;
  for (uint32_t i = 0; i < repeat->length; i++) {
    *ARRAY_PUSH(code->guard, work->rewritten) = code->instructions.items[repeat->first + i];
    ARRAY_LAST(work->rewritten)->starts_block = i == 0;
  }
  *ARRAY_PUSH(code->guard, work->rewritten) = (struct instruction){.opcode = OPCODE_RETURN};
}

void factor_rewrite(struct factoring *work, struct code *code) {
  size_t count = code->instructions.count, old_labels = code->labels.count;
  work->subroutines = guard_allocate(code->guard, work->repeats.count, sizeof(uint32_t));
  bool after_call = false;
  for (size_t i = 0; i < count;) {
    uint32_t repeat = work->chosen[i];
    struct instruction next = repeat ? call_of(work, code, repeat) : code->instructions.items[i];
    next.starts_block |= after_call;
    work->new_indexes[i] = (uint32_t)work->rewritten.count;
    *ARRAY_PUSH(code->guard, work->rewritten) = next;
    i += repeat ? work->repeats.items[repeat].length : 1;
    after_call = repeat;
  }
  if (code->labels.count == old_labels)
    return;
  code->first_subroutine = work->new_indexes[count] = (uint32_t)work->rewritten.count;
  for (size_t i = 0; i < old_labels; i++)
    code->labels.items[i] = work->new_indexes[code->labels.items[i]];
  for (size_t i = old_labels; i < code->labels.count; i++)
    write_subroutine(work, code, &code->labels.items[i]);
  ARRAY_RESERVE(code->guard, code->instructions, work->rewritten.count);
  code->instructions.count = work->rewritten.count;
  memcpy(code->instructions.items, work->rewritten.items,
         work->rewritten.count * sizeof(struct instruction));
}

void factor_release(struct factoring *work) {
  free(work->repeats.items);
  free(work->longest);
  free(work->chosen);
  free(work->symbols);
  free(work->starts);
  free(work->subroutines);
  free(work->new_indexes);
  free(work->labelled);
  free(work->movable);
  free(work->known.slots);
  free(work->rewritten.items);
}

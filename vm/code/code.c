#include "vm/code/code.h"

#include <stdlib.h>

struct instruction *code_emit(struct code *code, unsigned opcode,
                              const uint64_t operands[MOST_OPERANDS]) {
  struct instruction made = {.opcode = (uint16_t)opcode,
                             .starts_block = code->at_label,
                             .first_operand = (uint32_t)code->operands.count};
  code->at_label = false;
  ARRAY_RESERVE(code->guard, code->operands, code->operands.count + MOST_OPERANDS);
  const struct operand_info *format = code->model->opcodes[opcode].operands;
  for (unsigned i = 0; format[i].bits; i++) {
    code->operands.items[code->operands.count++] =
        operands[i] + (format[i].role == ROLE_target ? code->first_label : 0);
    made.frame_accesses += format[i].role == ROLE_slot;
  }
  struct instruction *instruction = ARRAY_PUSH(code->guard, code->instructions);
  *instruction = made;
  return instruction;
}

static void bind_label(struct code *code, uint32_t label) {
  code->labels.items[label] = (uint32_t)code->instructions.count;
  code->at_label = true;
}

void code_place_label(struct code *code, uint32_t label) {
  bind_label(code, code->first_label + label);
}

uint64_t code_add_jump_table(struct code *code, const struct form *form, uint64_t table) {
  uint64_t copy = code->jump_tables.count;
  const uint32_t *source = &form->jump_tables.items[table];
  *ARRAY_PUSH(code->guard, code->jump_tables) = source[0];
  for (uint64_t i = 0; i <= source[0]; i++)
    *ARRAY_PUSH(code->guard, code->jump_tables) = code->first_label + source[1 + i];
  return copy;
}

void code_add_landing(struct code *code, const struct node *landing) {
  uint32_t target = (uint32_t)landing->value;
  uint32_t here = (uint32_t)code->labels.count;
  *ARRAY_PUSH(code->guard, code->labels) = 0;
  bind_label(code, here);
  *ARRAY_PUSH(code->guard, code->landings) =
      (struct landing){here, target == NO_LANDING ? NO_LANDING : code->first_label + target};
}

// A label that is never placed stands before the first instruction.
static void add_labels(struct code *code, size_t count) {
  code->first_label = (uint32_t)code->labels.count;
  for (size_t i = 0; i < count; i++)
    *ARRAY_PUSH(code->guard, code->labels) = 0;
}

// A program starts with the halt that its outermost call returns to.
void code_begin(struct code *code, size_t function_count) {
  add_labels(code, function_count);
  EMIT(code, OPCODE_HALT, 0);
}

void code_restart(struct code *code, size_t function_count) {
  code->instructions.count = code->operands.count = 0;
  code->jump_tables.count = code->landings.count = 0;
  code->labels.count = function_count;
  code->at_label = false;
  fuser_restart(code->fuser, function_count);
  EMIT(code, OPCODE_HALT, 0);
}

void code_add_function(struct code *code, uint32_t function, const struct form *form) {
  bind_label(code, function);
  add_labels(code, form->label_count);
  if (form->catches)
    *ARRAY_PUSH(code->guard, code->landings) = (struct landing){function, NO_LANDING};
  code->model->lower(code, form);
}

void code_release(struct code *code) {
  free(code->instructions.items);
  free(code->operands.items);
  fuser_free(code->fuser);
  free(code->labels.items);
  free(code->landings.items);
  free(code->jump_tables.items);
}

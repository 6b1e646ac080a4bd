// Decides which stretches of a function run in the vector mode.
//
// Any instruction can run in either mode, in one of them with a prefix. So this is a matter of
// cost, which goes by the 16-bit encoding whatever the decoding. A label has one mode, which its
// jumps must share: that of the deepest loop that leads to it. Between labels and jumps the
// cheapest sequence of modes is found exactly.
#include "stacks/finvil/lowering.h"

#define EXCHANGE(scalar, vector)                                                          \
  _Static_assert(!(OP_##scalar >> MODEL_OPCODE_BITS) && OP_##vector >> MODEL_OPCODE_BITS, \
                 "a major opcode goes to a prefixed one");
#include "stacks/finvil/second_table.def"
#undef EXCHANGE

#define EXCHANGE(scalar, vector) [OP_##scalar] = OP_##vector, [OP_##vector] = OP_##scalar,
static const uint16_t partners[OPCODE_COUNT] = {
#include "stacks/finvil/second_table.def"
};
const struct second_table finvil_second_table = {OP_v_begin, OP_v_end, partners};

enum mode { IN_SCALAR_MODE, IN_VECTOR_MODE, IN_EITHER_MODE };

// A switch is a dispatch under every decoding, and a prefix under one, so a tie goes to the prefix.
enum { PREFIX_COST = 3, SWITCH_COST = 4 };

// An instruction, or a label between two.
struct mode_step {
  struct instruction instruction;
  uint32_t label;  // counted from the program's first; 0 for an instruction
  bool is_glued;   // no switch may come just before it
  uint8_t mode[2]; // the best one, by the mode before it
};

struct label_mode {
  int64_t saved_before; // by the vector mode, over all the steps before it
  uint32_t last_jump;   // of a loop: the step that ends it
  struct label_mode *outer;
  uint32_t depth; // of the loop that has decided its mode
  bool is_placed, starts_vector_loop, is_vector;
};

struct choice {
  struct lowering *lowering;
  struct code *code;
  size_t count; // of steps
  int64_t saved;
};

// NULL for the label after a call, which is none of the form's, and for no label at all.
static struct label_mode *mode_of_label(const struct choice *choice, uint32_t label) {
  uint32_t own = label - choice->code->first_label;
  return own < choice->lowering->form->label_count ? &choice->lowering->label_modes[own] : NULL;
}

// The label that a step is, or jumps to.
static struct label_mode *label_of_step(const struct choice *choice, const struct mode_step *step) {
  return mode_of_label(choice, step->label ? step->label
                                           : finvil_far_target(choice->code, &step->instruction));
}

// A function starts in the scalar mode and returns in it, and so do the targets of a table.
static bool needs_scalar_mode(unsigned opcode) {
  return opcode == OP_call || opcode == OP_call_far || opcode == OP_call_indirect ||
         opcode == OP_tail_call || opcode == OP_tail_call_indirect || opcode == OP_tail_service ||
         opcode == OP_return || opcode == OP_jump_table;
}

// A glued instruction is about to be fused with the one before it.
static unsigned cost_of(const struct mode_step *step, enum mode mode) {
  return !step->label && !step->is_glued && needs_prefix(step->instruction.opcode, mode)
             ? PREFIX_COST
             : 0;
}

// ---- Listing the steps ----

static void add_instruction(struct choice *choice, struct instruction instruction) {
  struct mode_step *step = &choice->lowering->steps[choice->count++];
  *step = (struct mode_step){instruction, .is_glued = instruction.opcode == OP_ldi ||
                                                      instruction.opcode == OP_p_ldi};
  choice->saved += (int64_t)cost_of(step, IN_SCALAR_MODE) - cost_of(step, IN_VECTOR_MODE);
  choice->saved -= needs_scalar_mode(instruction.opcode) ? 2 * SWITCH_COST : 0;
  struct label_mode *target = label_of_step(choice, step);
  if (target && target->is_placed &&
      choice->lowering->allocation.labels[target - choice->lowering->label_modes].loop_end) {
    target->last_jump = (uint32_t)choice->count - 1;
    target->starts_vector_loop = choice->saved > target->saved_before;
  }
}

static void add_label(struct choice *choice, uint32_t label) {
  struct label_mode *facts = mode_of_label(choice, label);
  choice->lowering->steps[choice->count++] = (struct mode_step){.label = label, .is_glued = !facts};
  if (facts) {
    facts->is_placed = true;
    facts->saved_before = choice->saved;
  }
}

// The labels after calls follow the form's and the entry's, in the order of their landings.
static void list_steps(struct choice *choice, size_t next) {
  const struct form *form = choice->lowering->form;
  const struct code *code = choice->code;
  uint32_t after_call = code->first_label + form->label_count + 1;
  for (size_t at = 0; at < form->statements.count; at++) {
    const struct node *statement = form_statement(form, at);
    if (statement->kind == NODE_LANDING || statement->kind == NODE_JUMP_TABLE)
      for (size_t i = target_count(form, statement); i-- > 0;)
        choice->lowering->label_modes[target_label(form, statement, i)].depth = UINT32_MAX;
    if (statement->kind != NODE_LANDING && statement->kind != NODE_LABEL)
      continue;
    uint32_t label = statement->kind == NODE_LANDING
                         ? after_call++
                         : code->first_label + (uint32_t)statement->value;
    while (next < code->labels.items[label])
      add_instruction(choice, code->instructions.items[next++]);
    add_label(choice, label);
  }
  while (next < code->instructions.count)
    add_instruction(choice, code->instructions.items[next++]);
}

// ---- Choosing ----

static void choose_for_labels(const struct choice *choice) {
  struct label_mode *loop = NULL;
  uint32_t depth = 0;
  for (size_t i = 0; i < choice->count; i++) {
    const struct mode_step *step = &choice->lowering->steps[i];
    struct label_mode *label = label_of_step(choice, step);
    for (; loop && loop->last_jump < i; depth--)
      loop = loop->outer;
    if (label && step->label && label->last_jump) {
      label->outer = loop;
      loop = label;
      depth++;
    }
    if (label && loop && depth > label->depth) {
      label->depth = depth;
      label->is_vector = loop->starts_vector_loop;
    }
  }
}

static enum mode required_mode(const struct choice *choice, const struct mode_step *step) {
  const struct label_mode *label = label_of_step(choice, step);
  if (label)
    return label->is_vector ? IN_VECTOR_MODE : IN_SCALAR_MODE;
  return needs_scalar_mode(step->instruction.opcode) ? IN_SCALAR_MODE : IN_EITHER_MODE;
}

// Goes backwards, with the least cost of the rest for each mode that it may be reached in.
static void choose_for_steps(const struct choice *choice) {
  uint64_t rest[2] = {0, SWITCH_COST};
  for (size_t i = choice->count; i-- > 0;) {
    struct mode_step *step = &choice->lowering->steps[i];
    enum mode required = required_mode(choice, step);
    const uint64_t from_here[2] = {rest[0] + cost_of(step, IN_SCALAR_MODE),
                                   rest[1] + cost_of(step, IN_VECTOR_MODE)};
    for (unsigned before = 0; before < 2; before++) {
      bool pays = !step->is_glued && from_here[!before] + SWITCH_COST < from_here[before];
      unsigned mode = required == IN_EITHER_MODE ? before ^ pays : required;
      step->mode[before] = (uint8_t)mode;
      rest[before] = from_here[mode] + (mode == before ? 0 : SWITCH_COST);
    }
  }
}

// ---- Writing the instructions again. Their operands stay where they are. ----

static void append(struct code *code, struct instruction instruction) {
  instruction.starts_block = code->at_label;
  code->at_label = false;
  *ARRAY_PUSH(code->guard, code->instructions) = instruction;
}

// A switch after an unconditional jump never runs, but tells a reader of the stream the mode.
static void write_steps(const struct choice *choice, size_t first) {
  struct code *code = choice->code;
  unsigned mode = IN_SCALAR_MODE;
  code->instructions.count = first;
  code->at_label = true;
  for (size_t i = 0; i < choice->count; i++) {
    const struct mode_step *step = &choice->lowering->steps[i];
    if (step->mode[mode] != mode)
      append(code, (struct instruction){.opcode = mode ? OP_v_end : OP_v_begin});
    mode = step->mode[mode];
    if (step->label)
      code_place_label(code, step->label - code->first_label);
    else
      append(code, step->instruction);
  }
  if (mode == IN_VECTOR_MODE)
    append(code, (struct instruction){.opcode = OP_v_end});

  uint32_t next_operand = (uint32_t)code->operands.count;
  for (size_t i = code->instructions.count; i-- > first;) {
    struct instruction *instruction = &code->instructions.items[i];
    if (instruction->opcode == OP_v_begin || instruction->opcode == OP_v_end)
      instruction->first_operand = next_operand;
    next_operand = instruction->first_operand;
  }
}

void finvil_choose_modes(struct lowering *lowering, size_t first) {
  struct code *code = lowering->code;
  size_t most_steps = code->instructions.count - first + (code->labels.count - code->first_label);
  lowering->steps = guard_allocate(code->guard, most_steps, sizeof(struct mode_step));
  lowering->label_modes =
      guard_allocate(code->guard, lowering->form->label_count, sizeof(struct label_mode));
  struct choice choice = {.lowering = lowering, .code = code};
  list_steps(&choice, first);
  choose_for_labels(&choice);
  choose_for_steps(&choice);
  write_steps(&choice, first);
}

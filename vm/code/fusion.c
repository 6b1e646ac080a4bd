// Covers the instruction list with the model's fusions, at the least cost in dispatches and
// fillers.
#include "vm/code/fusion_trie.h"

#include <stdlib.h>
#include <string.h>

// What the cheapest cover does with one instruction.
struct choice {
  uint32_t run, length; // that starts there
  uint32_t new_index;
};

struct fuser {
  struct trie trie;
  bool has_fusions;
  size_t first_instruction, first_operand, first_label; // that are yet to be fused
  ARRAY(struct choice) choices;
  ARRAY(float) costs;
  ARRAY(uint64_t) operands;
};

// A walk down the trie from one instruction.
struct walk {
  struct trie *trie;
  const struct instruction *first;
  uint32_t runs[MOST_PARTS + 1]; // by length
};

static float run_cost(void *data, size_t length) {
  struct walk *walk = data;
  const struct instruction *last = &walk->first[length - 1];
  uint32_t shorter = walk->runs[length - 1];
  if (length > 1 && (last->starts_block | !trie_may_go_on(walk->trie, shorter, last->opcode)))
    return -1;
  walk->runs[length] = trie_follow(walk->trie, shorter, last->opcode);
  return length == 1 ? vmlab_fusion_cost(0) : walk->trie->runs.items[walk->runs[length]].cost;
}

// Appends the operands of an instruction that is covered by `run`. `next` is its first part.
static struct instruction join(struct code *code, const struct instruction *next,
                               const struct run *run) {
  struct fuser *fuser = code->fuser;
  struct instruction fused = {.opcode = run->fusion ? run->fusion : next->opcode,
                              .starts_block = next->starts_block,
                              .first_operand =
                                  (uint32_t)(fuser->first_operand + fuser->operands.count)};
  const uint16_t alone[] = {next->opcode, 0};
  const uint16_t *parts = run->fusion ? code->model->opcodes[run->fusion].parts : alone;
  ARRAY_RESERVE(code->guard, fuser->operands, fuser->operands.count + (MOST_PARTS * MOST_OPERANDS));
  uint64_t *to = fuser->operands.items + fuser->operands.count;
  for (unsigned i = 0; parts[i]; i++) {
    if (run->filled >> i & 1) {
      const struct filler *filler = fuser->trie.fillers[parts[i]];
      const struct operand_info *format = code->model->opcodes[parts[i]].operands;
      for (unsigned j = 0; format[j].bits; j++) {
        *to++ = filler->operands[j];
        fused.frame_accesses += format[j].role == ROLE_slot;
      }
      continue;
    }
    // The list has room for this after every instruction's operands.
    memcpy(to, &code->operands.items[next->first_operand], MOST_OPERANDS * sizeof *to);
    to += next[1].first_operand - next->first_operand;
    fused.frame_accesses += next->frame_accesses;
    fused.spills += next++->spills;
  }
  fuser->operands.count = (size_t)(to - fuser->operands.items);
  return fused;
}

static void rewrite(struct code *code, struct instruction *list, size_t count) {
  struct fuser *fuser = code->fuser;
  struct choice *choices = fuser->choices.items;
  uint32_t first = (uint32_t)fuser->first_instruction;
  uint32_t kept = 0;
  fuser->operands.count = 0;
  for (size_t at = 0; at < count; at += choices[at].length) {
    list[kept] = join(code, &list[at], &fuser->trie.runs.items[choices[at].run]);
    choices[at].new_index = first + kept++;
  }
  code->instructions.count = choices[count].new_index = first + kept;
  for (size_t i = fuser->first_label; i < code->labels.count; i++)
    if (code->labels.items[i] >= first)
      code->labels.items[i] = choices[code->labels.items[i] - first].new_index;

  code->operands.count = fuser->first_operand + fuser->operands.count;
  ARRAY_RESERVE(code->guard, code->operands, code->operands.count);
  memcpy(code->operands.items + fuser->first_operand, fuser->operands.items,
         fuser->operands.count * sizeof(uint64_t));
}

void code_fuse(struct code *code) {
  if (!code->fuser) {
    code->fuser = guard_allocate(code->guard, 1, sizeof *code->fuser);
    code->fuser->has_fusions = trie_plant(&code->fuser->trie, code->model, code->guard);
  }
  struct fuser *fuser = code->fuser;
  size_t count = code->instructions.count - fuser->first_instruction;
  if (!fuser->has_fusions || count == 0)
    return;

  // One more instruction shows where the last one's operands end.
  ARRAY_PUSH(code->guard, code->instructions)->first_operand = (uint32_t)code->operands.count;
  struct instruction *list = code->instructions.items + fuser->first_instruction;
  ARRAY_RESERVE(code->guard, fuser->choices, count + 1);
  ARRAY_RESERVE(code->guard, fuser->costs, count + 1);
  fuser->costs.items[count] = 0;
  struct walk walk = {.trie = &fuser->trie};
  for (size_t at = count; at-- > 0;) {
    walk.first = list + at;
    size_t longest = count - at < MOST_PARTS ? count - at : MOST_PARTS;
    size_t length = vmlab_cover_step(fuser->costs.items + at, longest, run_cost, &walk);
    fuser->choices.items[at] =
        (struct choice){length > 1 ? walk.runs[length] : EMPTY_RUN, .length = (uint32_t)length};
  }
  rewrite(code, list, count);

  fuser->first_instruction = code->instructions.count;
  fuser->first_operand = code->operands.count;
  fuser->first_label = code->labels.count;
}

// The labels before `first_label` stay as they are: no fusion moves a function's first instruction.
void fuser_restart(struct fuser *fuser, size_t first_label) {
  if (!fuser)
    return;
  fuser->first_instruction = fuser->first_operand = 0;
  fuser->first_label = first_label;
}

void fuser_free(struct fuser *fuser) {
  if (!fuser)
    return;
  trie_release(&fuser->trie);
  free(fuser->choices.items);
  free(fuser->costs.items);
  free(fuser->operands.items);
  free(fuser);
}

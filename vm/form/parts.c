#include "vm/form/parts.h"

#include "vm/module/instruction.h"

#include <stdlib.h>
#include <string.h>

// Lowering any part takes a little time for each label of the function, so the more labels there
// are the longer a part must be.
enum { LEAST_STATEMENTS = 2, LABELS_A_STATEMENT = 128 };

static bool can_run_on(const struct node *statement) {
  switch (statement->kind) {
  case NODE_JUMP:
  case NODE_JUMP_TABLE:
  case NODE_RETURN:
  case NODE_TAIL_CALL:
    return false;
  default:
    return statement->kind != NODE_SERVICE || statement->code != WASM_UNREACHABLE;
  }
}

// Where the part after the one that starts at `start` does, or the end.
static uint32_t next_start(const struct form *form, uint32_t start) {
  uint32_t at = start + LEAST_STATEMENTS + (form->label_count / LABELS_A_STATEMENT);
  for (; at < form->statements.count; at++)
    if (form_statement(form, at)->kind == NODE_LABEL && !can_run_on(form_statement(form, at - 1)))
      return at;
  return (uint32_t)form->statements.count;
}

// Lays out one allocation. Without `block` it only adds up its size.
struct packing {
  uint8_t *block;
  size_t bytes;
};

static void *pack(struct packing *packing, const void *source, size_t bytes) {
  uint8_t *place = packing->block ? packing->block + packing->bytes : NULL;
  packing->bytes += (bytes + sizeof(uint64_t) - 1) & -sizeof(uint64_t);
  return place && source ? memcpy(place, source, bytes) : place;
}

#define PACK_ARRAY(packing, array) \
  ((array).items = pack(packing, (array).items, (array).count * sizeof *(array).items))

static struct form_parts pack_parts(struct packing *packing, const struct form *form) {
  struct form_parts parts = {.form = *form};
  pack(packing, NULL, sizeof parts);
  PACK_ARRAY(packing, parts.form.nodes);
  PACK_ARRAY(packing, parts.form.statements);
  PACK_ARRAY(packing, parts.form.jump_tables);
  PACK_ARRAY(packing, parts.form.variables);
  PACK_ARRAY(packing, parts.form.hottest);
  PACK_ARRAY(packing, parts.form.vectors);
  parts.starts = pack(packing, NULL, (form->label_count + 2) * sizeof(uint32_t));
  parts.part_of_label = pack(packing, NULL, form->label_count * sizeof(uint32_t));
  parts.bytes = packing->bytes;
  return parts;
}

// The landings of a function that catches stand for ranges of one unbroken piece of code.
struct form_parts *form_cut(const struct form *form, size_t most_bytes, struct guard *guard) {
  size_t bytes = pack_parts(&(struct packing){0}, form).bytes;
  if (form->catches || bytes > most_bytes)
    return NULL;
  struct form_parts *parts = guard_allocate(guard, 1, bytes);
  *parts = pack_parts(&(struct packing){(uint8_t *)parts, 0}, form);
  for (uint32_t at = 0; at < form->statements.count; parts->starts[++parts->count] = at)
    for (uint32_t end = next_start(form, at); at < end; at++)
      if (form_statement(form, at)->kind == NODE_LABEL)
        parts->part_of_label[form_statement(form, at)->value] = parts->count;
  return parts;
}

// Gives every variable of a finished form its slot, as vm/form/frame.h lays them out.
#include "vm/base/limits.h"
#include "vm/form/builder.h"

#include <stdlib.h>

static void reverse(uint32_t *items, size_t count) {
  for (size_t low = 0, high = count; low + 1 < high; low++, high--) {
    uint32_t item = items[low];
    items[low] = items[high - 1];
    items[high - 1] = item;
  }
}

static node_id make_zero(struct form_builder *builder, enum type type) {
  return type == TYPE_v128 ? make_vector_constant(builder, (uint8_t[VECTOR_BYTES]){0})
                           : make_constant(builder, type, 0);
}

// Which locals need zeroing is known only now, so these statements are rotated to the front.
static void zero_locals(struct form_builder *builder) {
  struct form *form = &builder->form;
  size_t body = form->statements.count;
  for (uint32_t i = form->parameter_count; i < form->variables.count; i++)
    if (form->variables.items[i].needs_zero)
      add_set(builder, i, make_zero(builder, form->variables.items[i].type));
  if (form->statements.count > body) {
    reverse(form->statements.items, body);
    reverse(form->statements.items, form->statements.count);
  }
}

static int compare_heat(const void *left, const void *right, void *data) {
  const struct variable *variables = data;
  uint32_t one = *(const uint32_t *)left;
  uint32_t other = *(const uint32_t *)right;
  if (variables[one].weight != variables[other].weight)
    return variables[one].weight > variables[other].weight ? -1 : 1;
  return one < other ? -1 : 1;
}

// Compact encodings reach only the low slots, so the hottest variables get those. Returns the
// first slot after them.
static uint32_t place_variables(struct form_builder *builder, uint32_t next_slot) {
  struct form *form = &builder->form;
  form->hottest.count = 0;
  for (uint32_t i = 0; i < form->variables.count; i++)
    if (form->variables.items[i].weight > 0)
      *ARRAY_PUSH(builder->guard, form->hottest) = i;
  if (form->hottest.count > 1)
    qsort_r(form->hottest.items, form->hottest.count, sizeof(uint32_t), compare_heat,
            form->variables.items);
  for (size_t i = 0; i < form->hottest.count; i++) {
    if (form->hottest.items[i] < form->parameter_count)
      continue;
    struct variable *variable = &form->variables.items[form->hottest.items[i]];
    variable->slot = align_slot(next_slot, variable->type);
    next_slot = variable->slot + type_slots(variable->type);
  }
  return next_slot;
}

static uint32_t slot_of(const struct form *form, uint32_t variable) {
  if (variable & VARIABLE_OUTGOING)
    return form->callee_frame + FRAME_PARAMETERS + (variable - VARIABLE_OUTGOING);
  if (variable & VARIABLE_RESULT)
    return FRAME_PARAMETERS + (variable - VARIABLE_RESULT);
  return form->variables.items[variable].slot;
}

void lay_out_frame(struct form_builder *builder) {
  struct form *form = &builder->form;
  zero_locals(builder);
  form->more_scratch = align_slot(FRAME_PARAMETERS + builder->passed_slots, TYPE_v128);
  uint32_t scratch = builder->most_needed + (form->has_vectors ? FRAME_MODEL_SLOTS : 0);
  uint32_t end = place_variables(builder, form->more_scratch + scratch);
  form->callee_frame = align_slot(end + FRAME_LINK_SLOTS, TYPE_v128);
  form->frame_slots = form->callee_frame + FRAME_PARAMETERS + builder->most_outgoing;
  reader_check_limit(&builder->reader, form->frame_slots, LIMIT_FRAME_SLOTS,
                     "live values in a function");

  for (size_t i = 0; i < builder->accesses.count; i++) {
    struct node *node = builder_node(builder, builder->accesses.items[i]);
    node->value = slot_of(form, node->variable);
  }
  builder->accesses.count = 0;
}

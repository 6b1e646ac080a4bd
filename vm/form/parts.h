// A form cut into parts, so that each can be lowered when it is first reached. Only jumps enter a
// part, since the one before it cannot run on. So the parts need no instruction that the whole
// would not have, in whatever order they lie.
#ifndef VM_FORM_PARTS_H
#define VM_FORM_PARTS_H

#include "vm/form/form.h"

struct form_parts {
  struct form form; // a copy
  uint32_t count;
  uint32_t *starts;        // each part's first statement, and then the end of the last
  uint32_t *part_of_label; // by label
  size_t bytes;            // of the one allocation that holds all this
};

// The caller frees the result. NULL if the function catches, or the copy would take more than
// `most_bytes`. The function's entry is the start of part 0.
struct form_parts *form_cut(const struct form *form, size_t most_bytes, struct guard *guard);

// The form with only the statements of one part.
static inline struct form form_part(const struct form_parts *parts, uint32_t part) {
  struct form form = parts->form;
  form.statements.items += parts->starts[part];
  form.statements.count = parts->starts[part + 1] - parts->starts[part];
  return form;
}

#endif

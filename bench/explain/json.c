// An explanation for programs. docs/explain.md has the keys.
#include <math.h>
#include <stdlib.h>

#include "bench/base/allocate.h"
#include "bench/explain/explanation.h"
#include "bench/results/results.h"

static json_t *text_or_null(const char *text) {
  return text ? results_text(text) : json_null();
}

static json_t *cost_as_json(cost figures) {
  json_t *object = json_object();
  for (int kind = 0; kind < COST_KINDS; kind++)
    json_object_set_new(object, cost_names[kind], json_integer(llround(figures.of[kind])));
  return object;
}

static json_t *part_as_json(const explained_part *part) {
  if (!part)
    return json_null();
  char *title = part_title(part);
  json_t *object = json_pack("{so so sI sI}", "name", results_text(title), "library",
                             text_or_null(part->library), "address", (json_int_t)part->address,
                             part->opcodes ? "runs" : "calls", (json_int_t)part->runs);
  free(title);
  json_object_update_new(object, cost_as_json(part->own));
  if (!part->opcodes)
    return object;
  json_t *opcodes = json_array();
  for (size_t i = 0; i < part->opcode_count; i++)
    json_array_append_new(opcodes, json_integer(part->opcodes[i]));
  json_object_update_new(object,
                         json_pack("{so so so}", "with_callees", cost_as_json(part->with_callees),
                                   "opcodes", opcodes, "source", text_or_null(part->source)));
  return object;
}

static json_t *change_as_json(const part_change *change) {
  const explained_part *part = change->sides[change->sides[1] != NULL];
  char *title = part_title(part);
  json_t *object = json_pack("{so so}", "name", results_text(title), "matched_by",
                             text_or_null(change->matched_by));
  free(title);
  json_object_update_new(object, cost_as_json(change->own));
  if (part->opcodes)
    json_object_set_new(object, "with_callees", cost_as_json(change->with_callees));
  json_object_set_new(object, "base", part_as_json(change->sides[0]));
  json_object_set_new(object, "new", part_as_json(change->sides[1]));
  return object;
}

static json_t *run_as_json(const explanation *run) {
  json_t *object = json_pack("{so}", "command", results_text(run->command));
  json_object_update_new(object, cost_as_json(run->total));
  if (run->kind == LOOP_NONE) {
    json_object_set_new(object, "loop", json_null());
    return object;
  }
  json_t *loop =
      json_pack("{so so ss so sI}", "file", results_text(run->loop_file), "function",
                text_or_null(run->loop_function), "shape",
                run->kind == LOOP_CALLS ? "call" : audit_shape_name(run->shape), "compiler",
                text_or_null(run->compiler), "sites_run", (json_int_t)run->sites_run);
  if (run->kind == LOOP_JUMPS)
    json_object_update_new(loop, json_pack("{sI sI}", "handlers", (json_int_t)run->handlers_in_code,
                                           "dispatch_sites", (json_int_t)run->sites_in_code));
  json_object_update_new(object, json_pack("{so sI sf so so}", "loop", loop, "dispatches",
                                           (json_int_t)run->dispatches, "instructions_a_dispatch",
                                           run->in_handlers.of[COST_INSTRUCTIONS] / run->dispatches,
                                           "in_handlers", cost_as_json(run->in_handlers),
                                           "with_callees", cost_as_json(run->beneath_handlers)));
  return object;
}

static json_t *list_as_json(const part_changes *changes, bool compares) {
  json_t *list = json_array();
  for (const part_change *change = changes->items;
       change < PLACE_IN(changes->items, changes->count); change++)
    json_array_append_new(list, compares ? change_as_json(change) : part_as_json(change->sides[1]));
  return list;
}

json_t *comparison_as_json(const comparison *both) {
  const explanation *base = both->sides[0], *changed = both->sides[1];
  json_t *root = run_as_json(changed);
  if (base) {
    word_list shape = comparison_describe_shape(both);
    root = json_pack("{so so sb sb so}", "base", run_as_json(base), "new", root, "same_output",
                     base->output_digest == changed->output_digest, "shape_changed",
                     shape.count > 0, "advice", text_or_null(shape.count ? shape.items[1] : NULL));
    word_list_free(&shape);
  }
  json_object_set_new(root, "source", json_string("simulated"));
  json_object_set_new(root, "handlers", list_as_json(&both->handlers, base != NULL));
  json_object_set_new(root, "functions", list_as_json(&both->functions, base != NULL));
  return root;
}

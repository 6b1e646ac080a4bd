// Finds the loops, and the variables that are live at each point.
#include "stacks/finvil/allocation.h"

static void survey_tree(const struct allocation *allocation, const struct node *node,
                        struct point *point) {
  if (node->kind == NODE_VARIABLE)
    point->reads |= variables_of(allocation, node);
  point->selects_vectors |= node->kind == NODE_SELECT && node->type == TYPE_v128;
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    survey_tree(allocation, node_child(node, i), point);
}

static void survey_statement(struct allocation *allocation, uint32_t at) {
  const struct node *statement = form_statement(allocation->form, at);
  struct point *point = &allocation->points[at];
  survey_tree(allocation, statement, point);
  if (statement->need > allocation->most_needed)
    allocation->most_needed = statement->need;
  if (statement->kind == NODE_LABEL) {
    allocation->labels[statement->value].point = at;
  } else if (statement->kind == NODE_SET) {
    point->writes = variables_of(allocation, statement);
    uint32_t result = statement->variable - VARIABLE_RESULT;
    uint32_t end = result + type_slots(statement->type);
    if (result < VARIABLE_RESULT && end > allocation->result_slots)
      allocation->result_slots = end;
  } else if (is_call(statement)) {
    point->writes = ~TRACKED_SET;
    for (unsigned i = 0; i < SHARED_REGISTERS && i < statement->argument_count; i++)
      point->reads |= variable_set(TRACKED + i);
  }
}

// The code that catches is at the function's end.
static uint32_t find_catching_code(const struct allocation *allocation) {
  const struct form *form = allocation->form;
  uint32_t first = (uint32_t)form->statements.count;
  for (uint32_t at = 0; form->catches && at < first; at++) {
    const struct node *statement = form_statement(form, at);
    if (statement->kind == NODE_LANDING && statement->value != NO_LANDING &&
        allocation->labels[statement->value].point < first)
      first = allocation->labels[statement->value].point;
  }
  return first;
}

// False if nothing jumps back. A jump back from the code that catches is no loop.
static bool find_loops(struct allocation *allocation) {
  const struct form *form = allocation->form;
  uint32_t catching = find_catching_code(allocation);
  bool jumps_back = false;
  for (uint32_t at = (uint32_t)form->statements.count; at-- > 0;) {
    const struct node *statement = form_statement(form, at);
    for (size_t i = target_count(form, statement); i-- > 0;) {
      struct label_facts *facts = &allocation->labels[target_label(form, statement, i)];
      if (facts->point > at || facts->loop_end)
        continue;
      jumps_back = facts->is_jumped_back_to = true;
      if (at >= catching && facts->point < catching)
        continue;
      facts->loop_end = at + 1;
      allocation->points[facts->point].loops_begun++;
      allocation->points[at + 1].loops_begun--;
    }
  }
  return jumps_back;
}

uint64_t finvil_live_after(const struct allocation *allocation, size_t statement) {
  const struct form *form = allocation->form;
  const struct node *node = form_statement(form, statement);
  uint64_t live = falls_through(form, statement) ? allocation->points[statement + 1].live : 0;
  for (size_t i = target_count(form, node); i-- > 0;)
    live |= allocation->points[allocation->labels[target_label(form, node, i)].point].live;
  return live;
}

// True if it has found more.
static bool propagate(struct allocation *allocation) {
  uint64_t found = 0;
  for (size_t at = allocation->form->statements.count; at-- > 0;) {
    struct point *point = &allocation->points[at];
    uint64_t live = (finvil_live_after(allocation, at) & ~point->writes) | point->reads;
    found |= live & ~point->live;
    point->live |= live;
  }
  return found != 0;
}

// Each pass may settle only one more level of loops, and those can be nested thousands deep. Past a
// few passes every variable counts as live at the head of every loop, which is safe and final.
static void give_up_on_loops(struct allocation *allocation) {
  const struct form *form = allocation->form;
  uint64_t all = form->hottest.count < TRACKED ? (1ULL << form->hottest.count) - 1 : TRACKED_SET;
  for (uint32_t label = 0; label < form->label_count; label++)
    if (allocation->labels[label].is_jumped_back_to)
      allocation->points[allocation->labels[label].point].live |= all;
  propagate(allocation);
}

void finvil_find_liveness(struct allocation *allocation) {
  enum { MOST_PASSES = 10 };
  for (uint32_t at = 0; at < allocation->form->statements.count; at++)
    survey_statement(allocation, at);
  bool jumps_back = find_loops(allocation);
  for (unsigned passes = 1; propagate(allocation) && jumps_back; passes++) {
    if (passes == MOST_PASSES) {
      give_up_on_loops(allocation);
      break;
    }
  }
}

// Finds the loops, and the variables that are live at each point.
#include "stacks/finvil/allocation.h"

static uint64_t reads_of(const struct allocation *allocation, const struct node *node) {
  if (node->kind == NODE_VARIABLE)
    return variable_set(variable_bit(allocation, node->variable));
  uint64_t reads = 0;
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    reads |= reads_of(allocation, node_child(node, i));
  return reads;
}

static void survey_statement(struct allocation *allocation, uint32_t at) {
  const struct node *statement = form_statement(allocation->form, at);
  struct point *point = &allocation->points[at];
  point->reads = reads_of(allocation, statement);
  if (statement->need > allocation->most_needed)
    allocation->most_needed = statement->need;
  if (statement->kind == NODE_LABEL) {
    allocation->labels[statement->value].point = at;
  } else if (statement->kind == NODE_SET) {
    point->writes = variable_set(variable_bit(allocation, statement->variable));
    uint32_t result = statement->variable - VARIABLE_RESULT;
    if (result < VARIABLE_RESULT && result >= allocation->result_count)
      allocation->result_count = result + 1;
  } else if (is_call(statement)) {
    point->writes = ~TRACKED_SET;
    for (unsigned i = 0; i < SHARED_REGISTERS && i < statement->argument_count; i++)
      point->reads |= variable_set(TRACKED + i);
  }
}

// False if there are none.
static bool find_loops(struct allocation *allocation) {
  const struct form *form = allocation->form;
  bool has_loops = false;
  for (uint32_t at = (uint32_t)form->statements.count; at-- > 0;) {
    const struct node *statement = form_statement(form, at);
    for (size_t i = target_count(form, statement); i-- > 0;) {
      struct label_facts *facts = &allocation->labels[target_label(form, statement, i)];
      if (facts->point > at || facts->loop_end)
        continue;
      has_loops = true;
      facts->loop_end = at + 1;
      allocation->points[facts->point].loops_begun++;
      allocation->points[at + 1].loops_begun--;
    }
  }
  return has_loops;
}

uint64_t finvil_live_after(const struct allocation *allocation, size_t statement) {
  const struct form *form = allocation->form;
  const struct node *node = form_statement(form, statement);
  uint64_t live = falls_through(node) ? allocation->points[statement + 1].live : 0;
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
    if (allocation->labels[label].loop_end)
      allocation->points[allocation->labels[label].point].live |= all;
  propagate(allocation);
}

void finvil_find_liveness(struct allocation *allocation) {
  enum { MOST_PASSES = 10 };
  for (uint32_t at = 0; at < allocation->form->statements.count; at++)
    survey_statement(allocation, at);
  bool has_loops = find_loops(allocation);
  for (unsigned passes = 1; propagate(allocation) && has_loops; passes++) {
    if (passes == MOST_PASSES) {
      give_up_on_loops(allocation);
      break;
    }
  }
}

// Splits the tracked variables into webs, and finds where each is live and what a register of each
// group would be worth to it. Web 0, range 0 and arrival 0 are never used, so that 0 can mean none.
#include "stacks/finvil/allocation.h"

struct walk {
  struct allocation *allocation;
  float weight;             // how often the statement is taken to run
  uint64_t open;            // the variables that have a range under way
  uint32_t starts[TRACKED]; // of those ranges
};

static uint32_t new_web(struct allocation *allocation, uint32_t variable) {
  uint32_t web = (uint32_t)allocation->webs.count;
  *ARRAY_PUSH(allocation->guard, allocation->webs) =
      (struct web){.parent = web, .variable = variable, .location = IN_FRAME};
  return web;
}

// ---- Gains ----

// How a value is read or written, and the instructions that each group then saves.
enum use { AS_SCALAR, AS_POINTER, AS_EITHER, AS_CONDITION, AS_COMPARISON, AS_VECTOR };
static const float savings[][GROUP_COUNT] = {
    [AS_SCALAR] = {1, 0, 0},    [AS_POINTER] = {0, 1, 0},    [AS_EITHER] = {1, 1, 0},
    [AS_CONDITION] = {1, 1, 2}, [AS_COMPARISON] = {1, 0, 2}, [AS_VECTOR] = {[VECTOR] = 1},
};

static void add_gain(const struct walk *walk, struct web *web, enum use use) {
  for (unsigned group = 0; group < GROUP_COUNT; group++)
    web->gain[group] += walk->weight * savings[use][group];
}

// The web that a node reads, or 0.
static uint32_t web_read(const struct allocation *allocation, const struct node *node) {
  unsigned bit = node->kind == NODE_VARIABLE ? variable_bit(allocation, node->variable) : UNTRACKED;
  return bit < TRACKED ? allocation->current[bit] : 0;
}

static struct web *weigh_leaf(const struct walk *walk, const struct node *node, enum use use) {
  struct web *web = &walk->allocation->webs.items[web_read(walk->allocation, node)];
  add_gain(walk, web, use);
  return web;
}

// The fourth operand of a counted loop or a range check has room for only four registers.
static void weigh_narrow_operand(const struct walk *walk, const struct node *node) {
  weigh_leaf(walk, node, AS_POINTER)->preferred |= LOW_FOUR * register_bit(POINTER, 0);
}

static enum use use_of_operand(const struct node *node, unsigned which) {
  int64_t addend;
  if (node_child(node, which)->type == TYPE_v128)
    return AS_VECTOR;
  switch (node->kind) {
  case NODE_LOAD:
  case NODE_CALL_INDIRECT:
    return AS_POINTER;
  case NODE_STORE:
    if (which == 0)
      return AS_POINTER;
    return node->code == OPERATOR_i32_store ? AS_EITHER : AS_SCALAR;
  case NODE_SET:
    return AS_EITHER;
  case NODE_JUMP_IF:
    return AS_CONDITION;
  case NODE_SELECT:
    return which == 2 ? AS_CONDITION : AS_SCALAR;
  case NODE_BINARY:
    if (node_tests_for_zero(node))
      return AS_CONDITION;
    if (node->code == OPERATOR_i32_add || finvil_adds_constant(node, &addend) ||
        node->code == OPERATOR_i32_eq || node->code == OPERATOR_i32_ne)
      return AS_EITHER;
    return node_compares_integers(node) && node_child(node, 1)->kind != NODE_CONSTANT ? AS_EITHER
                                                                                      : AS_SCALAR;
  default:
    return AS_SCALAR;
  }
}

static void weigh_operands(const struct walk *walk, const struct node *node) {
  struct range_check check;
  if (finvil_find_range_check(node, &check)) {
    weigh_narrow_operand(walk, &check.tested);
    weigh_leaf(walk, &check.low, AS_POINTER);
    weigh_leaf(walk, &check.high, AS_POINTER);
  }
  for (unsigned i = 0; i < 3 && node->children[i]; i++) {
    const struct node *child = node_child(node, i);
    if (child->kind == NODE_VARIABLE)
      weigh_leaf(walk, child, use_of_operand(node, i));
    else if (child->kind != NODE_CONSTANT)
      weigh_operands(walk, child);
  }
}

static void weigh_statement(const struct walk *walk, size_t at) {
  const struct node *statement = form_statement(walk->allocation->form, at);
  struct counted_loop loop;
  weigh_operands(walk, statement);
  if (statement->kind != NODE_SET)
    return;
  uint32_t result = statement->variable - VARIABLE_RESULT;
  if (result < SHARED_REGISTERS) {
    uint32_t web = web_read(walk->allocation, node_child(statement, 0));
    walk->allocation->webs.items[web].preferred |= register_bit(SCALAR, FIRST_INPUT + result);
  } else if (finvil_find_counted_loop(walk->allocation->form, at, &loop)) {
    weigh_leaf(walk, loop.counter, AS_POINTER);
    if (loop.bound) {
      weigh_narrow_operand(walk, loop.counter);
      weigh_leaf(walk, loop.bound, AS_POINTER);
    }
  }
}

static enum use use_of_result(const struct node *node) {
  int64_t addend;
  if (node_handles_vectors(node))
    return node->type == TYPE_v128 ? AS_VECTOR : AS_SCALAR;
  if (finvil_is_condition(node))
    return AS_COMPARISON;
  bool either = node_is_leaf(node) || node->kind == NODE_SELECT ||
                node->code == OPERATOR_i32_load || node->code == OPERATOR_i32_add ||
                finvil_adds_constant(node, &addend);
  return either ? AS_EITHER : AS_SCALAR;
}

// ---- Ranges ----

// Even a value that is never read takes its register for one point.
static void close_ranges(struct walk *walk, uint64_t variables, uint32_t end) {
  struct allocation *allocation = walk->allocation;
  for (uint64_t left = variables & walk->open; left;) {
    unsigned bit = take_lowest(&left);
    uint32_t start = walk->starts[bit];
    *ARRAY_PUSH(allocation->guard, allocation->ranges) =
        (struct range){allocation->current[bit], start, end > start ? end : start + 1, 0};
  }
  walk->open &= ~variables;
}

static void open_ranges(struct walk *walk, uint64_t variables, uint32_t start) {
  for (uint64_t left = variables & ~walk->open; left;)
    walk->starts[take_lowest(&left)] = start;
  walk->open |= variables;
}

// ---- Labels ----

static uint64_t live_at(const struct allocation *allocation, uint32_t label) {
  return allocation->points[allocation->labels[label].point].live & TRACKED_SET;
}

// The first path to a label names its webs, and later paths join theirs to those.
static void arrive(struct allocation *allocation, uint32_t label) {
  struct label_facts *facts = &allocation->labels[label];
  uint64_t live = live_at(allocation, label);
  if (!facts->first_web) {
    facts->first_web = (uint32_t)allocation->arrivals.count;
    ARRAY_RESERVE(allocation->guard, allocation->arrivals, allocation->arrivals.count + TRACKED);
    while (live)
      allocation->arrivals.items[allocation->arrivals.count++] =
          allocation->current[take_lowest(&live)];
    return;
  }
  for (const uint32_t *known = &allocation->arrivals.items[facts->first_web]; live; known++) {
    uint32_t web = allocation->current[take_lowest(&live)];
    if (web != *known) {
      uint32_t root = root_of(allocation, *known);
      allocation->webs.items[root_of(allocation, web)].parent = root;
    }
  }
}

void finvil_enter_label(struct allocation *allocation, uint32_t label) {
  const uint32_t *web = &allocation->arrivals.items[allocation->labels[label].first_web];
  for (uint64_t live = live_at(allocation, label); live;)
    allocation->current[take_lowest(&live)] = *web++;
}

// Where control only jumps in, a variable's range may belong to another web from here on.
static void pass_label(struct walk *walk, uint32_t label, uint32_t at) {
  struct allocation *allocation = walk->allocation;
  if (at == 0 || falls_through(allocation->form, at - 1)) {
    arrive(allocation, label);
    return;
  }
  if (!allocation->labels[label].first_web) { // only the code that catches leads here
    close_ranges(walk, TRACKED_SET, at);
    for (uint64_t live = live_at(allocation, label); live;) {
      unsigned bit = take_lowest(&live);
      allocation->current[bit] = new_web(allocation, allocation->form->hottest.items[bit]);
    }
    arrive(allocation, label);
  }
  const uint32_t *web = &allocation->arrivals.items[allocation->labels[label].first_web];
  for (uint64_t live = live_at(allocation, label); live; web++) {
    unsigned bit = take_lowest(&live);
    if (allocation->current[bit] != *web)
      close_ranges(walk, variable_set(bit), at);
    allocation->current[bit] = *web;
  }
}

// ---- The walk ----

// A parameter may keep the register that it arrives in, but not take another parameter's.
static void enter_function(struct allocation *allocation) {
  const struct form *form = allocation->form;
  uint32_t shared =
      parameter_slots(form) < SHARED_REGISTERS ? parameter_slots(form) : SHARED_REGISTERS;
  uint32_t inputs = ((1U << shared) - 1) * register_bit(SCALAR, FIRST_INPUT);
  for (uint64_t live = live_at(allocation, form->label_count); live;) {
    unsigned bit = take_lowest(&live);
    uint32_t variable = form->hottest.items[bit];
    allocation->current[bit] = new_web(allocation, variable);
    struct web *web = ARRAY_LAST(allocation->webs);
    web->forbidden = WHOLE_GROUP * register_bit(PREDICATE, 0);
    if (variable < form->parameter_count && parameter_slot(form, variable) < shared) {
      web->preferred = register_bit(SCALAR, FIRST_INPUT + parameter_slot(form, variable));
      web->forbidden |= inputs & ~web->preferred;
      web->gain[SCALAR] = 1;
    }
  }
  arrive(allocation, form->label_count);
}

static void write_variable(struct walk *walk, uint32_t at) {
  struct allocation *allocation = walk->allocation;
  const struct node *set = form_statement(allocation->form, at);
  unsigned bit = variable_bit(allocation, set->variable);
  uint32_t source = web_read(allocation, node_child(set, 0));
  close_ranges(walk, variable_set(bit), at + 1);
  open_ranges(walk, variable_set(bit), at + 1);
  allocation->current[bit] = allocation->points[at].web = new_web(allocation, set->variable);

  struct web *web = ARRAY_LAST(allocation->webs);
  enum use use = use_of_result(node_child(set, 0));
  add_gain(walk, web, use);
  web->forbidden = use == AS_COMPARISON ? 0 : WHOLE_GROUP * register_bit(PREDICATE, 0);
  web->partner = source;
  allocation->webs.items[source].partner = web->parent;
}

void finvil_find_webs(struct allocation *allocation) {
  enum { DEEPEST = 8, BITS_A_LEVEL = 3 }; // as in the form's own weights
  const struct form *form = allocation->form;
  struct walk walk = {.allocation = allocation};
  new_web(allocation, 0);
  *ARRAY_PUSH(allocation->guard, allocation->ranges) = (struct range){0};
  *ARRAY_PUSH(allocation->guard, allocation->arrivals) = 0;
  enter_function(allocation);

  int32_t depth = 0;
  for (uint32_t at = 0; at < form->statements.count; at++) {
    const struct node *statement = form_statement(form, at);
    const struct point *point = &allocation->points[at];
    depth += point->loops_begun;
    walk.weight = (float)(1 << BITS_A_LEVEL * (depth < DEEPEST ? depth : DEEPEST));
    close_ranges(&walk, ~point->live, at);
    if (statement->kind == NODE_LABEL)
      pass_label(&walk, (uint32_t)statement->value, at);
    open_ranges(&walk, point->live & TRACKED_SET, at);
    weigh_statement(&walk, at);
    if (statement->kind == NODE_SET && (point->writes & TRACKED_SET))
      write_variable(&walk, at);
    for (size_t i = target_count(form, statement); i-- > 0;)
      arrive(allocation, target_label(form, statement, i));
  }
  close_ranges(&walk, TRACKED_SET, (uint32_t)form->statements.count);
}

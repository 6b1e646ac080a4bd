// Lowers what makes or takes a predicate: comparisons, range checks, counted loops and selects.
#include "stacks/finvil/lowering.h"

#include <stdlib.h>

#define PLAIN(name) [OPERATOR_##name] = OP_##name,
#define OF_POINTERS(name) [OPERATOR_i32_##name] = OP_p_##name,
#define IMMEDIATE(name) [OPERATOR_i32_##name] = OP_i32_##name##_imm,
static const uint16_t scalar_opcodes[OPERATOR_LIMIT] = {MAJOR_COMPARISONS(PLAIN)
                                                            PREFIXED_COMPARISONS(PLAIN)};
static const uint16_t pointer_opcodes[OPERATOR_LIMIT] = {I32_COMPARISONS(OF_POINTERS)};
static const uint16_t immediate_opcodes[OPERATOR_LIMIT] = {I32_COMPARISONS(IMMEDIATE)};

static const struct hint any_predicate = {PREDICATE, ANY};

// ---- Comparisons ----

// A comparison in terms of one that is an instruction.
struct comparison {
  enum operator_code code;
  bool exchanged, negated;
};

static struct comparison reduce(enum operator_code code) {
  for (unsigned way = 0;; way++) {
    struct comparison tried = {code, way & 2, way & 1};
    tried.code = tried.exchanged ? operator_mirrored(tried.code) : tried.code;
    tried.code = tried.negated ? operator_negated(tried.code) : tried.code;
    if (scalar_opcodes[tried.code])
      return tried;
  }
}

// False if no instruction holds the constant. `constant < x` is the opposite of `x < constant + 1`.
static bool compare_with_constant(struct lowering *lowering, struct comparison comparison,
                                  struct value pair[2], struct value *result) {
  if (pair[1].location != IN_CODE || !immediate_opcodes[comparison.code])
    return false;
  bool is_unsigned = comparison.code == OPERATOR_i32_lt_u;
  int64_t constant = is_unsigned ? (int64_t)pair[1].index : (int32_t)pair[1].index;
  constant += comparison.exchanged;
  bool of_pointer = pair[0].location == POINTER && comparison.code == OPERATOR_i32_eq;
  if (!fits_signed(constant, 5 + is_unsigned))
    return false;
  struct with_constant instruction = {of_pointer ? OP_p_eq_imm : immediate_opcodes[comparison.code],
                                      PREDICATE, of_pointer ? POINTER : SCALAR, ACCUMULATORS,
                                      constant};
  finvil_emit_with_constant(lowering, instruction, result, &pair[0], any_predicate);
  result->negated = comparison.negated != comparison.exchanged;
  return true;
}

void finvil_compare(struct lowering *lowering, const struct node *node, struct value *result,
                    struct hint hint, unsigned depth) {
  struct comparison comparison = reduce(node->code);
  struct value pair[2];
  finvil_evaluate_pair(lowering, node, pair, (enum location[]){SCALAR, SCALAR}, depth);
  if (node_tests_for_zero(node) && pair[0].location == PREDICATE) {
    finvil_hand_over(lowering, &pair[0], result);
    result->negated = !result->negated;
    return;
  }
  if (compare_with_constant(lowering, comparison, pair, result))
    return;
  bool of_pointers = (pair[0].location == POINTER || pair[1].location == POINTER) &&
                     pair[0].location != SCALAR && pair[1].location != SCALAR;
  enum location group = of_pointers ? POINTER : SCALAR;
  finvil_emit_three(lowering, (of_pointers ? pointer_opcodes : scalar_opcodes)[comparison.code],
                    result, (enum location[]){PREDICATE, group, group}, &pair[comparison.exchanged],
                    &pair[!comparison.exchanged], comparison.negated ? any_predicate : hint);
  result->negated = comparison.negated;
}

// `or` is the opposite of the `and` of the opposites.
void finvil_combine(struct lowering *lowering, bool is_or, struct value pair[2],
                    struct value *result) {
  unsigned left = use(lowering, &pair[0], PREDICATE);
  unsigned right = use(lowering, &pair[1], PREDICATE);
  unsigned flips = (pair[0].negated != is_or) + (2U * (pair[1].negated != is_or));
  drop(lowering, &pair[0]);
  drop(lowering, &pair[1]);
  unsigned dst = finvil_give(lowering, result, PREDICATE, any_predicate, ACCUMULATORS);
  EMIT(lowering->code, OP_b_and, dst, left, right, flips);
  result->negated = is_or;
}

// ---- Instructions of four operands ----

static void find_leaf(struct lowering *lowering, const struct node *leaf, struct value *value) {
  finvil_evaluate(lowering, leaf, value, (struct hint){POINTER, ANY}, 0);
}

static bool is_among(const struct value *value, enum location group, uint32_t registers) {
  return value->location == group && (registers >> value->index & 1);
}

// False unless the node is a range check that the two pointer accumulators are enough for.
bool finvil_check_range(struct lowering *lowering, const struct node *node, struct value *result) {
  struct range_check check;
  if (!finvil_find_range_check(node, &check) &&
      !(finvil_find_folded_range_check(node, &check) && check.high.value <= UINT8_MAX))
    return false;
  struct value tested;
  struct value low;
  struct value high;
  find_leaf(lowering, &check.tested, &tested);
  find_leaf(lowering, &check.low, &low);
  find_leaf(lowering, &check.high, &high);
  if (!is_among(&tested, POINTER, LOW_FOUR) && low.location != POINTER && high.location != POINTER)
    return false;
  unsigned operands[] = {finvil_use_in(lowering, &tested, POINTER, LOW_FOUR), 0, 0};
  operands[1] = use(lowering, &low, POINTER);
  operands[2] = use(lowering, &high, POINTER);
  drop(lowering, &tested);
  drop(lowering, &low);
  drop(lowering, &high);
  unsigned dst = finvil_give(lowering, result, PREDICATE, any_predicate, ACCUMULATORS);
  EMIT(lowering->code, check.inclusive ? OP_p_ini : OP_p_inx, dst, operands[0], operands[1],
       operands[2]);
  result->negated = check.negated;
  return true;
}

// Lowers the step of a counted loop, and the next statement's condition with it. False if this is
// no such step, or the counter is not in a register that the instruction can name.
bool finvil_count_loop(struct lowering *lowering, size_t statement) {
  struct counted_loop loop;
  if (!finvil_find_counted_loop(lowering->form, statement, &loop))
    return false;
  struct value counter;
  find_leaf(lowering, loop.counter, &counter);
  struct value stepped =
      finvil_locate(lowering, loop.counter->variable, lowering->allocation.points[statement].web);
  if (!is_among(&counter, POINTER, loop.bound ? LOW_FOUR : WHOLE_GROUP) ||
      !is_among(&stepped, POINTER, 1U << counter.index))
    return false;
  if (loop.bound) {
    struct value bound;
    find_leaf(lowering, loop.bound, &bound);
    unsigned index = use(lowering, &bound, POINTER);
    drop(lowering, &bound);
    EMIT(lowering->code, loop.opcode, 0, counter.index, index,
         (uint64_t)__builtin_ctzll((uint64_t)llabs(loop.step)));
  } else {
    EMIT(lowering->code, loop.opcode, counter.index, (uint64_t)loop.step);
  }
  hold(lowering, &lowering->ahead, PREDICATE, 0);
  lowering->ahead.negated = loop.negated;
  lowering->ahead_node = loop.condition;
  return true;
}

// ---- Conditional copies ----

// How well a value suits as the one that is copied over. Higher is better.
static unsigned merit_as_base(const struct lowering *lowering, const struct value *value,
                              struct hint hint) {
  if (value->location != hint.group)
    return 1;
  return hint.index == ANY ? holds_temporary(lowering, value) : 2 * (value->index == hint.index);
}

void finvil_select(struct lowering *lowering, const struct node *node, struct value *result,
                   struct hint hint, unsigned depth) {
  hint = hint.group == PREDICATE ? (struct hint){SCALAR, ANY} : hint;
  enum location group = hint.group;
  struct value pair[2];
  struct value condition;
  finvil_evaluate_pair(lowering, node, pair, (enum location[]){group, group}, depth);
  finvil_evaluate(lowering, node_child(node, 2), &condition, any_predicate, depth + 2);
  unsigned predicate = use(lowering, &condition, PREDICATE);

  unsigned base =
      merit_as_base(lowering, &pair[1], hint) >= merit_as_base(lowering, &pair[0], hint);
  if (pair[base].location == group)
    use(lowering, &pair[base], group);
  if (use(lowering, &pair[!base], group) == hint.index) {
    base = !base;
    use(lowering, &pair[!base], group);
  }
  uint64_t source = pair[!base].index;
  if (hint.index == ANY)
    use(lowering, &pair[base], group);
  if (hint.index == ANY && holds_temporary(lowering, &pair[base]))
    finvil_hand_over(lowering, &pair[base], result);
  else
    finvil_put(lowering, &pair[base], group,
               finvil_give(lowering, result, group, hint, WHOLE_GROUP));

  static const uint16_t copies[2][2] = {{OP_copy_if, OP_copy_unless},
                                        {OP_p_copy_if, OP_p_copy_unless}};
  EMIT(lowering->code, copies[group == POINTER][base == condition.negated], result->index, source,
       predicate);
  drop(lowering, &pair[!base]);
  drop(lowering, &condition);
}

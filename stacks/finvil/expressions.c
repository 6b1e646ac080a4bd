// Lowers trees, apart from those that conditions.c takes.
#include "stacks/finvil/lowering.h"

#define BOTH_WIDTHS(name) [OPERATOR_i32_##name] = OP_##name, [OPERATOR_i64_##name] = OP_##name,
#define PLAIN(name, ...) [OPERATOR_##name] = OP_##name,
#define IMMEDIATE(name) [OPERATOR_##name] = OP_##name##_imm,
// clang-format off
static const uint16_t plain_opcodes[OPERATOR_LIMIT] = {
    ANY_WIDTH(BOTH_WIDTHS) MAJOR_BINARY(PLAIN) PREFIXED_BINARY(PLAIN)
    MAJOR_UNARY(PLAIN) PREFIXED_UNARY(PLAIN)};
static const uint16_t uint5_opcodes[OPERATOR_LIMIT] = {
    WITH_UINT5(IMMEDIATE) [OPERATOR_i32_and] = OP_and_imm, [OPERATOR_i64_and] = OP_and_imm};
// clang-format on

static const enum location scalars[] = {SCALAR, SCALAR, SCALAR};

// ---- Instructions ----

void finvil_emit_three(struct lowering *lowering, unsigned opcode, struct value *result,
                       const enum location groups[3], struct value *lhs, struct value *rhs,
                       struct hint hint) {
  if (rhs->location == groups[2])
    use(lowering, rhs, groups[2]); // so that `lhs` does not push it out
  unsigned left = use(lowering, lhs, groups[1]);
  unsigned right = use(lowering, rhs, groups[2]);
  drop(lowering, lhs);
  drop(lowering, rhs);
  unsigned dst = finvil_give(lowering, result, groups[0], hint, WHOLE_GROUP);
  EMIT(lowering->code, opcode, dst, left, right);
}

void finvil_emit_with_constant(struct lowering *lowering, struct with_constant instruction,
                               struct value *result, struct value *source, struct hint hint) {
  unsigned src = use(lowering, source, instruction.from);
  drop(lowering, source);
  unsigned dst = finvil_give(lowering, result, instruction.to, hint, instruction.allowed);
  EMIT(lowering->code, instruction.opcode, dst, src, (uint64_t)instruction.constant);
}

// ---- Memory ----

unsigned finvil_access_opcode(const struct node *access) {
  static const uint16_t stores[] = {
      [1] = OP_store8, [2] = OP_store16, [4] = OP_store32, [8] = OP_store64};
  static const uint16_t loads[] = {
      [1] = OP_load8_u, [2] = OP_load16_u, [4] = OP_load32, [8] = OP_load64};
  if (access->type == TYPE_v128)
    return access->kind == NODE_STORE ? OP_v_store : OP_v_load;
  switch (access->code) {
  case OPERATOR_i32_load8_s:
  case OPERATOR_i64_load8_s:
    return OP_load8_s;
  case OPERATOR_i32_load16_s:
  case OPERATOR_i64_load16_s:
    return OP_load16_s;
  case OPERATOR_i64_load32_s:
    return OP_load32_s;
  default:
    return (access->kind == NODE_STORE ? stores : loads)[operator_info[access->code].bytes];
  }
}

uint64_t finvil_add_offset(struct lowering *lowering, struct value *address,
                           const struct node *access) {
  enum { INDICES = 8, MOST_STEPS = 31 };
  const struct hint any = {POINTER, ANY};
  uint64_t offset = access->value;
  uint64_t bytes = access->type == TYPE_v128 ? VECTOR_BYTES : operator_info[access->code].bytes;
  if (address->location == IN_CODE) {
    address->index += offset;
    address->type = TYPE_i64;
    return 0;
  }
  if (offset % bytes == 0 && offset / bytes < INDICES)
    return offset / bytes;

  uint64_t steps = offset / OFFSET_STEP < MOST_STEPS ? offset / OFFSET_STEP : MOST_STEPS;
  uint64_t rest = offset - (steps * OFFSET_STEP);
  if (rest % bytes == 0 && rest / bytes < INDICES) {
    struct with_constant step = {OP_p_offset, POINTER, POINTER, ACCUMULATORS, (int64_t)steps};
    finvil_emit_with_constant(lowering, step, address, address, any);
    return rest / bytes;
  }
  struct value constant = {.location = IN_CODE, .index = offset, .type = TYPE_i64};
  finvil_emit_three(lowering, OP_p_offset_by, address, (enum location[]){POINTER, POINTER, POINTER},
                    address, &constant, any);
  return 0;
}

static void load(struct lowering *lowering, const struct node *node, struct value *result,
                 struct hint hint, unsigned depth) {
  struct value address;
  finvil_evaluate(lowering, node_child(node, 0), &address, (struct hint){POINTER, ANY}, depth);
  uint64_t index = finvil_add_offset(lowering, &address, node);
  bool to_pointer = hint.group == POINTER && node->code == OPERATOR_i32_load;
  struct with_constant instruction = {to_pointer ? OP_p_load : finvil_access_opcode(node),
                                      to_pointer ? POINTER : group_of(node->type), POINTER,
                                      WHOLE_GROUP, (int64_t)index};
  finvil_emit_with_constant(lowering, instruction, result, &address, hint);
}

// ---- Addition, which both scalars and pointers have ----

// False if no one instruction holds the constant.
static bool add_constant(struct lowering *lowering, struct value *result, struct value *source,
                         int64_t addend, struct hint hint) {
  static const uint16_t short_opcodes[][2] = {{OP_add3, OP_add3_p}, {0, OP_p_add3}};
  enum location to = hint.group == POINTER ? POINTER : SCALAR;
  enum location from = source->location <= POINTER ? source->location : to;
  if (fits_signed(addend, 3) && short_opcodes[to][from]) {
    struct with_constant instruction = {short_opcodes[to][from], to, from, WHOLE_GROUP, addend};
    finvil_emit_with_constant(lowering, instruction, result, source, hint);
    return true;
  }
  if (!fits_signed(addend, 6) || from != to)
    return false;
  unsigned index = use(lowering, source, from);
  if (hint.group == to && hint.index != ANY ? index != hint.index
                                            : !holds_temporary(lowering, source))
    return false;
  EMIT(lowering->code, to == POINTER ? OP_p_add6 : OP_add6, index, (uint64_t)addend);
  finvil_hand_over(lowering, source, result);
  return true;
}

static void add(struct lowering *lowering, struct value *result, struct value pair[2],
                struct hint hint) {
  unsigned first = pair[1].location == POINTER;
  enum location groups[] = {hint.group == POINTER ? POINTER : SCALAR,
                            pair[first].location == POINTER ? POINTER : SCALAR,
                            pair[!first].location == POINTER ? POINTER : SCALAR};
  static const uint16_t opcodes[][2] = {{OP_add, OP_add_px}, {OP_p_add_xx, OP_p_add_px}};
  unsigned opcode = opcodes[groups[0]][groups[1]];
  if (groups[2] == POINTER) {
    groups[0] = POINTER;
    opcode = OP_p_add;
  }
  finvil_emit_three(lowering, opcode, result, groups, &pair[first], &pair[!first], hint);
}

// ---- Other operators ----

// False if it would be no gain, or x0 and x1 are not free.
static bool divide(struct lowering *lowering, const struct node *node, struct value *result,
                   struct value pair[2], struct hint hint) {
  unsigned half = node->code == OPERATOR_i32_rem_u;
  bool gives_both = lowering->wanted_ahead != NULL;
  if (!half && node->code != OPERATOR_i32_div_u && node->code != OPERATOR_i32_div_s)
    return false; // the remainder of the smallest integer over -1 must not trap, as divrem_s does
  if (!gives_both && hint.group == SCALAR && hint.index != ANY && hint.index != half)
    return false;
  for (unsigned i = 0; i < 2; i++) {
    const struct value *holder = lowering->holders[SCALAR][i];
    if (holder && holder != &pair[0] && holder != &pair[1])
      return false;
  }
  if (pair[1].location == SCALAR)
    use(lowering, &pair[1], SCALAR);
  unsigned left = use(lowering, &pair[0], SCALAR);
  unsigned right = use(lowering, &pair[1], SCALAR);
  drop(lowering, &pair[0]);
  drop(lowering, &pair[1]);
  EMIT(lowering->code, node->code == OPERATOR_i32_div_s ? OP_divrem_s : OP_divrem_u, left, right);
  hold(lowering, result, SCALAR, half);
  if (gives_both) {
    lowering->ahead_node = lowering->wanted_ahead;
    lowering->ahead.negated = false;
    hold(lowering, &lowering->ahead, SCALAR, 1);
  }
  return true;
}

static void apply_binary(struct lowering *lowering, const struct node *node, struct value *result,
                         struct hint hint, unsigned depth) {
  struct value pair[2];
  int64_t addend;
  bool adds = node->code == OPERATOR_i32_add;
  finvil_evaluate_pair(lowering, node, pair, scalars, depth);
  if (finvil_adds_constant(node, &addend)) {
    if (add_constant(lowering, result, &pair[0], addend, hint))
      return;
    adds = node->type == TYPE_i32;
    pair[1].index = adds ? (uint32_t)addend : pair[1].index;
  }
  bool is_or = node->code == OPERATOR_i32_or;
  if (adds) {
    add(lowering, result, pair, hint);
  } else if ((is_or || node->code == OPERATOR_i32_and) && pair[0].location == PREDICATE &&
             pair[1].location == PREDICATE) {
    finvil_combine(lowering, is_or, pair, result);
  } else if (uint5_opcodes[node->code] && pair[1].location == IN_CODE && pair[1].index >> 5 == 0) {
    struct with_constant instruction = {uint5_opcodes[node->code], SCALAR, SCALAR, ACCUMULATORS,
                                        (int64_t)pair[1].index};
    finvil_emit_with_constant(lowering, instruction, result, &pair[0], hint);
  } else if (!divide(lowering, node, result, pair, hint)) {
    finvil_emit_three(lowering, plain_opcodes[node->code], result, scalars, &pair[0], &pair[1],
                      hint);
  }
}

static void apply_unary(struct lowering *lowering, const struct node *node, struct value *result,
                        struct hint hint, unsigned depth) {
  struct value source;
  bool wraps = node->code == OPERATOR_i32_wrap_i64;
  finvil_evaluate(lowering, node_child(node, 0), &source, wraps ? hint : (struct hint){SCALAR, ANY},
                  depth);
  if (wraps) {
    source.index = (uint32_t)source.index; // which changes only a constant
    finvil_hand_over(lowering, &source, result);
  } else {
    struct with_constant instruction = {plain_opcodes[node->code], SCALAR, SCALAR, WHOLE_GROUP, 0};
    finvil_emit_with_constant(lowering, instruction, result, &source, hint);
  }
}

// ---- Trees ----

void finvil_find_variable(struct lowering *lowering, uint32_t variable, struct value *result) {
  unsigned bit = variable_bit(&lowering->allocation, variable);
  if (bit >= TRACKED && bit < TRACKED + HELD_OUTGOING) {
    finvil_hand_over(lowering, &lowering->outgoing[bit - TRACKED], result);
    return;
  }
  struct value found =
      finvil_locate(lowering, variable, bit < TRACKED ? lowering->allocation.current[bit] : 0);
  finvil_hand_over(lowering, &found, result);
}

void finvil_evaluate(struct lowering *lowering, const struct node *node, struct value *result,
                     struct hint hint, unsigned depth) {
  *result = (struct value){
      .location = IN_CODE,
      .index = node->value,
      .type = node->type,
      .spill_slot = align_slot(lowering->allocation.first_spill_slot + 1 + depth, node->type)};
  if (node->type != TYPE_i32 && hint.group != group_of(node->type))
    hint = (struct hint){group_of(node->type), ANY};
  if (node == lowering->ahead_node) {
    finvil_hand_over(lowering, &lowering->ahead, result);
    lowering->ahead_node = NULL;
  } else if (node->kind == NODE_VARIABLE && passes_in_halves(node->variable, node->type)) {
    finvil_join_halves(lowering, node->variable, result, hint);
  } else if (node->kind == NODE_VARIABLE) {
    finvil_find_variable(lowering, node->variable, result);
  } else if (node->kind == NODE_GLOBAL) {
    finvil_emit_indexed(lowering->code, OP_get_global, OP_get_global_far,
                        finvil_give(lowering, result, SCALAR, hint, WHOLE_GROUP), node->value);
  } else if (node->kind == NODE_LOAD) {
    load(lowering, node, result, hint, depth);
  } else if (node_handles_vectors(node)) {
    finvil_apply_vector(lowering, node, result, hint, depth);
  } else if (node->kind == NODE_SELECT) {
    finvil_select(lowering, node, result, hint, depth);
  } else if (node->kind == NODE_UNARY) {
    apply_unary(lowering, node, result, hint, depth);
  } else if (node->kind == NODE_BINARY && !finvil_check_range(lowering, node, result)) {
    (plain_opcodes[node->code] ? apply_binary : finvil_compare)(lowering, node, result, hint,
                                                                depth);
  }
  lowering->pinned = 0;
}

// The side that needs more registers goes first, so that the other's result does not wait for it.
void finvil_evaluate_pair(struct lowering *lowering, const struct node *node, struct value pair[2],
                          const enum location groups[2], unsigned depth) {
  unsigned first = node_child(node, 1)->need > node_child(node, 0)->need;
  for (unsigned i = 0; i < 2; i++) {
    unsigned side = i ^ first;
    finvil_evaluate(lowering, node_child(node, side), &pair[side], (struct hint){groups[side], ANY},
                    i ? depth_after(lowering, &pair[first]) : depth);
  }
}

// Lowers the vector operators, and vectors that pass through the window.
#include "stacks/finvil/lowering.h"

#define PLAIN(name, ...) [VECTOR_##name] = OP_##name,
#define IMMEDIATE(name, ...) [VECTOR_##name] = OP_##name##_imm,
static const uint16_t plain_opcodes[VECTOR_LIMIT] = {VECTOR_ENGINE_OPERATORS(PLAIN)};
static const uint16_t uint5_opcodes[VECTOR_LIMIT] = {VECTOR_COMMON_SHIFTS(IMMEDIATE)};

static const enum location vectors[] = {VECTOR, VECTOR, VECTOR};

// ---- Operators ----

static void load_constant(struct lowering *lowering, const struct node *node, struct value *result,
                          struct hint hint) {
  struct vector_bits bits = lowering->form->vectors.items[node->value];
  unsigned dst = finvil_give(lowering, result, VECTOR, hint, WHOLE_GROUP);
  int32_t lane = (int32_t)bits.low;
  if (bits.low == bits.high && bits.low >> 32 == (uint32_t)lane && fits_signed(lane, 6))
    EMIT(lowering->code, OP_v_const6, dst, (uint64_t)lane);
  else
    EMIT(lowering->code, OP_v_literal, dst, bits.low, bits.high);
}

// Brings vectors into registers, and drops them. Those that are there already are pinned first, so
// that the others do not push them out.
static void gather(struct lowering *lowering, struct value *values, unsigned count) {
  for (unsigned i = 0; i < count; i++)
    if (values[i].location == VECTOR)
      use(lowering, &values[i], VECTOR);
  for (unsigned i = 0; i < count; i++)
    use(lowering, &values[i], VECTOR);
  for (unsigned i = 0; i < count; i++)
    drop(lowering, &values[i]);
}

static void select_bits(struct lowering *lowering, const struct node *node, struct value *result,
                        struct hint hint, unsigned depth) {
  struct value sources[3];
  finvil_evaluate_pair(lowering, node, sources, vectors, depth);
  unsigned later = sources[1].spill_slot > sources[0].spill_slot;
  finvil_evaluate(lowering, node_child(node, 2), &sources[2], (struct hint){VECTOR, ANY},
                  depth_after(lowering, &sources[later]));
  gather(lowering, sources, 3);
  unsigned dst = finvil_give(lowering, result, VECTOR, hint, WHOLE_GROUP);
  EMIT(lowering->code, OP_v_select, dst, sources[0].index, sources[1].index, sources[2].index);
}

static void shuffle(struct lowering *lowering, const struct node *node, struct value *result,
                    struct hint hint, unsigned depth) {
  struct value pair[2];
  finvil_evaluate_pair(lowering, node, pair, vectors, depth);
  gather(lowering, pair, 2);
  unsigned dst = finvil_give(lowering, result, VECTOR, hint, WHOLE_GROUP);
  EMIT(lowering->code, OP_v_shuffle, dst, pair[0].index, pair[1].index,
       VECTOR_OPERANDS(lowering->form, node));
}

// A lanewise operator, or a shift.
static void apply_binary(struct lowering *lowering, const struct node *node, struct value *result,
                         struct hint hint, unsigned depth) {
  const enum location groups[] = {VECTOR, VECTOR, group_of(node_child(node, 1)->type)};
  struct value pair[2];
  finvil_evaluate_pair(lowering, node, pair, groups + 1, depth);
  if (pair[1].location == IN_CODE && pair[1].index >> 5 == 0) {
    struct with_constant instruction = {uint5_opcodes[node->code], VECTOR, VECTOR, ACCUMULATORS,
                                        (int64_t)pair[1].index};
    finvil_emit_with_constant(lowering, instruction, result, &pair[0], hint);
  } else {
    finvil_emit_three(lowering, plain_opcodes[node->code], result, groups, &pair[0], &pair[1],
                      hint);
  }
}

// An extraction's lane leaves room only for an accumulator as its target.
static void apply_unary(struct lowering *lowering, const struct node *node, struct value *result,
                        struct hint hint, unsigned depth) {
  bool extracts = vector_info[node->code].class == VECTOR_EXTRACT;
  struct with_constant instruction = {plain_opcodes[node->code], group_of(node->type),
                                      group_of(node_child(node, 0)->type),
                                      extracts ? ACCUMULATORS : WHOLE_GROUP, (int64_t)node->value};
  struct value source;
  finvil_evaluate(lowering, node_child(node, 0), &source, (struct hint){instruction.from, ANY},
                  depth);
  finvil_emit_with_constant(lowering, instruction, result, &source, hint);
}

void finvil_apply_vector(struct lowering *lowering, const struct node *node, struct value *result,
                         struct hint hint, unsigned depth) {
  if (node->kind == NODE_SELECT)
    select_bits(lowering, node, result, hint, depth);
  else if (node->code == VECTOR_v128_const)
    load_constant(lowering, node, result, hint);
  else if (node->code == VECTOR_i8x16_shuffle)
    shuffle(lowering, node, result, hint, depth);
  else
    (node->children[1] ? apply_binary : apply_unary)(lowering, node, result, hint, depth);
}

// ---- Halves. The low one is for a register of the window, and the high one may be for a slot.
// ----

void finvil_join_halves(struct lowering *lowering, uint32_t variable, struct value *result,
                        struct hint hint) {
  struct value halves[VECTOR_SLOTS];
  for (unsigned i = 0; i < VECTOR_SLOTS; i++) {
    halves[i] = (struct value){.type = TYPE_i64, .spill_slot = result->spill_slot + i};
    finvil_find_variable(lowering, variable + i, &halves[i]);
  }
  finvil_emit_three(lowering, OP_v_join, result, (enum location[]){VECTOR, SCALAR, SCALAR},
                    &halves[0], &halves[1], hint);
}

void finvil_put_halves(struct lowering *lowering, struct value *vector, uint32_t variable) {
  unsigned source = use(lowering, vector, VECTOR);
  drop(lowering, vector);
  for (unsigned i = VECTOR_SLOTS; i-- > 0;) {
    struct value home = finvil_locate(lowering, variable + i, 0);
    struct hint hint = {SCALAR, home.location == SCALAR ? (unsigned)home.index : ANY};
    struct value half = {.type = TYPE_i64};
    unsigned dst = finvil_give(lowering, &half, SCALAR, hint, WHOLE_GROUP);
    EMIT(lowering->code, OP_v_half, dst, source, i);
    finvil_put(lowering, &half, home.location, home.index);
  }
}

// An operand waits on b while that has room, then on c, and then in the depth of `a`. Parking never
// takes a dispatch of its own: either the operand is made where it will wait, or the next leaf
// moves it there. The exceptions are a global and a far slot as that leaf.
#include "stacks/shared/simd/lower.h"

#include "stacks/shared/one_address/plan.h"
#include "stacks/shared/simd/stacks.h"

#define OPCODE_LIST "stacks/shared/simd/opcodes.def"
#include "vm/code/opcode_enum.h"

// Counted from `first_rare`.
#define OPCODE(name, format) RARE_##name,
enum {
#include "stacks/shared/simd/rare_opcodes.def"
};
#undef OPCODE

static struct simd_lowering *stacks_of(struct lowering *lowering) {
  return (struct simd_lowering *)lowering;
}

static void emit_rare(struct lowering *lowering, unsigned opcode, uint64_t operand) {
  EMIT(lowering->code, stacks_of(lowering)->first_rare + opcode, operand);
}

// ---- Making an operand where it will wait ----

#define OF_BOTH(integer, real, opcode) \
  case SHARED_##integer:               \
  case SHARED_##real:                  \
    return opcode
static unsigned form_on_b(unsigned shared_opcode) {
  switch (shared_opcode) {
    OF_BOTH(i32_get, f32_get, OP_b_get32);
    OF_BOTH(i64_get, f64_get, OP_b_get64);
    OF_BOTH(i32_const, f32_const, OP_b_const32);
    OF_BOTH(i64_const, f64_const, OP_b_const64);
    OF_BOTH(i32_load, f32_load, OP_b_load32);
    OF_BOTH(i64_load, f64_load, OP_b_load64);
  default:
    return 0;
  }
}

static unsigned form_on_c(unsigned shared_opcode) {
  static const uint8_t forms[] = {[SHARED_i32_get] = OP_c_get,
                                  [SHARED_i32_const] = OP_c_const,
                                  [SHARED_i32_load] = OP_c_load,
                                  [SHARED_i32_add_local] = OP_c_add_local,
                                  [SHARED_i32_add_const] = OP_c_add_const};
  return shared_opcode < sizeof forms ? forms[shared_opcode] : 0;
}

static unsigned shared_at(const struct lowering *lowering, size_t index) {
  return lowering->code->instructions.items[index].opcode - lowering->policy->first_shared;
}

static bool load_onto_b(struct lowering *lowering, const struct waiting *waiting) {
  size_t end = lowering->code->instructions.count;
  unsigned opcode = end > waiting->start ? form_on_b(shared_at(lowering, end - 1)) : 0;
  if (opcode)
    ARRAY_LAST(lowering->code->instructions)->opcode = (uint16_t)opcode;
  return opcode;
}

// Moves the end of an address's computation to c: a leaf or a load, and the additions after it.
static bool work_on_c(struct lowering *lowering, const struct waiting *waiting) {
  size_t end = lowering->code->instructions.count;
  for (size_t at = end; at-- > waiting->start;) {
    unsigned opcode = form_on_c(shared_at(lowering, at));
    if (!opcode)
      return false;
    if (opcode == OP_c_add_local || opcode == OP_c_add_const)
      continue;
    for (; at < end; at++)
      lowering->code->instructions.items[at].opcode = (uint16_t)form_on_c(shared_at(lowering, at));
    return true;
  }
  return false;
}

// ---- Parking ----

static void emit_parking(struct lowering *lowering, unsigned opcode) {
  emit_rare(lowering, opcode, 0);
  lowering->last_park_end = lowering->code->instructions.count;
}

void simd_park_address(struct lowering *lowering, const struct waiting *waiting) {
  if (!work_on_c(lowering, waiting))
    emit_parking(lowering, RARE_start_c);
}

#define OTHER_FORMS(name, ...) [OPERATOR_##name] = {RARE_##name##_a, RARE_##name##_c},
static const struct {
  uint16_t on_a, on_c;
} other_forms[OPERATOR_LIMIT] = {WASM_COMMON_ARITHMETIC(OTHER_FORMS)};

// True of a leaf with operators after it that each take a leaf and keep the other lanes of `a`.
static bool keeps_depth(const struct node *node) {
  if (node->kind != NODE_BINARY)
    return source_of(node) != FROM_PARKED;
  return operator_keeps_other_lanes(node->code) && source_of(node_child(node, 1)) != FROM_PARKED &&
         keeps_depth(node_child(node, 0));
}

// Vectors take b and then c whole, and push aside what is there. So no number waits in a register
// while one is computed.
unsigned simd_park(struct lowering *lowering, const struct waiting *waiting) {
  struct simd_lowering *stacks = stacks_of(lowering);
  enum type type = waiting->operand->type;
  unsigned lanes = lanes_of(type);
  if (waiting->next->effects & EFFECT_HAS_VECTORS)
    return NOT_PARKED;
  if (lowering->parked_vectors == 0 && stacks->b_lanes + lanes <= STACK_LANES) {
    if (stacks->b_lanes > 0)
      emit_parking(lowering, OF_WIDTH(RARE_push_b, type));
    else if (!load_onto_b(lowering, waiting))
      emit_parking(lowering, RARE_start_b);
    stacks->b_lanes += lanes;
    return PARKED_ON_B;
  }
  if (!other_forms[waiting->user].on_c)
    return NOT_PARKED;
  unsigned on_c = lowering->address_parked + stacks->c_lanes;
  if (lowering->parked_vectors <= 1 && on_c + lanes <= STACK_LANES) {
    emit_parking(lowering, on_c > 0 ? OF_WIDTH(RARE_push_c, type) : RARE_start_c);
    stacks->c_lanes += lanes;
    return PARKED_ON_C;
  }
  stacks->pushes_on_a = keeps_depth(waiting->next);
  return stacks->pushes_on_a ? PARKED_ON_A : NOT_PARKED;
}

bool simd_unpark(struct lowering *lowering, const struct waiting *waiting, unsigned parking) {
  struct simd_lowering *stacks = stacks_of(lowering);
  if (parking == PARKED_ON_B) {
    stacks->b_lanes -= lanes_of(waiting->operand->type);
    return false;
  }
  if (parking == PARKED_ON_C)
    stacks->c_lanes -= lanes_of(waiting->operand->type);
  emit_rare(lowering,
            parking == PARKED_ON_C ? other_forms[waiting->user].on_c
                                   : other_forms[waiting->user].on_a,
            0);
  return true;
}

// ---- Leaves ----

static enum leaf kind_of(const struct node *leaf) {
  if (leaf->type == TYPE_v128)
    return leaf->kind == NODE_VARIABLE ? LEAF_get128 : LEAF_const128;
  if (source_of(leaf) == FROM_PARKED)
    return LEAF_COUNT;
  return leaf->kind == NODE_CONSTANT ? OF_WIDTH(LEAF_const, leaf->type)
                                     : OF_WIDTH(LEAF_get, leaf->type);
}

bool simd_join_leaf(struct lowering *lowering, const uint16_t forms[LEAF_COUNT], unsigned base,
                    const struct node *leaf) {
  struct code *code = lowering->code;
  enum leaf kind = kind_of(leaf);
  if (kind == LEAF_COUNT || !forms[kind])
    return false;
  bool has_home = code->operands.count > ARRAY_LAST(code->instructions)->first_operand;
  struct instruction parking = one_address_retract(lowering);
  unsigned opcode = base + forms[kind];
  if (kind == LEAF_const128)
    EMIT(code, opcode, VECTOR_OPERANDS(lowering->form, leaf));
  else if (has_home)
    EMIT(code, opcode, code->operands.items[parking.first_operand], leaf->value)->spills =
        parking.spills;
  else
    EMIT(code, opcode, leaf->value);
  return true;
}

#define COMMON_FORM(parking, prefix, leaf, ...) \
  [RARE_##parking][LEAF_##leaf] = OP_##parking##_##leaf,
#define RARE_FORM(parking, prefix, leaf, ...) \
  [RARE_##parking][LEAF_##leaf] = RARE_##parking##_##leaf,
#define SPILL_FORM(parking, prefix, leaf, ...) \
  [BY_##parking][LEAF_##leaf] = RARE_##parking##_##leaf,

static bool join_parking(struct lowering *lowering, const struct node *leaf) {
  enum { BY_spill32, BY_spill64, BY_spill128 };
  static const uint16_t common[RARE_push128 + 1][LEAF_COUNT] = {COMMON_PARKINGS(COMMON_FORM)};
  static const uint16_t rare[RARE_push128 + 1][LEAF_COUNT] = {RARE_PARKINGS(RARE_FORM)};
  static const uint16_t spills[][LEAF_COUNT] = {SPILLS(SPILL_FORM)};
  unsigned first_rare = stacks_of(lowering)->first_rare;
  unsigned last = ARRAY_LAST(lowering->code->instructions)->opcode;
  if (last >= first_rare)
    return simd_join_leaf(lowering, common[last - first_rare], 0, leaf) ||
           simd_join_leaf(lowering, rare[last - first_rare], first_rare, leaf);
  switch (last - lowering->policy->first_shared) {
    OF_BOTH(i32_tee, f32_tee, simd_join_leaf(lowering, spills[BY_spill32], first_rare, leaf));
    OF_BOTH(i64_tee, f64_tee, simd_join_leaf(lowering, spills[BY_spill64], first_rare, leaf));
  case SHARED_v128_tee:
    return simd_join_leaf(lowering, spills[BY_spill128], first_rare, leaf);
  default:
    return false;
  }
}

bool simd_emit_leaf(struct lowering *lowering, const struct node *leaf) {
  bool follows_parking = lowering->last_park_end == lowering->code->instructions.count;
  lowering->last_park_end = 0;
  if (!stacks_of(lowering)->pushes_on_a)
    return follows_parking && join_parking(lowering, leaf);
  stacks_of(lowering)->pushes_on_a = false;
  emit_rare(lowering,
            leaf->kind == NODE_CONSTANT ? OF_WIDTH(RARE_a_push_const, leaf->type)
                                        : OF_WIDTH(RARE_a_push_get, leaf->type),
            leaf->value);
  return true;
}

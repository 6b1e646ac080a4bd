// An operator takes its left operand from b, so b goes to the innermost operands, which are parked
// last and used first. An outer one that would leave them no room waits on c, or else stays on a,
// and moves to b when its turn comes. By then b is empty.
#include "stacks/shared/simd/lower.h"

#include "stacks/shared/one_address/plan.h"
#include "stacks/shared/simd/stacks.h"

#define OPCODE_LIST "stacks/shared/simd/opcodes.def"
#include "vm/code/opcode_enum.h"

static void emit_sized(struct lowering *lowering, unsigned narrow_opcode, enum type type,
                       uint64_t operand) {
  EMIT(lowering->code, narrow_opcode + type_is_wide(type), operand);
}

// Only near locals and constants can be pushed onto an `a` that holds something.
static bool has_plain_leaves(const struct lowering *lowering, const struct node *node) {
  if (node->children[0] == 0)
    return source_of(lowering, node) != FROM_PARKED;
  for (unsigned i = 0; i < 3 && node->children[i]; i++)
    if (!has_plain_leaves(lowering, node_child(node, i)))
      return false;
  return true;
}

unsigned simd_park(struct lowering *lowering, enum type type, const struct node *next) {
  enum { WORKING_LANES = 2 };
  struct simd_lowering *stacks = (struct simd_lowering *)lowering;
  unsigned lanes = lanes_of(type);
  if (stacks->b_lanes + lanes + parked_lanes(lowering, next) <= STACK_LANES) {
    emit_sized(lowering, stacks->b_lanes ? OP_push_b32 : OP_start_b32, type, 0);
    stacks->b_lanes += lanes;
    return PARKED_ON_B;
  }
  if (lowering->address_parked + stacks->c_lanes + lanes <= STACK_LANES) {
    emit_sized(lowering, OP_push_c32, type, 0);
    stacks->c_lanes += lanes;
    return PARKED_ON_C;
  }
  if (stacks->a_lanes + lanes + WORKING_LANES <= STACK_LANES && lanes == lanes_of(next->type) &&
      has_plain_leaves(lowering, next)) {
    stacks->a_lanes += lanes;
    return PARKED_ON_A;
  }
  return NOT_PARKED;
}

void simd_unpark(struct lowering *lowering, enum type type, unsigned place) {
  struct simd_lowering *stacks = (struct simd_lowering *)lowering;
  if (place == PARKED_ON_B) {
    stacks->b_lanes -= lanes_of(type);
  } else if (place == PARKED_ON_C) {
    stacks->c_lanes -= lanes_of(type);
    emit_sized(lowering, OP_c_to_b32, type, 0);
  } else {
    stacks->a_lanes -= lanes_of(type);
    emit_sized(lowering, OP_under_to_b32, type, 0);
  }
}

bool simd_emit_leaf(struct lowering *lowering, const struct node *leaf) {
  if (((struct simd_lowering *)lowering)->a_lanes == 0)
    return false;
  emit_sized(lowering, leaf->kind == NODE_CONSTANT ? OP_push_const32 : OP_push_local32, leaf->type,
             leaf->value);
  return true;
}

// An operator takes its left operand from b, so b goes to the innermost operands, which are parked
// last and used first. An outer one that would leave them no room waits on c, or else stays on a,
// and moves to b when its turn comes. By then b is empty.
#include "stacks/shared/simd/lower.h"

#include "stacks/shared/one_address/plan.h"
#include "stacks/shared/simd/stacks.h"

#define OPCODE_LIST "stacks/shared/simd/opcodes.def"
#include "vm/code/opcode_enum.h"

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
    EMIT(lowering->code, stacks->b_lanes ? OF_WIDTH(OP_push_b, type) : OF_WIDTH(OP_start_b, type),
         0);
    stacks->b_lanes += lanes;
    return PARKED_ON_B;
  }
  if (lowering->address_parked + stacks->c_lanes + lanes <= STACK_LANES) {
    EMIT(lowering->code, OF_WIDTH(OP_push_c, type), 0);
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

void simd_unpark(struct lowering *lowering, enum type type, unsigned parking) {
  struct simd_lowering *stacks = (struct simd_lowering *)lowering;
  if (parking == PARKED_ON_B) {
    stacks->b_lanes -= lanes_of(type);
  } else if (parking == PARKED_ON_C) {
    stacks->c_lanes -= lanes_of(type);
    EMIT(lowering->code, OF_WIDTH(OP_c_to_b, type), 0);
  } else {
    stacks->a_lanes -= lanes_of(type);
    EMIT(lowering->code, OF_WIDTH(OP_under_to_b, type), 0);
  }
}

bool simd_emit_leaf(struct lowering *lowering, const struct node *leaf) {
  if (((struct simd_lowering *)lowering)->a_lanes == 0)
    return false;
  EMIT(lowering->code,
       leaf->kind == NODE_CONSTANT ? OF_WIDTH(OP_push_const, leaf->type)
                                   : OF_WIDTH(OP_push_local, leaf->type),
       leaf->value);
  return true;
}

#include "stacks/shared/control/lower.h"

#include "vm/module/instruction.h"

#define OPCODE_LIST "stacks/shared/control/opcodes.def"
#include "vm/code/opcode_enum.h"

void lower_control(struct code *code, const struct form *form, const struct node *statement) {
  uint64_t value = statement->value;
  switch (statement->kind) {
  case NODE_LABEL:
    code_place_label(code, (uint32_t)value);
    break;
  case NODE_JUMP:
    EMIT(code, OP_jump, value);
    break;
  case NODE_CALL:
    EMIT(code, OP_call, value, form->callee_frame);
    break;
  case NODE_SERVICE:
    EMIT(code, OP_service, statement->code, (uint32_t)value, value >> 32, form->callee_frame);
    break;
  case NODE_TAIL_CALL:
    EMIT(code, OP_tail_call, value);
    break;
  case NODE_TAIL_SERVICE:
    if (statement->code == WASM_RETURN_CALL_INDIRECT && value >> 32 == 0)
      EMIT(code, OP_tail_call_indirect, value, FRAME_PARAMETERS + statement->argument_count - 1);
    else
      EMIT(code, OP_service, statement->code, (uint32_t)value, value >> 32, 0);
    break;
  case NODE_LANDING:
    code_add_landing(code, statement);
    break;
  case NODE_FUEL:
    EMIT(code, OP_fuel, value);
    break;
  default:
    EMIT(code, OP_return, 0);
  }
}

#include "stacks/probe/model.h"

#include "vm/code/opcode_table.h"
#include "vm/include/vmlab_probe.h"

_Static_assert(OPCODE_COUNT - OP_empty00 == VMLAB_PROBE_HANDLERS, "as the public header says");
_Static_assert(OPCODE_COUNT <= 1 << MODEL_OPCODE_BITS, "a prefix would be a second dispatch");

static void lower(struct code *code, const struct form *form __attribute__((unused))) {
  guard_fail(code->guard, VMLAB_MISUSE, "a probe engine runs no WebAssembly");
}

const struct model probe_model = {
    .name = "probe", .opcodes = opcode_table, .opcode_count = OPCODE_COUNT, .lower = lower};

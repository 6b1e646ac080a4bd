// Defines `opcode_table`, which describes the opcodes in OPCODE_LIST by the formats in FORMAT_LIST.
// A model includes it once, in the file that defines its struct model.
#ifndef VM_CODE_OPCODE_TABLE_H
#define VM_CODE_OPCODE_TABLE_H

#include "vm/code/opcode_enum.h"

#define OPERAND(role, bits, name, ...) {ROLE_##role, bits, __VA_ARGS__ + 0},
#define FORMAT(name, operands) \
  static const struct operand_info format_##name[] __attribute__((unused)) = {operands{0}};
#include FORMAT_LIST
#undef OPERAND
#undef FORMAT

#define PART(name) OP_##name,
#define OPCODE(name, format) {#name, format_##format, {0}},
#define FUSION(name, parts) {#name, NULL, {parts}},
static const struct opcode_info opcode_table[OPCODE_COUNT] = {
    {"prefix", NULL, {0}},
#include OPCODE_LIST
};
#undef PART
#undef OPCODE
#undef FUSION

#endif

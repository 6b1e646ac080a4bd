#include "vm/module/constant.h"

#include "vm/base/limits.h"
#include "vm/module/instruction.h"

struct constant function_constant(struct reader *reader, vmlab_module *module, uint32_t index) {
  check_index(reader, index, module->functions.count, "function");
  module->functions.items[index].declared = true;
  return (struct constant){CONSTANT_FUNCTION, index};
}

static bool is_arithmetic(unsigned code) {
  return (code >= OPERATOR_i32_add && code <= OPERATOR_i32_mul) ||
         (code >= OPERATOR_i64_add && code <= OPERATOR_i64_mul);
}

// Returns the type of what `instruction` pushes, which it leaves in `constant`.
static enum type check_operand(struct reader *reader, vmlab_module *module,
                               const struct wasm_instruction *instruction,
                               struct constant *constant) {
  uint32_t index = instruction->index;
  switch (instruction->code) {
  case WASM_I32_CONST ... WASM_F64_CONST:
  case WASM_REF_NULL:
    *constant = (struct constant){CONSTANT_VALUE, instruction->bits};
    return instruction->type;
  case WASM_REF_FUNC:
    *constant = function_constant(reader, module, index);
    return TYPE_funcref;
  case WASM_GLOBAL_GET:
    check_index(reader, index, module->imported[EXTERNAL_GLOBAL], "global");
    *constant = (struct constant){CONSTANT_GLOBAL, index};
    if (!module->globals.items[index].is_mutable)
      return module->globals.items[index].type;
    break;
  default:
    if (instruction->code == WASM_VECTOR && instruction->vector == VECTOR_v128_const) {
      *constant =
          (struct constant){CONSTANT_VECTOR, (uint64_t)(instruction->bytes - module->bytes)};
      return TYPE_v128;
    }
  }
  reader_fail(reader, VMLAB_INVALID, "constant expression required");
}

struct constant read_constant(struct reader *reader, vmlab_module *module, enum type expected) {
  uint64_t start = (uint64_t)(reader->at - module->bytes);
  struct constant constant = {0};
  uint8_t types[LIMIT_CONSTANT_OPERANDS];
  size_t count = 0;
  bool matches = true;
  for (struct wasm_instruction next; read_instruction(reader, &next), next.code != WASM_END;) {
    if (!is_arithmetic(next.code)) {
      reader_check_limit(reader, count + 1, sizeof types, "operands in a constant expression");
      types[count++] = check_operand(reader, module, &next, &constant);
      continue;
    }
    enum type type = operator_info[next.code].operand;
    matches = matches && count >= 2 && types[count - 1] == type && types[count - 2] == type;
    count -= matches;
    constant = (struct constant){CONSTANT_ARITHMETIC, start};
  }
  if (!matches || count != 1 || types[0] != expected)
    reader_fail(reader, VMLAB_INVALID, "type mismatch in a constant expression");
  return constant;
}

// The low half of a 64-bit sum, difference or product is the 32-bit one.
uint64_t evaluate_arithmetic(const vmlab_module *module, struct constant constant,
                             const vmlab_value *globals) {
  struct reader reader = {module->bytes + constant.value, module->bytes + module->size,
                          module->bytes, NULL}; // it has been read before, and cannot fail
  uint64_t stack[LIMIT_CONSTANT_OPERANDS + 1] = {0};
  uint64_t *top = stack;
  for (struct wasm_instruction next; read_instruction(&reader, &next), next.code != WASM_END;) {
    if (!is_arithmetic(next.code)) {
      *++top = next.code == WASM_GLOBAL_GET ? globals[module->globals.items[next.index].slot].i64
                                            : next.bits;
    } else if (top > stack) {
      uint64_t rhs = *top--;
      if (next.code == OPERATOR_i32_mul || next.code == OPERATOR_i64_mul)
        *top *= rhs;
      else
        *top += next.code == OPERATOR_i32_add || next.code == OPERATOR_i64_add ? rhs : -rhs;
    }
  }
  return *top;
}

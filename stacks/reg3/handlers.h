#ifndef STACKS_REG3_HANDLERS_H
#define STACKS_REG3_HANDLERS_H

#include "stacks/shared/control/handlers.h"

INLINE void model_enter(struct vm *vm __attribute__((unused))) {}

// ---- Moves ----

#define MOVES(bits, type)                                                          \
  HANDLER(move##bits) {                                                            \
    write_##type(vm, op.dst, read_##type(vm, op.src));                             \
    return STEP_NEXT;                                                              \
  }                                                                                \
  HANDLER(const##bits) {                                                           \
    write_##type(vm, op.dst, type##_from_bits(op.constant));                       \
    return STEP_NEXT;                                                              \
  }                                                                                \
  HANDLER(select##bits) {                                                          \
    type lhs = read_##type(vm, op.lhs);                                            \
    type rhs = read_##type(vm, op.rhs);                                            \
    write_##type(vm, op.dst, type##_select(read_i32(vm, op.condition), lhs, rhs)); \
    return STEP_NEXT;                                                              \
  }                                                                                \
  HANDLER(reload##bits) {                                                          \
    write_##type(vm, op.near, read_##type(vm, op.far));                            \
    return STEP_NEXT;                                                              \
  }                                                                                \
  HANDLER(spill##bits) {                                                           \
    write_##type(vm, op.far, read_##type(vm, op.near));                            \
    return STEP_NEXT;                                                              \
  }                                                                                \
  HANDLER(get_global##bits) {                                                      \
    write_##type(vm, op.value, vm->execution->globals[op.index].type);             \
    return STEP_NEXT;                                                              \
  }                                                                                \
  HANDLER(set_global##bits) {                                                      \
    vm->execution->globals[op.index].type = read_##type(vm, op.value);             \
    return STEP_NEXT;                                                              \
  }
MOVES(32, i32)
MOVES(64, i64)

// ---- Control ----

HANDLER(jump_if) {
  return jump_if(vm, read_i32(vm, op.condition) != 0, op.target);
}

HANDLER(jump_unless) {
  return jump_if(vm, read_i32(vm, op.condition) == 0, op.target);
}

HANDLER(jump_table) {
  return jump_through(vm, op.table, read_i32(vm, op.index));
}

HANDLER(call_indirect) {
  return call_element(vm, read_i32(vm, op.element), op.type, op.callee_frame);
}

#define JUMP_HANDLERS(name, code, in, out)                                                    \
  HANDLER(name##_jump) {                                                                      \
    return jump_if(vm, wasm_##name(read_##in(vm, op.lhs), read_##in(vm, op.rhs)), op.target); \
  }                                                                                           \
  HANDLER(name##_jump_const) {                                                                \
    return jump_if(vm, wasm_##name(read_##in(vm, op.lhs), in##_from_bits(op.constant)),       \
                   op.target);                                                                \
  }
WASM_INTEGER_COMPARISONS(JUMP_HANDLERS)

// ---- Operators ----

#define BINARY_HANDLERS(name, code, in, out)                                             \
  INLINE enum step apply_##name(struct vm *vm, uint64_t dst, in lhs, in rhs) {           \
    enum trap trap = wasm_##name##_trap(lhs, rhs);                                       \
    if (UNLIKELY(trap))                                                                  \
      return raise_trap(vm, trap);                                                       \
    write_##out(vm, dst, wasm_##name(lhs, rhs));                                         \
    return STEP_NEXT;                                                                    \
  }                                                                                      \
  HANDLER(name) {                                                                        \
    return apply_##name(vm, op.dst, read_##in(vm, op.lhs), read_##in(vm, op.rhs));       \
  }                                                                                      \
  HANDLER(name##_const) {                                                                \
    return apply_##name(vm, op.dst, read_##in(vm, op.lhs), in##_from_bits(op.constant)); \
  }
WASM_BINARY(BINARY_HANDLERS)

#define UNARY_HANDLER(name, code, in, out)       \
  HANDLER(name) {                                \
    in value = read_##in(vm, op.src);            \
    enum trap trap = wasm_##name##_trap(value);  \
    if (UNLIKELY(trap))                          \
      return raise_trap(vm, trap);               \
    write_##out(vm, op.dst, wasm_##name(value)); \
    return STEP_NEXT;                            \
  }
WASM_UNARY(UNARY_HANDLER)

#define LOAD_HANDLER(name, code, type, stored)                                                \
  HANDLER(name) {                                                                             \
    write_##type(vm, op.value, wasm_##name(vm->memory, read_i32(vm, op.address), op.offset)); \
    return STEP_NEXT;                                                                         \
  }
WASM_LOADS(LOAD_HANDLER)

#define STORE_HANDLER(name, code, type, stored)                                              \
  HANDLER(name) {                                                                            \
    wasm_##name(vm->memory, read_i32(vm, op.address), op.offset, read_##type(vm, op.value)); \
    return STEP_NEXT;                                                                        \
  }
WASM_STORES(STORE_HANDLER)

#endif

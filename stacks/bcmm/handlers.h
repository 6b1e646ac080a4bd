#ifndef STACKS_BCMM_HANDLERS_H
#define STACKS_BCMM_HANDLERS_H

#include "stacks/bcmm/descriptors.h"
#include "stacks/shared/control/handlers.h"

// The operand stack is empty between statements, so calls and pauses need not save it. `native`
// always reads the top two items, so the stack starts with one spare item.
INLINE void model_enter(struct vm *vm) {
  vm->top = operand_stack_base(vm);
  vm->offset = 0;
}

// ---- Helper tokens: the instructions that have a handler each ----

INLINE enum step push(struct vm *vm, uint64_t bits) {
  (++vm->top)->i64 = bits;
  return STEP_NEXT;
}

INLINE vmlab_value pop(struct vm *vm) {
  return *vm->top--;
}

INLINE enum step set_offset(struct vm *vm, uint64_t offset) {
  vm->offset = offset;
  return STEP_NEXT;
}

WRAPPER(fetch, push(vm, read_i64(vm, op.slot)))
WRAPPER(fetch_far, push(vm, read_i64(vm, op.slot)))
WRAPPER(store, assign(&vm->frame[op.slot], pop(vm)))
WRAPPER(store_far, assign(&vm->frame[op.slot], pop(vm)))
WRAPPER(keep, assign(&vm->frame[op.slot], *vm->top))
WRAPPER(offset, set_offset(vm, op.value))
WRAPPER(offset_far, set_offset(vm, op.value))
WRAPPER(const8, push(vm, (uint64_t)op.value))
WRAPPER(const16, push(vm, (uint64_t)op.value))
WRAPPER(const32, push(vm, op.value))
WRAPPER(const64, push(vm, op.value))
WRAPPER(fetch_global, push(vm, vm->execution->globals[op.value].i64))
WRAPPER(store_global, assign(&vm->execution->globals[op.value], pop(vm)))
WRAPPER(jump_if, jump_if(vm, pop(vm).i32 != 0, op.target))
WRAPPER(jump_unless, jump_if(vm, pop(vm).i32 == 0, op.target))
WRAPPER(jump_table, jump_through(vm, op.table, pop(vm).i32))
WRAPPER(call_indirect, call_element(vm, pop(vm).i32, op.type, op.callee_frame))

// ---- Native tokens: every operator, load and store, through the one handler `native` ----

// The bits of the top two items. A unary operator takes only `top`, and a result replaces it.
struct operands {
  uint64_t below, top;
};

// For each operator, check_NAME says whether it traps, and compute_NAME gives its result's bits.
#define BITS_OF(value) \
  _Generic((value), f32: f32_bits, f64: f64_bits, default: i64_from_bits)(value)
#define ADAPTERS(name, cause, ...)                                            \
  INLINE enum trap check_##name(struct operands in __attribute__((unused))) { \
    return cause;                                                             \
  }                                                                           \
  INLINE uint64_t compute_##name(const struct vm *vm __attribute__((unused)), \
                                 struct operands in) {                        \
    return __VA_ARGS__;                                                       \
  }
// clang-format off
#define BINARY(name, token, T, out)                                                           \
  ADAPTERS(name, wasm_##name##_trap(T##_from_bits(in.below), T##_from_bits(in.top)),          \
           BITS_OF(wasm_##name(T##_from_bits(in.below), T##_from_bits(in.top))))
#define UNARY(name, token, T, out)                                                            \
  ADAPTERS(name, wasm_##name##_trap(T##_from_bits(in.top)),                                   \
           BITS_OF(wasm_##name(T##_from_bits(in.top))))
#define LOAD(name, token, T, stored)                                                          \
  ADAPTERS(name, TRAP_NONE, BITS_OF(wasm_##name(vm->memory, (i32)in.top, vm->offset)))
#define STORE(name, token, T, stored)                                                         \
  ADAPTERS(name, TRAP_NONE,                                                                   \
           wasm_##name(vm->memory, (i32)in.below, vm->offset, T##_from_bits(in.top)), in.top)
WASM_BINARY(BINARY) WASM_UNARY(UNARY) WASM_LOADS(LOAD) WASM_STORES(STORE)
ADAPTERS(select, TRAP_NONE, i64_select((i32)in.top, vm->top->i64, in.below))
    // clang-format on

    // A stub is one operator's few machine instructions. The asm names them as a part of `native`,
    // for perf and the audit. Its operands keep it ahead of them, and keep the compiler from
    // merging stubs.
    INLINE enum trap run_stub(const struct vm *vm, unsigned token, struct operands *values,
                              enum trap (*check)(struct operands),
                              uint64_t (*compute)(const struct vm *, struct operands)) {
  __asm__ volatile(HANDLER_LABEL("_native") : "+r"(values->below), "+r"(values->top) : "i"(token));
  enum trap trap = check(*values);
  if (!UNLIKELY(trap))
    values->top = compute(vm, *values);
  return trap;
}

// The original writes the token into a machine instruction. Here it selects a stub by a jump.
#define STUB(name, token, ...) \
  case token:                  \
    return run_stub(vm, token, values, check_##name, compute_##name);
INLINE enum trap execute(const struct vm *vm, uint64_t token, struct operands *values) {
  switch (token) {
    WASM_OPERATORS(STUB)
    STUB(select, SELECT_TOKEN, )
  default:
    __builtin_unreachable();
  }
}

// Pop, execute, push. The token's descriptor moves the stack pointer by arithmetic, so there is no
// branch on it to mispredict.
HANDLER(native) {
  uint64_t descriptor = descriptor_of(op.token);
  struct operands values = {vm->top[-1].i64, vm->top->i64};
  vm->top -= descriptor & FURTHER_POPS;
  __asm__ volatile("" : "+r"(descriptor), "+r"(vm->top)); // or each stub gets a copy of the pops
  enum trap trap = execute(vm, op.token, &values);
  vm->offset = 0;
  if (UNLIKELY(trap))
    return raise_trap_freeing_registers(vm, trap);
  __asm__ goto("" : : : : push); // clang never copies this, so the stubs share all that follows
push:
  vm->top->i64 = values.top;
  vm->top -= (descriptor & NO_RESULT) / NO_RESULT;
  return STEP_NEXT;
}

#include "stacks/bcmm/vector_handlers.h"

#endif

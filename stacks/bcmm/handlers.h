#ifndef STACKS_BCMM_HANDLERS_H
#define STACKS_BCMM_HANDLERS_H

#include "stacks/bcmm/descriptors.h"
#include "stacks/shared/control/handlers.h"

// The stack is empty between statements, so calls and pauses need not keep it. The shared path
// reads two items whatever it pops, so there is one beneath the bottom.
INLINE void model_enter(struct vm *vm) {
  vm->top = vm->execution->store->operand_stack;
  vm->offset = 0;
}

// ---- Helper tokens ----

INLINE enum step push(struct vm *vm, uint64_t bits) {
  (++vm->top)->i64 = bits;
  return STEP_NEXT;
}

INLINE vmlab_value pop(struct vm *vm) {
  return *vm->top--;
}

#define NEAR_OR_FAR(reach)                  \
  HANDLER(fetch##reach) {                   \
    return push(vm, read_i64(vm, op.slot)); \
  }                                         \
  HANDLER(store##reach) {                   \
    vm->frame[op.slot] = pop(vm);           \
    return STEP_NEXT;                       \
  }                                         \
  HANDLER(offset##reach) {                  \
    vm->offset = op.value;                  \
    return STEP_NEXT;                       \
  }
NEAR_OR_FAR()
NEAR_OR_FAR(_far)

#define CONSTANT(bits)                   \
  HANDLER(const##bits) {                 \
    return push(vm, (uint64_t)op.value); \
  }
CONSTANT(8)
CONSTANT(16)
CONSTANT(32)
CONSTANT(64)

HANDLER(keep) {
  vm->frame[op.slot] = *vm->top;
  return STEP_NEXT;
}

HANDLER(fetch_global) {
  return push(vm, vm->execution->globals[op.value].i64);
}

HANDLER(store_global) {
  vm->execution->globals[op.value] = pop(vm);
  return STEP_NEXT;
}

HANDLER(jump_if) {
  return jump_if(vm, pop(vm).i32 != 0, op.target);
}

HANDLER(jump_unless) {
  return jump_if(vm, pop(vm).i32 == 0, op.target);
}

HANDLER(jump_table) {
  return jump_through(vm, op.table, pop(vm).i32);
}

HANDLER(call_indirect) {
  return call_element(vm, pop(vm).i32, op.type, op.callee_frame);
}

// ---- Native tokens ----

// The result replaces `source`.
struct operands {
  uint64_t destination, source;
};

// Marks a token's own few instructions as a part of `native`, for perf and the audit. The operands
// keep the mark ahead of those instructions, and unlike every other mark.
#define STUB(token)                                                                    \
  case token:                                                                          \
    __asm__ volatile(                                                                  \
        ".type " TEXT(SYMBOL(_native)) ".%=, @function\n" TEXT(SYMBOL(_native)) ".%=:" \
        : "+r"(values->destination), "+r"(values->source)                              \
        : "i"(token));

#define BITS_OF(value) \
  _Generic((value), f32: f32_bits, f64: f64_bits, default: i64_from_bits)(value)
#define DESTINATION(type) type##_from_bits(values->destination)
#define SOURCE(type) type##_from_bits(values->source)

#define COMPUTE(name, token, ...)                     \
  STUB(token)                                         \
  trap = wasm_##name##_trap(__VA_ARGS__);             \
  if (UNLIKELY(trap))                                 \
    return trap;                                      \
  values->source = BITS_OF(wasm_##name(__VA_ARGS__)); \
  break;
#define BINARY_STUB(name, token, in, out) COMPUTE(name, token, DESTINATION(in), SOURCE(in))
#define UNARY_STUB(name, token, in, out) COMPUTE(name, token, SOURCE(in))
#define LOAD_STUB(name, token, type, stored)                                  \
  STUB(token)                                                                 \
  values->source = BITS_OF(wasm_##name(vm->memory, SOURCE(i32), vm->offset)); \
  break;
#define STORE_STUB(name, token, type, stored)                          \
  STUB(token)                                                          \
  wasm_##name(vm->memory, DESTINATION(i32), vm->offset, SOURCE(type)); \
  break;

// The original writes the token into an instruction of its own. Here it selects one by a jump.
INLINE enum trap execute(const struct vm *vm, uint64_t token, struct operands *values) {
  enum trap trap;
  switch (token) {
    WASM_BINARY(BINARY_STUB)
    WASM_UNARY(UNARY_STUB)
    WASM_LOADS(LOAD_STUB)
    WASM_STORES(STORE_STUB)
    STUB(WASM_SELECT)
    values->source = i64_select(SOURCE(i32), vm->top->i64, values->destination);
    break;
  default:
    __builtin_unreachable();
  }
  return TRAP_NONE;
}

// A trap has no more use for the decoding's registers. Were they kept for it, division would be
// one short, and under musttail every native token would pay for a stack frame.
#define FORGET(type, name) vm->name = 0;

// The descriptor moves the stack pointer by arithmetic, so there is no branch on it to mispredict.
HANDLER(native) {
  uint64_t descriptor = descriptor_of(op.token);
  struct operands values = {vm->top[-1].i64, vm->top->i64};
  vm->top -= descriptor & FURTHER_POPS;
  __asm__ volatile("" : "+r"(descriptor), "+r"(vm->top)); // or the pops sink into the stubs

  enum trap trap = execute(vm, op.token, &values);
  vm->offset = 0;
  if (UNLIKELY(trap)) {
    DECODING_REGISTERS(FORGET)
    return raise_trap(vm, trap);
  }

  __asm__ goto("" : : : : push); // clang never copies this, so the stubs share all that follows
push:
  vm->top->i64 = values.source;
  vm->top -= (descriptor & NO_RESULT) / NO_RESULT;
  return STEP_NEXT;
}

#endif

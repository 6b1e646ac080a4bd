#ifndef STACKS_AVX_HANDLERS_H
#define STACKS_AVX_HANDLERS_H

#include "stacks/shared/simd/shadows.h"
#include "vm/handlers/handler.h"

// Parked vectors go on from c to s0, and from there to s1.
INLINE void push_beyond_c(struct vm *vm) {
  vm->shadows = shadows_of(vm->c, shadow_s0(vm->shadows));
}

INLINE void pop_beyond_c(struct vm *vm) {
  vm->c = shadow_s0(vm->shadows);
  vm->shadows = shadows_of(shadow_s1(vm->shadows), (simd_stack){0});
}

#include "stacks/shared/simd/handlers.h"

#define SHADOW_HANDLERS(bits)                                        \
  INLINE enum step park_shadow##bits(struct vm *vm, uint64_t lane) { \
    write_lane##bits(&vm->shadows, lane, vm->a);                     \
    return STEP_NEXT;                                                \
  }                                                                  \
  WRAPPER(tee_shadow##bits, park_shadow##bits(vm, op.value))         \
  WRAPPER(get_shadow##bits, replace(&vm->a, read_lane##bits(vm->shadows, op.value)))
SHADOW_HANDLERS(32)
SHADOW_HANDLERS(64)
SHADOW_PARKINGS(HOMED_PARKING_HANDLER)

INLINE simd_stack read_shadow(const struct vm *vm, uint64_t lane, size_t bytes) {
  return bytes > sizeof(i32) ? read_lane64(vm->shadows, lane) : read_lane32(vm->shadows, lane);
}

#define FROM_SHADOW(name, code, T, out) \
  WRAPPER(name##_shadow, APPLY(name, T, read_shadow(vm, op.value, sizeof(T))))
WASM_COMMON_ARITHMETIC(FROM_SHADOW)
#undef FROM_SHADOW

#endif

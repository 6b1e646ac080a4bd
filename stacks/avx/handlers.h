#ifndef STACKS_AVX_HANDLERS_H
#define STACKS_AVX_HANDLERS_H

#include "stacks/shared/simd/handlers.h"
#include "stacks/shared/simd/shadows.h"

#define SHADOW_HANDLERS(bits, type)                                       \
  HANDLER(get_cached##bits) {                                             \
    vm->a = shadow_s0(vm->shadows);                                       \
    return STEP_NEXT;                                                     \
  }                                                                       \
  HANDLER(tee_cached##bits) {                                             \
    write_top##bits(&vm->shadows, vm->a);                                 \
    return handle_##type##_tee(vm, op);                                   \
  }                                                                       \
  HANDLER(cache##bits) {                                                  \
    write_top##bits(&vm->shadows, (simd_stack)local_##type(vm, op.slot)); \
    return STEP_NEXT;                                                     \
  }                                                                       \
  HANDLER(get_shadow##bits) {                                             \
    vm->a = read_lane##bits(vm->shadows, op.lane);                        \
    return STEP_NEXT;                                                     \
  }                                                                       \
  HANDLER(tee_shadow##bits) {                                             \
    write_lane##bits(&vm->shadows, op.lane, vm->a);                       \
    return STEP_NEXT;                                                     \
  }                                                                       \
  HANDLER(park_shadow##bits) {                                            \
    write_lane##bits(&vm->shadows, op.lane, simd_pop##bits(&vm->a));      \
    return STEP_NEXT;                                                     \
  }                                                                       \
  HANDLER(shadow_to_b##bits) {                                            \
    vm->b = read_lane##bits(vm->shadows, op.lane);                        \
    return STEP_NEXT;                                                     \
  }
SHADOW_HANDLERS(32, i32)
SHADOW_HANDLERS(64, i64)

#endif

// The two shadow stacks, whole or by the lane. Only engines include this: it needs AVX2.
#ifndef STACKS_SHARED_SIMD_SHADOWS_H
#define STACKS_SHARED_SIMD_SHADOWS_H

#include "stacks/shared/simd/stacks.h"

INLINE simd_stack shadow_s0(simd_shadows shadows) {
  return __builtin_shufflevector(shadows, shadows, 0, 1, 2, 3);
}

INLINE simd_stack shadow_s1(simd_shadows shadows) {
  return __builtin_shufflevector(shadows, shadows, 4, 5, 6, 7);
}

INLINE simd_shadows shadows_of(simd_stack s0, simd_stack s1) {
  return __builtin_shufflevector(s0, s1, 0, 1, 2, 3, 4, 5, 6, 7);
}

// The value that starts at `lane`, which counts through s0 and on into s1.
INLINE simd_stack read_lanes(simd_shadows shadows, simd_shadows lanes) {
  typedef int32_t selector __attribute__((vector_size(32)));
  return shadow_s0((simd_shadows)__builtin_ia32_permvarsi256((selector)shadows, (selector)lanes));
}

INLINE simd_stack read_lane32(simd_shadows shadows, uint64_t lane) {
  return read_lanes(shadows, (simd_shadows){(i32)lane});
}

INLINE simd_stack read_lane64(simd_shadows shadows, uint64_t lane) {
  return read_lanes(shadows, (simd_shadows){0, 1} + (i32)lane);
}

// Replaces the lanes whose `owner` is `lane`.
INLINE void blend_lanes(simd_shadows *shadows, simd_shadows copies, simd_shadows owner,
                        uint64_t lane) {
  simd_shadows chosen = (simd_shadows)(owner == (i32)lane);
  *shadows = (copies & chosen) | (*shadows & ~chosen);
}

INLINE void write_lane32(simd_shadows *shadows, uint64_t lane, simd_stack value) {
  blend_lanes(shadows, __builtin_shufflevector(value, value, 0, 0, 0, 0, 0, 0, 0, 0),
              (simd_shadows){0, 1, 2, 3, 4, 5, 6, 7}, lane);
}

INLINE void write_lane64(simd_shadows *shadows, uint64_t lane, simd_stack value) {
  blend_lanes(shadows, __builtin_shufflevector(value, value, 0, 1, 0, 1, 0, 1, 0, 1),
              (simd_shadows){0, 0, 2, 2, 4, 4, 6, 6}, lane);
}

#endif

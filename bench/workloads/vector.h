// What the vector workloads share. scripts/workloads.lua builds them with -msimd128.
#ifndef VECTOR_H
#define VECTOR_H

#include "workload.h"

#define KERNEL __attribute__((noinline)) static

typedef uint8_t u8x16 __attribute__((vector_size(16)));
typedef int16_t i16x8 __attribute__((vector_size(16)));
typedef uint16_t u16x8 __attribute__((vector_size(16)));
typedef int32_t i32x4 __attribute__((vector_size(16)));
typedef uint32_t u32x4 __attribute__((vector_size(16)));
typedef float f32x4 __attribute__((vector_size(16)));
typedef double f64x2 __attribute__((vector_size(16)));

// The vector at any address.
#define LOAD(type, address) \
  (((const struct __attribute__((packed, may_alias)) { type lanes; } *)(address))->lanes)
#define STORE(address, value)                                                                     \
  (((struct __attribute__((packed, may_alias)) { __typeof__(value) lanes; } *)(address))->lanes = \
       (value))

// `size` is a multiple of 16.
static inline uint32_t mix_block(uint32_t checksum, const void *block, size_t size) {
  u32x4 sums = {0};
  for (size_t at = 0; at < size; at += sizeof sums)
    sums = ((sums ^ (sums >> 15)) + LOAD(u32x4, (const char *)block + at)) * 16777619U;
  return mix(mix(mix(mix(checksum, sums[0]), sums[1]), sums[2]), sums[3]);
}

#endif

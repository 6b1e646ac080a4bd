// WebAssembly's value types, as C types and as tags.
#ifndef VM_BASE_TYPES_H
#define VM_BASE_TYPES_H

#include "vm/include/vmlab.h"

typedef uint32_t i32; // integers have no sign; operators do
typedef uint64_t i64;
typedef float f32;
typedef double f64;
typedef long long v128 __attribute__((vector_size(16))); // as the intrinsics' __m128i

enum { VECTOR_BYTES = sizeof(v128), VECTOR_SLOTS = sizeof(v128) / sizeof(vmlab_value) };

// The same bits, for code that does not compute with them.
struct vector_bits {
  uint64_t low, high;
};

#define NUMBER_TYPES(X) X(i32) X(i64) X(f32) X(f64)

// The tags end in the C types' names so that the lists can paste them.
enum type {
  TYPE_i32,
  TYPE_i64,
  TYPE_f32,
  TYPE_f64,
  TYPE_v128,
  TYPE_funcref,
  TYPE_externref,
  TYPE_exnref,
  TYPE_UNKNOWN, // what the validator pops in code that cannot be reached
};

enum { NUMBER_TYPE_COUNT = TYPE_v128 };

#define SIGNATURE_LETTERS "iIfFvrex" // by tag

static inline bool type_is_reference(enum type type) {
  return type >= TYPE_funcref && type <= TYPE_exnref;
}

// How many vmlab_values, and so how many slots of a frame, a value takes.
static inline uint32_t type_slots(enum type type) {
  return type == TYPE_v128 ? VECTOR_SLOTS : 1;
}

static inline bool type_is_wide(enum type type) {
  return type != TYPE_i32 && type != TYPE_f32;
}

// Past the validator a reference is a pointer in an i64.
static inline enum type type_as_number(enum type type) {
  return type_is_reference(type) ? TYPE_i64 : type;
}

// clang expands every always_inline before it simplifies anything, which makes a large switch three
// times as slow to compile. Its engines have a threshold that inlines everything, callees first.
#ifdef INLINED_BY_THRESHOLD
#define INLINE static inline __attribute__((unused))
#else
#define INLINE static inline __attribute__((always_inline, unused))
#endif

#endif

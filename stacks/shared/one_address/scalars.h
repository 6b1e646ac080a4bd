// For the models whose values are plain scalars: half of the vocabulary in handlers.h.
#ifndef STACKS_SHARED_ONE_ADDRESS_SCALARS_H
#define STACKS_SHARED_ONE_ADDRESS_SCALARS_H

#include "vm/handlers/handler.h"

#define ON_VALUES(function) function

#define give_whole_i32 give_i32
#define give_whole_i64 give_i64
#define give_whole_f32 give_f32
#define give_whole_f64 give_f64

#define SCALAR_VALUE(type)                   \
  typedef type type##_value;                 \
  INLINE type type##_as_value(type scalar) { \
    return scalar;                           \
  }                                          \
  INLINE type type##_as_scalar(type value) { \
    return value;                            \
  }
NUMBER_TYPES(SCALAR_VALUE)
#undef SCALAR_VALUE

#endif

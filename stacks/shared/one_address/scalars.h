// For the models whose values are plain scalars: half of the vocabulary in handlers.h.
#ifndef STACKS_SHARED_ONE_ADDRESS_SCALARS_H
#define STACKS_SHARED_ONE_ADDRESS_SCALARS_H

#include "vm/handlers/handler.h"

#define ON_VALUES(function) function

#define SCALAR_VALUE(type)                    \
  typedef type type##_value;                  \
  INLINE type type##_as_value(type scalar) {  \
    return scalar;                            \
  }                                           \
  INLINE type type##_as_result(type scalar) { \
    return scalar;                            \
  }                                           \
  INLINE type type##_as_scalar(type value) {  \
    return value;                             \
  }
NUMBER_TYPES(SCALAR_VALUE)
#undef SCALAR_VALUE

#endif

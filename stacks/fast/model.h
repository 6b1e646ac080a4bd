// fast: an accumulator machine whose operands stay in scalar registers, with hundreds of fusions.
// There are so many that an opcode takes 16 bits, which spares `table` any prefix.
#ifndef STACKS_FAST_MODEL_H
#define STACKS_FAST_MODEL_H

#include "stacks/shared/one_address/sources.h"

#define OPCODE_LIST "stacks/fast/opcodes.def"
#define FORMAT_LIST "stacks/fast/formats.def"
#define MODEL_OPCODE_BITS 16
#define MODEL_UNIT_BITS 8
// clang-format off
#define MODEL_REGISTERS(X) \
  X(i64, top_integer)      \
  X(i64, left_integer)     \
  X(f32, top_f32)          \
  X(f32, left_f32)         \
  X(f64, top_f64)          \
  X(f64, left_f64)         \
  X(v128, top_v128)        \
  X(v128, left_v128)
// clang-format on

#endif

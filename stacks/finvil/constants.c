// Loads constants: a short one at once, and a longer one a byte at a time.
#include "stacks/finvil/lowering.h"

enum { MOST_INCREMENTS = 3 }; // enough for 32 bits

// Signed, as a scalar's upper half does not matter to a narrow type.
static int64_t scalar_bits(const struct value *constant) {
  return type_is_wide(constant->type) ? (int64_t)constant->index : (int32_t)constant->index;
}

// False unless it is a float that Q3.4 holds exactly. A negative zero is not.
static bool as_fixed_point(const struct value *constant, int64_t *sixteenths) {
  vmlab_value bits = {.i64 = constant->index};
  double scaled = 16 * (constant->type == TYPE_f32 ? bits.f32 : bits.f64);
  if (constant->type < TYPE_f32 || !(scaled >= INT8_MIN && scaled <= INT8_MAX))
    return false;
  *sixteenths = (int64_t)scaled;
  return *sixteenths != 0 && (double)*sixteenths == scaled;
}

// How many bytes follow the one that a single instruction can load.
static unsigned increments_of(int64_t bits) {
  unsigned count = 0;
  for (; bits < INT8_MIN || bits > UINT8_MAX; bits >>= 8)
    count++;
  return count;
}

bool finvil_constant_needs_accumulator(const struct value *constant, enum location group) {
  if (group == POINTER)
    return constant->index >> 6 != 0;
  int64_t sixteenths;
  return !fits_signed(scalar_bits(constant), 6) &&
         (increments_of(scalar_bits(constant)) <= MOST_INCREMENTS ||
          as_fixed_point(constant, &sixteenths));
}

static void load_incrementally(struct code *code, int64_t bits, enum location group,
                               uint64_t index) {
  unsigned left = increments_of(bits);
  int64_t first = bits >> (8 * left);
  unsigned scalar_opcode = first < 0 ? OP_const8_s : OP_const8_u;
  EMIT(code, group == POINTER ? OP_p_const8 : scalar_opcode, index, (uint64_t)first);
  while (left-- > 0)
    EMIT(code, group == POINTER ? OP_p_ldi : OP_ldi, index, (uint8_t)(bits >> (8 * left)));
}

void finvil_load_constant(struct code *code, const struct value *constant, enum location group,
                          uint64_t index) {
  int64_t bits = group == POINTER ? (int64_t)constant->index : scalar_bits(constant);
  int64_t sixteenths;
  if (as_fixed_point(constant, &sixteenths))
    EMIT(code, constant->type == TYPE_f32 ? OP_f32_const : OP_f64_const, index,
         (uint64_t)sixteenths);
  else if (finvil_constant_needs_accumulator(constant, group))
    load_incrementally(code, bits, group, index);
  else if (group == POINTER)
    EMIT(code, OP_p_const6, index, (uint64_t)bits);
  else
    EMIT(code, fits_signed(bits, 6) ? OP_const6 : OP_literal, index, (uint64_t)bits);
}

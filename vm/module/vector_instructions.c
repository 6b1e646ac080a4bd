// Describes every vector instruction, by the list of operators or as a rewriting to them.
#include "vm/module/instruction.h"

#include <string.h>

// clang-format off
#define ON_VECTORS(kind) .class = (kind), .operand = TYPE_v128, .result = TYPE_v128
#define COMMUTATIVE(name, code) [code] = {ON_VECTORS(VECTOR_BINARY), .commutes = true},
#define BINARY(name, code) [code] = {ON_VECTORS(VECTOR_BINARY)},
#define RARE_BINARY(name, code) [code] = {ON_VECTORS(VECTOR_BINARY), .is_rare = true},
#define SHIFT(name, code) [code] = {VECTOR_SHIFT, TYPE_i32, .result = TYPE_v128},
#define RARE_SHIFT(name, code) [code] = {VECTOR_SHIFT, TYPE_i32, TYPE_v128, .is_rare = true},
#define UNARY(name, code, in, out) [code] = {VECTOR_UNARY, TYPE_##in, .result = TYPE_##out},
#define RARE_UNARY(name, code, in, out) [code] = {VECTOR_UNARY, TYPE_##in, TYPE_##out, .is_rare = true},
#define EXTRACT(name, code, out, lane) [code] = {VECTOR_EXTRACT, TYPE_v128, TYPE_##out, .bytes = sizeof(lane)},

#define COMPARE(code, name, ...) [code] = {ON_VECTORS(VECTOR_COMPARE), .base = VECTOR_##name, __VA_ARGS__},
#define NE(code, shape) COMPARE(code, shape##_eq, .negated = true)
#define GT_LE_GE(code, step, lt)                                                                   \
  COMPARE(code, lt, .swapped = true)                                                               \
  COMPARE((code) + (step), lt, .swapped = true, .negated = true)                                   \
  COMPARE((code) + (2 * (step)), lt, .negated = true)
#define EXTEND_MULTIPLY(code, first_extension, lane_bytes)                                         \
  [code] = {ON_VECTORS(VECTOR_EXTEND_MULTIPLY), lane_bytes, first_extension},                      \
  [(code) + 1] = {ON_VECTORS(VECTOR_EXTEND_MULTIPLY), lane_bytes, (first_extension) + 1},          \
  [(code) + 2] = {ON_VECTORS(VECTOR_EXTEND_MULTIPLY), lane_bytes, (first_extension) + 2},          \
  [(code) + 3] = {ON_VECTORS(VECTOR_EXTEND_MULTIPLY), lane_bytes, (first_extension) + 3},
#define LOAD_PART(code, name, size) [code] = {VECTOR_LOAD_PART, TYPE_i32, TYPE_v128, size, .base = VECTOR_##name},
#define REPLACE(code, shape, in, size)                                                             \
  [code] = {VECTOR_REPLACE, TYPE_##in, TYPE_v128, size, .base = VECTOR_##shape##_splat},
#define LANE(power, shape, extraction)                                                             \
  LOAD_PART(0x07 + (power), shape##_splat, 1 << (power))                                           \
  [0x54 + (power)] = {ON_VECTORS(VECTOR_LOAD_LANE), 1 << (power), VECTOR_##shape##_splat},         \
  [0x58 + (power)] = {ON_VECTORS(VECTOR_STORE_LANE), 1 << (power), VECTOR_##shape##_##extraction},

const struct vector_info vector_info[VECTOR_LIMIT] = {
    VECTOR_HOT_COMMUTATIVE(COMMUTATIVE) VECTOR_HOT_ORDERED(BINARY) VECTOR_COMMON_BINARY(BINARY)
    VECTOR_RARE_BINARY(RARE_BINARY) VECTOR_COMMON_SHIFTS(SHIFT) VECTOR_RARE_SHIFTS(RARE_SHIFT)
    VECTOR_ENGINE_UNARY(UNARY) VECTOR_RARE_UNARY(RARE_UNARY) VECTOR_EXTRACTIONS(EXTRACT)
    [VECTOR_v128_load] = {VECTOR_LOAD, TYPE_i32, TYPE_v128, .bytes = VECTOR_BYTES},
    [VECTOR_v128_store] = {ON_VECTORS(VECTOR_STORE), VECTOR_BYTES},
    [VECTOR_v128_const] = {ON_VECTORS(VECTOR_CONSTANT)},
    [VECTOR_i8x16_shuffle] = {ON_VECTORS(VECTOR_SHUFFLE)},
    [VECTOR_v128_bitselect] = {ON_VECTORS(VECTOR_BITSELECT)},

    NE(0x24, i8x16) GT_LE_GE(0x27, 2, i8x16_lt_s) GT_LE_GE(0x28, 2, i8x16_lt_u)
    NE(0x2e, i16x8) GT_LE_GE(0x31, 2, i16x8_lt_s) GT_LE_GE(0x32, 2, i16x8_lt_u)
    NE(0x38, i32x4) GT_LE_GE(0x3b, 2, i32x4_lt_s) GT_LE_GE(0x3c, 2, i32x4_lt_u)
    NE(0xd7, i64x2) GT_LE_GE(0xd9, 1, i64x2_lt_s)
    NE(0x42, f32x4) COMPARE(0x44, f32x4_lt, .swapped = true) COMPARE(0x46, f32x4_le, .swapped = true)
    NE(0x48, f64x2) COMPARE(0x4a, f64x2_lt, .swapped = true) COMPARE(0x4c, f64x2_le, .swapped = true)

    EXTEND_MULTIPLY(0x9c, VECTOR_i16x8_extend_low_i8x16_s, 2)
    EXTEND_MULTIPLY(0xbc, VECTOR_i32x4_extend_low_i16x8_s, 4)
    EXTEND_MULTIPLY(0xdc, VECTOR_i64x2_extend_low_i32x4_s, 8)

    LOAD_PART(0x01, i16x8_extend_low_i8x16_s, 8) LOAD_PART(0x02, i16x8_extend_low_i8x16_u, 8)
    LOAD_PART(0x03, i32x4_extend_low_i16x8_s, 8) LOAD_PART(0x04, i32x4_extend_low_i16x8_u, 8)
    LOAD_PART(0x05, i64x2_extend_low_i32x4_s, 8) LOAD_PART(0x06, i64x2_extend_low_i32x4_u, 8)
    LOAD_PART(0x5c, v128_from_f32, 4) LOAD_PART(0x5d, v128_from_f64, 8)

    REPLACE(0x17, i8x16, i32, 1) REPLACE(0x1a, i16x8, i32, 2) REPLACE(0x1c, i32x4, i32, 4)
    REPLACE(0x1e, i64x2, i64, 8) REPLACE(0x20, f32x4, f32, 4) REPLACE(0x22, f64x2, f64, 8)
    LANE(0, i8x16, extract_lane_u) LANE(1, i16x8, extract_lane_u)
    LANE(2, f32x4, extract_lane) LANE(3, f64x2, extract_lane)
};
// clang-format on

#define IS_OWN(name, ...) || code == VECTOR_##name
static enum vector_code read_vector_code(struct reader *reader) {
  enum { LAST_RELAXED = 0x113 };
  uint32_t code = read_u32(reader);
  if (code >= VECTOR_LIMIT && code <= LAST_RELAXED)
    reader_refuse(reader, "relaxed SIMD");
  if (code >= VECTOR_LIMIT || vector_info[code].class == VECTOR_ILLEGAL VECTOR_OWN_UNARY(IS_OWN))
    reader_fail(reader, VMLAB_MALFORMED, "illegal opcode 0xfd %u", code);
  return code;
}

static uint8_t check_lane(const struct reader *reader, uint8_t lane, unsigned count) {
  if (lane >= count)
    reader_fail(reader, VMLAB_INVALID, "invalid lane index %u", lane);
  return lane;
}

void read_vector_instruction(struct reader *reader, struct wasm_instruction *instruction) {
  instruction->vector = read_vector_code(reader);
  struct vector_info info = vector_info[instruction->vector];
  if (vector_accesses_memory(info.class)) {
    instruction->second = read_u32(reader);
    instruction->index = read_u32(reader);
  }
  if (vector_names_lane(info.class))
    instruction->lane = check_lane(reader, read_byte(reader), VECTOR_BYTES / info.bytes);
  if (info.class != VECTOR_CONSTANT && info.class != VECTOR_SHUFFLE)
    return;
  instruction->bytes = reader->at;
  for (unsigned i = 0; i < VECTOR_BYTES; i++) {
    uint8_t byte = read_byte(reader);
    if (info.class == VECTOR_SHUFFLE)
      check_lane(reader, byte, 2 * VECTOR_BYTES);
  }
}

struct stack_effect vector_effect(enum vector_code code, uint8_t types[4]) {
  struct vector_info info = vector_info[code];
  bool stores = info.class == VECTOR_STORE || info.class == VECTOR_STORE_LANE;
  uint32_t count = 2;
  if (info.class == VECTOR_UNARY || info.class == VECTOR_EXTRACT || info.class == VECTOR_LOAD ||
      info.class == VECTOR_LOAD_PART)
    count = 1;
  else if (info.class == VECTOR_CONSTANT || info.class == VECTOR_BITSELECT)
    count = info.class == VECTOR_CONSTANT ? 0 : 3;
  memset(types, TYPE_v128, count);
  if (vector_accesses_memory(info.class))
    types[0] = TYPE_i32;
  if (count > 0)
    types[count - 1] = info.operand;
  types[count] = info.result;
  return (struct stack_effect){{types, count}, {types + count, !stores}};
}

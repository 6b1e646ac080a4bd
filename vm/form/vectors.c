// Builds the vector instructions out of the few kinds that engines have.
#include "vm/form/builder.h"

#include <string.h>

static uint64_t add_bits(struct form_builder *builder, const uint8_t bytes[VECTOR_BYTES]) {
  memcpy(ARRAY_PUSH(builder->guard, builder->form.vectors), bytes, VECTOR_BYTES);
  return builder->form.vectors.count - 1;
}

node_id make_vector_constant(struct form_builder *builder, const uint8_t bytes[VECTOR_BYTES]) {
  struct node constant = {NODE_VECTOR, VECTOR_v128_const, TYPE_v128,
                          .value = add_bits(builder, bytes)};
  return make_node(builder, constant, 0, NULL);
}

static void exchange_operands(struct form_builder *builder) {
  struct pending top = pop_tree(builder);
  struct pending below = pop_tree(builder);
  push_tree(builder, top.tree, top.reads);
  push_tree(builder, below.tree, below.reads);
}

// Replaces the operands on the stack by the operator's result.
void apply_vector_operator(struct form_builder *builder, enum vector_code code, uint64_t value) {
  uint8_t types[4];
  struct stack_effect effect = vector_effect(code, types);
  uint32_t count = effect.parameters.count;
  if (vector_info[code].is_rare) {
    struct wasm_instruction service = {.code = WASM_VECTOR, .index = code};
    build_service(builder, &service, count, effect.results);
    return;
  }
  if (vector_info[code].commutes && node_is_vector_constant(peek_node(builder, 1)))
    exchange_operands(builder);
  node_id children[3];
  uint64_t reads = 0;
  for (uint32_t i = count; i-- > 0;) {
    struct pending operand = pop_tree(builder);
    children[i] = operand.tree;
    reads |= operand.reads;
  }
  struct node node = {NODE_VECTOR, code, vector_info[code].result, .value = value};
  push_tree(builder, make_node(builder, node, count, children), reads);
}

// Compilers give a shuffle of one vector a second operand that it ignores. That is a swizzle.
static void build_shuffle(struct form_builder *builder, const uint8_t lanes[VECTOR_BYTES]) {
  unsigned used = 0;
  uint8_t own_lanes[VECTOR_BYTES];
  for (unsigned i = 0; i < VECTOR_BYTES; i++) {
    used |= lanes[i] < VECTOR_BYTES ? 1 : 2;
    own_lanes[i] = lanes[i] % VECTOR_BYTES;
  }
  if (used == 3) {
    apply_vector_operator(builder, VECTOR_i8x16_shuffle, add_bits(builder, lanes));
    return;
  }
  if (used == 2)
    exchange_operands(builder);
  drop_tree(builder);
  push_tree(builder, make_vector_constant(builder, own_lanes), 0);
  apply_vector_operator(builder, VECTOR_i8x16_swizzle, 0);
}

static void replace_lane(struct form_builder *builder, struct vector_info info, unsigned lane) {
  uint8_t lanes[VECTOR_BYTES];
  for (unsigned i = 0; i < VECTOR_BYTES; i++)
    lanes[i] = (uint8_t)(i + (i / info.bytes == lane ? VECTOR_BYTES : 0));
  apply_vector_operator(builder, info.base, 0);
  build_shuffle(builder, lanes);
}

// Lanes of four and eight bytes travel as floats, which keeps them in the vector registers.
static void access_lane(struct form_builder *builder, bool stores, unsigned bytes,
                        uint32_t offset) {
  static const uint8_t codes[][2] = {{OPERATOR_i32_load8_u, OPERATOR_i32_store8},
                                     {OPERATOR_i32_load16_u, OPERATOR_i32_store16},
                                     {OPERATOR_f32_load, OPERATOR_f32_store},
                                     {OPERATOR_f64_load, OPERATOR_f64_store}};
  build_operator(builder, codes[__builtin_ctz(bytes)][stores], offset);
}

static void build_extending_multiplication(struct form_builder *builder, struct vector_info info) {
  static const uint8_t by_bytes[] = {
      [2] = VECTOR_i16x8_mul, [4] = VECTOR_i32x4_mul, [8] = VECTOR_i64x2_mul};
  apply_vector_operator(builder, info.base, 0);
  exchange_operands(builder);
  apply_vector_operator(builder, info.base, 0);
  apply_vector_operator(builder, by_bytes[info.bytes], 0);
}

void build_vector(struct form_builder *builder, const struct wasm_instruction *instruction) {
  struct vector_info info = vector_info[instruction->vector];
  uint32_t offset = instruction->index;
  switch (info.class) {
  case VECTOR_CONSTANT:
    push_tree(builder, make_vector_constant(builder, instruction->bytes), 0);
    break;
  case VECTOR_SHUFFLE:
    build_shuffle(builder, instruction->bytes);
    break;
  case VECTOR_BITSELECT:
    build_select(builder);
    break;
  case VECTOR_LOAD:
  case VECTOR_STORE:
    build_access(builder, (struct node){info.class == VECTOR_LOAD ? NODE_LOAD : NODE_STORE,
                                        .type = TYPE_v128, .value = offset});
    break;
  case VECTOR_COMPARE:
    if (info.swapped)
      exchange_operands(builder);
    apply_vector_operator(builder, info.base, 0);
    if (info.negated)
      apply_vector_operator(builder, VECTOR_v128_not, 0);
    break;
  case VECTOR_EXTEND_MULTIPLY:
    build_extending_multiplication(builder, info);
    break;
  case VECTOR_LOAD_PART:
    access_lane(builder, false, info.bytes, offset);
    if (vector_info[info.base].operand == TYPE_v128)
      apply_vector_operator(builder, VECTOR_v128_from_f64, 0);
    apply_vector_operator(builder, info.base, 0);
    break;
  case VECTOR_LOAD_LANE:
    exchange_operands(builder);
    access_lane(builder, false, info.bytes, offset);
    __attribute__((fallthrough));
  case VECTOR_REPLACE:
    replace_lane(builder, info, instruction->lane);
    break;
  case VECTOR_STORE_LANE:
    apply_vector_operator(builder, info.base, instruction->lane);
    access_lane(builder, true, info.bytes, offset);
    break;
  default:
    apply_vector_operator(builder, instruction->vector, instruction->lane);
  }
}

// Checks the instructions that make up nearly all of compiled code, several times as fast as the
// general path does. It keeps its state in registers, and only ever accepts: at anything rare or
// wrong it stops, and leaves that instruction to the general path, which also words the errors.
#include "vm/module/validate_stack.h"

#include <string.h>

// The most that one instruction here reads: its code, an alignment, and a number as one word. That
// may be past the function's end, which the general path then reports.
enum { LOOK_AHEAD = 2 + sizeof(uint64_t) };

// What an instruction may change. It works on a copy, which counts only if it is accepted.
struct place {
  const uint8_t *at;
  uint8_t *top;                  // just above the topmost operand
  uint8_t *floor;                // where the innermost block's operands start
  struct validator_block *block; // the innermost
};

struct bounds {
  const vmlab_module *module;
  const uint8_t *locals;
  size_t local_count;
  uint8_t *operands;
  const uint8_t *operands_end;
  const struct validator_block *blocks, *blocks_end;
  bool has_memory;
};

// ---- Immediates ----

INLINE uint64_t word_at(const uint8_t *at) {
  uint64_t word;
  memcpy(&word, at, sizeof word);
  return word;
}

// Of a LEB128 number; 9 stands for any more than 8.
INLINE unsigned number_length(uint64_t word) {
  uint64_t last_bytes = ~word & 0x8080808080808080U;
  return last_bytes ? ((unsigned)__builtin_ctzll(last_bytes) / 8) + 1 : 9;
}

// A number that is too long or too large gives an index that nothing has.
INLINE uint64_t take_index(struct place *place) {
  if (*place->at < 0x80)
    return *place->at++;
  uint64_t word = word_at(place->at);
  unsigned length = number_length(word);
  if (length > 5)
    return UINT64_MAX;
  place->at += length;
  word &= UINT64_MAX >> (64 - 8 * length);
  return (word & 0x7f) | (word >> 1 & 0x7f << 7) | (word >> 2 & 0x7f << 14) |
         (word >> 3 & 0x7f << 21) | (word >> 4 & 0x7fULL << 28);
}

// The spare bits of a fifth byte must be zero, or repeat the sign.
INLINE bool skip_32_bits(struct place *place, bool is_signed) {
  uint64_t word = word_at(place->at);
  unsigned length = number_length(word);
  uint8_t fifth = (uint8_t)(word >> 32);
  place->at += length;
  return length < 5 || (is_signed ? fifth < 0x08 || (fifth >= 0x78 && fifth < 0x80) : fifth < 0x10);
}

INLINE bool skip_access(struct place *place, const struct bounds *bounds, unsigned bytes) {
  return bounds->has_memory && *place->at++ <= __builtin_ctz(bytes) && skip_32_bits(place, false);
}

// ---- Operands ----

INLINE bool take(struct place *place, uint8_t type) {
  if (place->top <= place->floor)
    return false;
  return *--place->top == type;
}

INLINE bool take_two(struct place *place, uint8_t type) {
  return take(place, type) ? take(place, type) : false;
}

INLINE bool take_all(struct place *place, struct type_list list) {
  for (uint32_t i = list.count; i-- > 0;)
    if (!take(place, list.types[i]))
      return false;
  return true;
}

// This may overwrite an operand, so it is an instruction's last step. There is always room.
INLINE bool give(struct place *place, uint8_t type) {
  *place->top++ = type;
  return true;
}

// ---- Control, for blocks and labels without values ----

INLINE bool open_block(struct place *place, const struct bounds *bounds, unsigned code) {
  if (*place->at++ != EMPTY_BLOCK_TYPE || place->block + 1 >= bounds->blocks_end)
    return false;
  place->floor = place->top;
  *++place->block =
      (struct validator_block){.code = code, .height = (size_t)(place->top - bounds->operands)};
  return true;
}

INLINE bool close_block(struct place *place, const struct bounds *bounds) {
  const struct validator_block *block = place->block;
  if (block == bounds->blocks || place->top != place->floor ||
      (block->effect.parameters.count | block->effect.results.count))
    return false;
  place->floor = bounds->operands + (--place->block)->height;
  return true;
}

INLINE bool take_label(struct place *place, const struct bounds *bounds) {
  uint64_t depth = take_index(place);
  if (depth > (size_t)(place->block - bounds->blocks))
    return false;
  const struct validator_block *target = place->block - depth;
  return (target->effect.parameters.count | target->effect.results.count) == 0;
}

INLINE bool branch_away(struct place *place) {
  place->top = place->floor;
  place->block->unreachable = true;
  return true;
}

// `*passed` is for count_values.
INLINE bool call(struct place *place, const struct bounds *bounds, uint64_t *passed) {
  uint64_t index = take_index(place);
  if (index >= bounds->module->functions.count)
    return false;
  const struct function_type *type = module_function_type(bounds->module, (uint32_t)index);
  if (type->results.count > 1 || !take_all(place, type->parameters))
    return false;
  *passed += type->parameters.count > 1 ? type->parameters.count : 0;
  return type->results.count == 0 || give(place, type->results.types[0]);
}

// ---- Any instruction ----

#define AS_CASE(name, ...) case OPERATOR_##name:

INLINE bool accept(struct place *place, const struct bounds *bounds, uint64_t *passed) {
  unsigned code = *place->at++;
  uint64_t index;
  switch (code) {
  case WASM_BLOCK:
  case WASM_LOOP:
    return open_block(place, bounds, code);
  case WASM_IF:
    return take(place, TYPE_i32) && open_block(place, bounds, code);
  case WASM_END:
    return close_block(place, bounds);
  case WASM_BR:
    return take_label(place, bounds) && branch_away(place);
  case WASM_BR_IF:
    return take(place, TYPE_i32) && take_label(place, bounds);
  case WASM_CALL:
    return call(place, bounds, passed);
  case WASM_DROP:
    return place->top-- > place->floor;
  case WASM_SELECT:
    return place->top - place->floor >= 3 && take(place, TYPE_i32) && place->top[-1] <= TYPE_v128 &&
           take(place, place->top[-2]);
  case WASM_LOCAL_GET:
    index = take_index(place);
    return index < bounds->local_count && give(place, bounds->locals[index]);
  case WASM_LOCAL_SET:
    index = take_index(place);
    return index < bounds->local_count && take(place, bounds->locals[index]);
  case WASM_LOCAL_TEE:
    index = take_index(place);
    return index < bounds->local_count && take(place, bounds->locals[index]) &&
           give(place, bounds->locals[index]);
  case WASM_GLOBAL_GET:
    index = take_index(place);
    return index < bounds->module->globals.count &&
           give(place, bounds->module->globals.items[index].type);
  case WASM_GLOBAL_SET:
    index = take_index(place);
    return index < bounds->module->globals.count &&
           bounds->module->globals.items[index].is_mutable &&
           take(place, bounds->module->globals.items[index].type);
  case OPERATOR_i32_load ... OPERATOR_i64_load32_u:
    return skip_access(place, bounds, operator_info[code].bytes) && take(place, TYPE_i32) &&
           give(place, operator_info[code].result);
  case OPERATOR_i32_store ... OPERATOR_i64_store32:
    return skip_access(place, bounds, operator_info[code].bytes) &&
           take(place, operator_info[code].operand) && take(place, TYPE_i32);
  case WASM_I32_CONST:
    return skip_32_bits(place, true) && give(place, TYPE_i32);
  case WASM_I64_CONST:
    index = number_length(word_at(place->at));
    place->at += index;
    return index <= sizeof(uint64_t) && give(place, TYPE_i64);
  case WASM_F32_CONST:
    place->at += sizeof(f32);
    return give(place, TYPE_f32);
  case WASM_F64_CONST:
    place->at += sizeof(f64);
    return give(place, TYPE_f64);
  case WASM_I32_EQZ:
    return take(place, TYPE_i32) && give(place, TYPE_i32);
    WASM_BINARY(AS_CASE)
    return take_two(place, operator_info[code].operand) && give(place, operator_info[code].result);
    WASM_UNARY(AS_CASE)
    return code < OPERATOR_SATURATING && take(place, operator_info[code].operand) &&
           give(place, operator_info[code].result);
  default:
    return false;
  }
}

static size_t smaller(size_t one, size_t other) {
  return one < other ? one : other;
}

void validator_skim(struct validator *validator) {
  const vmlab_module *module = validator->module;
  const uint8_t *end = validator->reader.end;
  size_t left_in_module = (size_t)(module->bytes + module->size - validator->reader.at);
  if (left_in_module <= LOOK_AHEAD)
    return;
  const uint8_t *last_start = validator->reader.at + smaller((size_t)(end - validator->reader.at),
                                                             left_in_module - LOOK_AHEAD);
  const struct bounds bounds = {
      .module = module,
      .locals = validator->locals.items,
      .local_count = validator->locals.count,
      .operands = validator->operands.items,
      .operands_end =
          validator->operands.items + smaller(validator->operands.capacity, LIMIT_OPERANDS),
      .blocks = validator->blocks.items,
      .blocks_end = validator->blocks.items + smaller(validator->blocks.capacity, LIMIT_NESTING),
      .has_memory = module->memories.count > 0,
  };
  struct validator_block *block = ARRAY_LAST(validator->blocks);
  struct place place = {validator->reader.at, bounds.operands + validator->operands.count,
                        bounds.operands + block->height, block};
  uint64_t passed = 0;
  for (struct place next = place;
       next.at < last_start && next.top < bounds.operands_end && accept(&next, &bounds, &passed);)
    place = next;

  validator->reader.at = place.at < end ? place.at : end;
  validator->operands.count = (size_t)(place.top - bounds.operands);
  validator->blocks.count = (size_t)(place.block - bounds.blocks) + 1;
  count_values(validator, passed);
}

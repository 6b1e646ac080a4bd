// The validator's stack of operand types, which its files share.
#ifndef VM_MODULE_VALIDATE_STACK_H
#define VM_MODULE_VALIDATE_STACK_H

#include "vm/base/limits.h"
#include "vm/module/validate.h"

static const char *const type_names[] = {"i32",     "i64",       "f32",    "f64",    "v128",
                                         "funcref", "externref", "exnref", "a value"};

_Noreturn static inline void mismatch(const struct validator *validator, const char *expected,
                                      const char *found) {
  reader_fail(&validator->reader, VMLAB_INVALID, "type mismatch: expected %s, found %s", expected,
              found);
}

static inline uint64_t most_values(const vmlab_module *module) {
  return LIMIT_VALUES_FREE + (LIMIT_VALUES_PER_BYTE * module->size);
}

static inline void count_values(struct validator *validator, uint64_t count) {
  validator->values += count;
  reader_check_limit(&validator->reader, validator->values, most_values(validator->module),
                     "locals and passed values for a module of this size");
}

static inline void push(struct validator *validator, enum type type) {
  if (validator->operands.count == LIMIT_OPERANDS)
    reader_check_limit(&validator->reader, LIMIT_OPERANDS + 1, LIMIT_OPERANDS, "operands");
  *ARRAY_PUSH(validator->reader.guard, validator->operands) = (uint8_t)type;
}

static inline enum type pop(struct validator *validator, enum type expected) {
  const struct validator_block *block = ARRAY_LAST(validator->blocks);
  if (validator->operands.count == block->height) {
    if (!block->unreachable)
      mismatch(validator, type_names[expected], "nothing");
    return TYPE_UNKNOWN;
  }
  enum type found = validator->operands.items[--validator->operands.count];
  if (found != expected && found != TYPE_UNKNOWN && expected != TYPE_UNKNOWN)
    mismatch(validator, type_names[expected], type_names[found]);
  return found;
}

static inline void push_all(struct validator *validator, struct type_list list) {
  if (list.count > 1)
    count_values(validator, list.count);
  for (uint32_t i = 0; i < list.count; i++)
    push(validator, list.types[i]);
}

static inline void pop_all(struct validator *validator, struct type_list list) {
  if (list.count > 1)
    count_values(validator, list.count);
  for (uint32_t i = list.count; i-- > 0;)
    pop(validator, list.types[i]);
}

static inline void apply(struct validator *validator, struct type_list taken,
                         struct type_list left) {
  pop_all(validator, taken);
  push_all(validator, left);
}

// validate_control.c
void validator_open_function(struct validator *validator, struct type_list results);
void validator_check_control(struct validator *validator,
                             const struct wasm_instruction *instruction);

// validate_skim.c: passes over as many instructions as it can quickly tell are valid, maybe none.
void validator_skim(struct validator *validator);

#endif

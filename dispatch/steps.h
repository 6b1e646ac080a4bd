// Joins a model's handlers to a decoding. For every opcode this makes step_NAME, which reads the
// operands at `pc`, moves `pc` past them and runs the handler. A fusion's step runs those of its
// parts in turn, so a superinstruction has no body of its own. A loop only has to dispatch.
#ifndef DISPATCH_STEPS_H
#define DISPATCH_STEPS_H

#include "dispatch/engine.h"
#include "vm/handlers/handler.h"

#define LAYOUT ((struct layout)DECODING_LAYOUT)

// The instruction being read.
struct fetch {
  const uint8_t *start;
  struct cursor cursor;
  uint32_t halves; // the latest unit that two operands share
};

INLINE uint64_t read_half(struct fetch *fetch, struct field field) {
  if (!fetch->cursor.spare_half)
    return fetch->halves >> field.bits;
  fetch->halves = (uint32_t)read_field(fetch->start, (struct field){field.bit, 2 * field.bits});
  return fetch->halves & ((1U << field.bits) - 1);
}

INLINE uint32_t own_entry(const struct vm *vm, const struct fetch *fetch) {
  return decoding_row(vm, read_opcode_field(fetch->start, LAYOUT))->value;
}

INLINE struct window_call own_call(const struct vm *vm, const struct fetch *fetch) {
  uint32_t value = own_entry(vm, fetch);
  if (UNLIKELY(window_call_is_far(value)))
    return *window_far_call(vm->execution->instance->program, value);
  return window_near_call(value);
}

INLINE uint64_t fetch_value(const struct vm *vm, struct fetch *fetch, enum role role,
                            unsigned bits) {
  enum place place = next_place(LAYOUT, fetch->cursor, role, bits);
  struct field field = next_field(LAYOUT, &fetch->cursor, role, bits);
  if (place == PLACE_ENTRY)
    return own_entry(vm, fetch);
  if (place == PLACE_CALLEE)
    return own_call(vm, fetch).frame;
  if (field.bits < LAYOUT.least_bits)
    return read_half(fetch, field);
  uint64_t stored = read_field(fetch->start, field);
  if (place == PLACE_STREAM || window_is_small(LAYOUT, role, stored))
    return stored;
  return window_value(decoding_row(vm, stored), bits);
}

INLINE const uint8_t *fetch_label(const struct vm *vm, struct fetch *fetch, enum role role,
                                  unsigned bits) {
  struct field field = next_field(LAYOUT, &fetch->cursor, role, bits);
  if (role == ROLE_targets)
    return fetch->start + (field.bit / 8);
  return field.bits ? read_address(fetch->start, field)
                    : vm->execution->stream + own_call(vm, fetch).offset;
}

INLINE int64_t fetch_signed(const struct vm *vm __attribute__((unused)), struct fetch *fetch,
                            enum role role, unsigned bits) {
  return read_signed_field(fetch->start, next_field(LAYOUT, &fetch->cursor, role, bits));
}

#define fetch_slot fetch_value
#define fetch_number fetch_value
#define fetch_literal fetch_value
#define fetch_callee fetch_label
#define fetch_target fetch_label
#define fetch_targets fetch_label
#define fetch_address fetch_value
#define fetch_subopcode fetch_value

#define OPERAND(role, bits, name, ...) op.name = fetch_##role(vm, fetch, ROLE_##role, bits);
#define FORMAT(name, operands)                                                          \
  INLINE struct format_##name fetch_format_##name(struct vm *vm, struct fetch *fetch) { \
    struct format_##name op = {};                                                       \
    operands;                                                                           \
    vm->pc = fetch->start + cursor_bytes(LAYOUT, fetch->cursor);                        \
    return op;                                                                          \
  }
#include FORMAT_LIST
#undef OPERAND
#undef FORMAT

#define OPCODE(name, format)                                         \
  INLINE enum step part_##name(struct vm *vm, struct fetch *fetch) { \
    return handle_##name(vm, fetch_format_##format(vm, fetch));      \
  }
#define FUSION(name, parts)
#include OPCODE_LIST
#undef OPCODE
#undef FUSION

// In factored code, a return that finds a subroutine running ends that instead of the function.
INLINE bool ends_subroutine(struct vm *vm, unsigned opcode) {
  if (!LAYOUT.has_entries || opcode != OPCODE_RETURN || !UNLIKELY(vm->execution->after_subroutine))
    return false;
  vm->pc = vm->execution->after_subroutine;
  vm->execution->after_subroutine = NULL;
  return true;
}

#define PART(name) step = step == STEP_NEXT ? part_##name(vm, &fetch) : step;
#define FUSION(name, parts)                                                   \
  INLINE enum step step_##name(struct vm *vm) {                               \
    struct fetch fetch = {vm->pc, .cursor = first_cursor(LAYOUT, OP_##name)}; \
    enum step step = STEP_NEXT;                                               \
    if (ends_subroutine(vm, OP_##name))                                       \
      return step;                                                            \
    parts;                                                                    \
    return step;                                                              \
  }
#define OPCODE(name, format) FUSION(name, PART(name))
#include OPCODE_LIST
#undef PART
#undef FUSION
#undef OPCODE

// From here on a fusion is an opcode like any other.
#define FUSION(name, parts) OPCODE(name, fused)

// ---- Entering and leaving ----

struct saved_registers {
  MODEL_REGISTERS(REGISTER_FIELD)
};
_Static_assert(sizeof(struct saved_registers) <= MODEL_REGISTER_BYTES, "too many registers");

#define SAVED(name) (vm->execution->registers + offsetof(struct saved_registers, name))
#define RESTORE_REGISTER(type, name) memcpy((void *)&vm->name, SAVED(name), sizeof(type));
#define SAVE_REGISTER(type, name) memcpy(SAVED(name), (const void *)&vm->name, sizeof(type));

INLINE void enter_engine(struct vm *vm, struct execution *execution, const handler_word *handlers) {
  vm->execution = execution;
  vm->pc = execution->pc;
  vm->frame = execution->frame;
  vm->memory = execution->memory;
  MODEL_REGISTERS(RESTORE_REGISTER)
  model_enter(vm);
  decoding_enter(vm, handlers);
}

INLINE void leave_engine(const struct vm *vm) {
  vm->execution->pc = vm->pc;
  vm->execution->frame = vm->frame;
  MODEL_REGISTERS(SAVE_REGISTER)
}

INLINE uint32_t word_at(const void *bytes, size_t offset) {
  uint32_t word;
  memcpy(&word, (const char *)bytes + offset, sizeof word);
  return word;
}

// Whether the compiler can tell that a register has kept its value, as far as its two ends show.
INLINE bool is_known_same(const void *now, const void *before, size_t bytes) {
  size_t last = bytes - sizeof(uint32_t);
  uint32_t change =
      (word_at(now, 0) ^ word_at(before, 0)) | (word_at(now, last) ^ word_at(before, last));
  return __builtin_constant_p(change);
}

// Within one function, if one handler needs a register's old value beside its new one, clang gives
// that register two homes, and every dispatch copies it between them. A fresh value at the end of
// each handler that changes it prevents that. One in every handler would double the compile time.
#define SETTLE_VECTOR(type, name)                                                            \
  if ((sizeof(type) > sizeof(uint64_t) || _Generic(vm->name, f32: 1, f64: 1, default: 0)) && \
      !is_known_same((const void *)&vm->name, (const void *)&before->name, sizeof(type)))    \
    __asm__ volatile("" : "+x"(vm->name));
INLINE void settle_vector_registers(struct vm *vm __attribute__((unused)),
                                    const struct vm *before __attribute__((unused))) {
  MODEL_REGISTERS(SETTLE_VECTOR)
}

// Names a handler that is only a label within its loop.
#define HANDLER_SYMBOL(rest) __asm__ volatile(HANDLER_LABEL(#rest) : :)

#endif

#include "dispatch/encoder.h"

#include "vm/base/limits.h"
#include "vm/code/factor.h"

#include <stdlib.h>

enum { LONGEST_INSTRUCTION = sizeof(uint64_t) * (1 + MOST_PARTS * MOST_OPERANDS) };
enum { PAGE = 4096, ZEROED_AHEAD = 512 };
static const struct field table_entry = {0, 32};

void encoder_check_size(const struct encoder *encoder, size_t bytes) {
  if (bytes > LIMIT_CODE_BYTES)
    guard_fail(encoder->code->guard, VMLAB_LIMIT, "too many bytes of encoded code: the limit is %d",
               LIMIT_CODE_BYTES);
}

// Makes sure that `bytes` zeroes follow the stream, without adding them to it.
static uint8_t *make_room(struct encoder *encoder, size_t bytes) {
  size_t needed = encoder->stream.count + bytes + STREAM_SLACK;
  if (needed > encoder->zeroed) {
    encoder_check_size(encoder, needed);
    needed += ZEROED_AHEAD;
    ARRAY_RESERVE(encoder->code->guard, encoder->stream, needed);
    memset(encoder->stream.items + encoder->zeroed, 0, needed - encoder->zeroed);
    encoder->zeroed = needed;
  }
  return encoder->stream.items + encoder->stream.count;
}

uint8_t *encoder_extend(struct encoder *encoder, size_t bytes) {
  uint8_t *start = make_room(encoder, bytes);
  encoder->stream.count += bytes;
  return start;
}

// Whole bytes are stored as they are: reading back what was just stored in parts stalls the CPU.
void write_field(uint8_t *start, struct field field, uint64_t value) {
  uint8_t *at = start + (field.bit / 8);
  if (field.bit % 8 == 0 && field.bits == 32) {
    memcpy(at, &value, sizeof(uint32_t));
    return;
  }
  if (field.bit % 8 == 0 && field.bits == 64) {
    memcpy(at, &value, sizeof value);
    return;
  }
  value = (value & UINT64_MAX >> (64 - field.bits)) << (field.bit % 8);
  for (; value; value >>= 8)
    *at++ |= (uint8_t)value;
}

static void add_fixup(struct encoder *encoder, size_t start, struct field field, uint64_t label) {
  uint32_t offset = (uint32_t)(start + (field.bit / 8));
  *ARRAY_PUSH(encoder->code->guard, encoder->fixups) =
      (struct fixup){offset, (uint32_t)label, offset, field.bit % 8, (uint8_t)field.bits};
}

size_t encoder_measure(const struct code *code, struct layout layout, size_t index) {
  const struct instruction *instruction = &code->instructions.items[index];
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  struct cursor cursor = first_cursor(layout, instruction->opcode);
  size_t targets = 0;
  struct operand_walk walk = walk_operands(code->model, instruction->opcode);
  for (const struct operand_info *operand; (operand = next_operand(&walk)); value++) {
    next_field(layout, &cursor, operand->role, operand->bits);
    if (operand->role == ROLE_targets)
      targets = (size_t)code->jump_tables.items[*value] + 1;
  }
  return cursor_bytes(layout, cursor) + (targets * sizeof(int32_t));
}

static void write_jump_table(struct encoder *encoder, const uint32_t *table) {
  for (uint64_t i = 0; i <= table[0]; i++) {
    add_fixup(encoder, encoder->stream.count, table_entry, table[1 + i]);
    encoder_extend(encoder, sizeof(int32_t));
  }
}

static bool is_plain_word(const struct operand_info *operand) {
  return operand->bits <= 32 && (operand->role == ROLE_slot || operand->role == ROLE_number ||
                                 operand->role == ROLE_literal);
}

static void write_instruction(struct encoder *encoder, const struct instruction *instruction,
                              uint64_t opcode_field) {
  const struct code *code = encoder->code;
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  const uint32_t *jump_table = NULL;
  uint8_t *start = make_room(encoder, LONGEST_INSTRUCTION);
  struct cursor cursor = first_cursor(encoder->layout, instruction->opcode);
  const uint16_t *token = encoder->tokens;
  write_field(start, (struct field){0, cursor.bit}, opcode_field);

  bool has_words = encoder->layout.least_bits == 32 && !encoder->layout.has_entries;
  struct operand_walk walk = walk_operands(code->model, instruction->opcode);
  for (const struct operand_info *operand; (operand = next_operand(&walk)); value++) {
    // Nearly all operands are of these two kinds, which are written as below but sooner.
    if (has_words && takes_half(operand->role, operand->bits)) {
      memcpy(start + (next_half(encoder->layout, &cursor).bit / 8), value, sizeof(uint16_t));
      continue;
    }
    if (has_words && is_plain_word(operand)) {
      memcpy(start + (cursor.bit / 8), value, sizeof(uint32_t));
      cursor.bit += 32;
      continue;
    }
    enum place place = next_place(encoder->layout, cursor, operand->role, operand->bits);
    struct field field = next_field(encoder->layout, &cursor, operand->role, operand->bits);
    if (field.bits == 0)
      continue;
    if (place == PLACE_TOKEN) {
      write_field(start, field, *token++);
    } else if (operand->role == ROLE_target || operand->role == ROLE_callee) {
      add_fixup(encoder, encoder->stream.count, field, *value);
    } else if (operand->role == ROLE_address) {
      add_fixup(encoder, encoder->stream.count, field, *value);
      ARRAY_LAST(encoder->fixups)->origin = encoder_label_offset(encoder, *value >> 32);
    } else if (field.bit == 0) { // a subopcode, in the opcode's place
      *start = (uint8_t)*value;
    } else if (operand->role == ROLE_targets) {
      jump_table = &code->jump_tables.items[*value];
      write_field(start, field, jump_table[0]);
    } else {
      write_field(start, field, *value);
    }
  }
  encoder->stream.count += cursor_bytes(encoder->layout, cursor);
  if (jump_table)
    write_jump_table(encoder, jump_table);
}

size_t encoder_write_pad(struct encoder *encoder, uint64_t opcode_field, uint32_t label) {
  struct cursor cursor = first_cursor(encoder->layout, OPCODE_PAD);
  struct field opcode = {0, cursor.bit};
  struct field target = next_field(encoder->layout, &cursor, ROLE_target, 32);
  size_t start = encoder->stream.count;
  write_field(encoder_extend(encoder, cursor_bytes(encoder->layout, cursor)), opcode, opcode_field);
  if (label != NO_LABEL)
    add_fixup(encoder, start, target, label);
  return start + (target.bit / 8);
}

void encoder_land(struct encoder *encoder, size_t pad_target) {
  write_field(encoder->stream.items + pad_target, table_entry, encoder->stream.count - pad_target);
}

static void resolve(const struct encoder *encoder, struct fixup fixup) {
  int64_t distance = (int64_t)encoder_label_offset(encoder, fixup.label) - fixup.origin;
  if (fixup.bits <= SHORT_TARGET_BITS) {
    int64_t reach = 1LL << (fixup.bits - 1);
    distance /= 2;
    if (distance < -reach || distance >= reach)
      guard_fail(encoder->code->guard, VMLAB_LIMIT, "a short jump of the model %s does not reach",
                 encoder->code->model->name);
  }
  write_field(encoder->program->stream + fixup.offset, (struct field){fixup.bit, fixup.bits},
              (uint64_t)distance);
}

// A label after the last instruction has no offset of its own.
struct landing encoder_landing(const struct encoder *encoder, size_t index, uint32_t start) {
  const struct code *code = encoder->code;
  struct landing labels = code->landings.items[index];
  bool is_last = code->labels.items[labels.after_call] == code->instructions.count;
  return (struct landing){start + (is_last ? (uint32_t)encoder->stream.count
                                           : encoder_label_offset(encoder, labels.after_call)),
                          labels.target == NO_LANDING
                              ? NO_LANDING
                              : start + encoder_label_offset(encoder, labels.target)};
}

// A window shifts absolute addresses, so its stream starts where the window slides.
static void move_stream_into_place(struct encoder *encoder) {
  vmlab_program *program = encoder->program;
  size_t bytes = encoder->stream.count + STREAM_SLACK;
  unsigned shift = encoder->layout.has_entries ? program->options.window_shift : 0;
  size_t offset = (size_t)program->engine->stream_offset >> shift << shift;
  if (offset == 0 && (uintptr_t)encoder->stream.items % PAGE == 0) { // as a large one is
    program->stream = program->stream_block = encoder->stream.items;
    encoder->stream.items = NULL;
  } else {
    program->stream_block = guard_allocate_aligned(encoder->code->guard, offset + bytes);
    program->stream =
        memcpy((uint8_t *)program->stream_block + offset, encoder->stream.items, bytes);
  }
  program->size.stream_bytes = encoder->stream.count;
  for (size_t i = 0; i < encoder->fixups.count; i++)
    if (encoder->fixups.items[i].bits)
      resolve(encoder, encoder->fixups.items[i]);
}

static void add_site(struct encoder *encoder, const struct instruction *instruction) {
  vmlab_program *program = encoder->program;
  if (program->sites)
    program->sites[program->size.instructions] =
        (struct site){(uint32_t)encoder->stream.count, *instruction};
  program->size.instructions++;
}

void encoder_write(struct encoder *encoder) {
  const struct code *code = encoder->code;
  vmlab_program *program = encoder->program;
  const struct decoding *decoding = program->engine->decoding;
  size_t count = code->instructions.count;
  encoder->layout = program->engine->layout;
  encoder->handlers = program->engine->handlers ? program->engine->handlers() : NULL;
  encoder->stream.count = encoder->zeroed = encoder->fixups.count = 0;
  if (count >= encoder->offset_capacity)
    encoder->offsets = array_grow(code->guard, encoder->offsets, &encoder->offset_capacity, count,
                                  sizeof *encoder->offsets);
  if (program->options.counted)
    program->sites = guard_allocate(code->guard, count, sizeof *program->sites);

  // A guess, which spares a large program the copies of growing. An array takes twice what it asks.
  ARRAY_RESERVE(code->guard, encoder->stream, (6 * count) + (2 * code->operands.count));
  if (decoding->begin)
    decoding->begin(encoder);
  for (size_t i = 0; i < count; i++) {
    struct opening opening = decoding->open(encoder, i);
    encoder->offsets[i] = (uint32_t)opening.label_offset;
    if (!code_is_factoring(code, i))
      add_site(encoder, &code->instructions.items[i]);
    write_instruction(encoder, &code->instructions.items[i], opening.opcode_field);
    if (decoding->close)
      decoding->close(encoder, i);
  }
}

void encoder_run(struct encoder *encoder) {
  const struct code *code = encoder->code;
  vmlab_program *program = encoder->program;
  const struct decoding *decoding = program->engine->decoding;
  encoder_write(encoder);
  if (code->first_subroutine)
    program->subroutines_start = encoder->offsets[code->first_subroutine];
  move_stream_into_place(encoder);
  if (decoding->finish)
    decoding->finish(encoder);
}

void encoder_release(struct encoder *encoder) {
  if (encoder->state)
    encoder->program->engine->decoding->release(encoder);
  free(encoder->stream.items);
  free(encoder->fixups.items);
  free(encoder->offsets);
}

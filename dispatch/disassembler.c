// Lists a program by reading its stream back, so that the listing shows what an engine will see.
#include "dispatch/lazy.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "vm/module/instruction.h"

struct listing {
  const vmlab_program *program;
  vmlab_line_writer write;
  void *data;
  char line[1024];
  size_t length;
  size_t function_start;

  // The instruction being read.
  const uint8_t *start;
  size_t row;
  struct cursor cursor;
  const uint8_t *jump_table;
  size_t target; // or callee
};

__attribute__((format(printf, 2, 3))) static void append(struct listing *listing,
                                                         const char *format, ...) {
  size_t room = sizeof listing->line - listing->length;
  va_list arguments;
  va_start(arguments, format);
  size_t length = (size_t)vsnprintf(listing->line + listing->length, room, format, arguments);
  va_end(arguments);
  listing->length += length < room ? length : room - 1;
}

static void end_line(struct listing *listing) {
  listing->line[listing->length] = '\0';
  listing->write(listing->data, listing->line);
  listing->length = 0;
}

static size_t offset_of(const struct listing *listing, const uint8_t *address) {
  return (size_t)(address - listing->program->stream);
}

static struct printable function_name(const vmlab_program *program, size_t offset) {
  return module_function_name(program->module, program_function_at(program, offset));
}

static int64_t sign_extended(uint64_t bits, unsigned width) {
  return (int64_t)(bits << (64 - width)) >> (64 - width);
}

// The form does not keep a constant's type, but the opcode's name starts with it.
static void append_literal(struct listing *listing, const char *opcode, uint64_t bits,
                           unsigned width) {
  vmlab_value value = {.i64 = bits};
  if (strncmp(opcode, "f32", 3) == 0 && width == 32)
    append(listing, "%.9g", value.f32);
  else if (strncmp(opcode, "f64", 3) == 0 && width == 64)
    append(listing, "%.17g", value.f64);
  else
    append(listing, "%" PRId64, sign_extended(bits, width));
}

// An operand's value wherever it is kept, or for a callee in a window its offset.
static uint64_t read_operand(const struct listing *listing, struct operand_info info,
                             enum place place, struct field field) {
  const vmlab_program *program = listing->program;
  if (place == PLACE_STREAM)
    return read_field(listing->start, field);
  if (place == PLACE_TOKEN) {
    size_t view = offset_of(listing, listing->start) >> program->options.window_shift;
    return window_value(&program->rows[view + read_field(listing->start, field)], info.bits);
  }
  uint32_t value = program->rows[listing->row].value;
  if (info.role == ROLE_subopcode)
    return value;
  struct window_call call = window_call(program, value);
  return place == PLACE_CALLEE ? call.frame : call.offset;
}

// A far jump under a window goes by way of a `pad`.
static void append_target(struct listing *listing) {
  const vmlab_program *program = listing->program;
  const vmlab_engine *engine = program->engine;
  size_t target = listing->target;
  if (!listing->cursor.reaches_far &&
      engine->decoding->decode(program, target).opcode == OPCODE_PAD) {
    struct field field = {engine->layout.opcode_bits, 32};
    append(listing, "@%06zx via ",
           offset_of(listing, read_address(program->stream + target, field)));
  }
  append(listing, "@%06zx", target);
}

// Returns its value.
static uint64_t append_operand(struct listing *listing, const struct opcode_info *opcode,
                               const struct operand_info *operand) {
  struct operand_info info = *operand;
  const vmlab_program *program = listing->program;
  enum place place = next_place(program->engine->layout, listing->cursor, info.role, info.bits);
  struct field field = next_field(program->engine->layout, &listing->cursor, info.role, info.bits);
  if (place == PLACE_TOKEN &&
      window_is_small(program->engine->layout, info.role, read_field(listing->start, field)))
    place = PLACE_STREAM;
  bool in_stream = place == PLACE_STREAM;
  uint64_t value = read_operand(listing, info, place, field);
  const struct model *model = program->engine->model;
  struct printable own =
      model->spell ? model->spell(opcode, operand, value) : (struct printable){""};
  if (!*own.text && info.kind == 'v') // half of a vector
    snprintf(own.text, sizeof own.text, "0x%016" PRIx64, value);
  if (*own.text) {
    append(listing, in_stream ? "%s" : "{%s}", own.text);
    return value;
  }
  append(listing, "%s", in_stream ? "" : "{");
  switch ((enum role)info.role) {
  case ROLE_slot:
    append(listing, "r%" PRIu64, value);
    break;
  case ROLE_signed:
    append(listing, "%" PRId64, sign_extended(value, info.bits));
    break;
  case ROLE_address:
    append(listing, "@%06zx (start+%" PRIu64 ")", listing->function_start + value, value);
    break;
  case ROLE_targets:
    listing->jump_table = listing->start + field.bit / 8;
    __attribute__((fallthrough));
  default:
    append(listing, "%" PRIu64, value);
    break;
  case ROLE_literal:
    append_literal(listing, opcode->name, value, info.bits);
    break;
  case ROLE_target:
  case ROLE_callee:
    listing->target = in_stream ? offset_of(listing, read_address(listing->start, field)) : value;
    if (info.role == ROLE_target)
      append_target(listing);
    else
      append(listing, "<%s>", function_name(program, listing->target).text);
  }
  append(listing, "%s", in_stream ? "" : "}");
  return value;
}

#define RARE_NAME(name, ...) [VECTOR_##name] = #name,
static const char *const rare_vector_names[VECTOR_LIMIT] = {VECTOR_RARE_OPERATORS(RARE_NAME)};

static void append_plain(struct listing *listing, const struct opcode_info *opcode) {
  uint64_t values[2] = {0};
  append(listing, "%s", opcode->name);
  for (size_t i = 0; opcode->operands[i].bits; i++) {
    append(listing, "%s", i == 0 ? " " : ", ");
    uint64_t value = append_operand(listing, opcode, &opcode->operands[i]);
    if (i < 2)
      values[i] = value;
  }
  if (strcmp(opcode->name, "service") == 0 && values[0] == WASM_VECTOR)
    append(listing, " (%s)", rare_vector_names[values[1]]);
}

static void append_token(struct listing *listing) {
  const vmlab_program *program = listing->program;
  append(listing, "token %5" PRIu64 "  ",
         read_opcode_field(listing->start, program->engine->layout));
  if (listing->row)
    append(listing, "entry %-6zu ", listing->row);
  else
    append(listing, "%13s", "");
}

// Returns the offset after the table.
static size_t list_jump_table(struct listing *listing) {
  const struct field word = {0, 32};
  uint64_t count = read_field(listing->jump_table, word);
  const uint8_t *entry = listing->jump_table + sizeof(int32_t);
  for (uint64_t i = 0; i <= count; i++, entry += sizeof(int32_t)) {
    if (i < count)
      append(listing, "%12s%" PRIu64, "", i);
    else
      append(listing, "%12selse", "");
    append(listing, ": @%06zx", offset_of(listing, read_address(entry, word)));
    end_line(listing);
  }
  return offset_of(listing, entry);
}

// Returns the offset of the next instruction.
static size_t list_instruction(struct listing *listing, size_t offset) {
  const vmlab_engine *engine = listing->program->engine;
  struct decoded decoded = engine->decoding->decode(listing->program, offset);
  if (decoded.opcode >= engine->model->opcode_count) // a subopcode, in the last opcode's place
    decoded.opcode = (unsigned)engine->model->opcode_count - 1;
  const struct opcode_info *opcode = &engine->model->opcodes[decoded.opcode];
  listing->start = listing->program->stream + offset + decoded.prefix_bytes;
  listing->row = decoded.row;
  listing->cursor = first_cursor(engine->layout, decoded.opcode);
  listing->jump_table = NULL;

  append(listing, "  %06zx  ", offset);
  if (engine->layout.has_entries)
    append_token(listing);
  append(listing, "%s", decoded.prefix_bytes ? "(prefixed) " : "");
  if (engine->layout.has_entries && decoded.opcode == OPCODE_PREFIX)
    append(listing, "subroutine {@%06" PRIx32 "}", listing->program->rows[decoded.row].value);
  if (opcode->operands)
    append_plain(listing, opcode);
  for (const uint16_t *part = opcode->parts; *part; part++) {
    append(listing, "%s", part == opcode->parts ? "" : "; ");
    append_plain(listing, &engine->model->opcodes[*part]);
  }
  end_line(listing);

  if (decoded.opcode == OPCODE_PAD)
    return listing->target;
  if (listing->jump_table)
    return list_jump_table(listing);
  return offset_of(listing, listing->start) + cursor_bytes(engine->layout, listing->cursor);
}

static void list_program(const vmlab_program *program, vmlab_line_writer write, void *data) {
  struct listing listing = {.program = program, .write = write, .data = data};
  uint32_t function = program->module->imported[EXTERNAL_FUNCTION];
  for (size_t offset = 0; offset < program->size.stream_bytes;) {
    if (function < program->module->functions.count &&
        program->function_starts[function] == offset) {
      listing.function_start = offset;
      end_line(&listing);
      append(&listing, "%s:", module_function_name(program->module, function++).text);
      end_line(&listing);
    }
    if (offset > 0 && offset == program->subroutines_start) {
      end_line(&listing);
      append(&listing, "(subroutines):");
      end_line(&listing);
    }
    offset = list_instruction(&listing, offset);
  }
}

vmlab_status vmlab_disassemble(const vmlab_program *program, vmlab_line_writer write, void *data,
                               vmlab_error *error) {
  vmlab_program *copy = program->lazy ? program_eager_copy(program, error) : NULL;
  if (program->lazy && !copy)
    return error->status;
  list_program(copy ? copy : program, write, data);
  vmlab_program_free(copy);
  return VMLAB_OK;
}

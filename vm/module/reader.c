#include "vm/module/reader.h"

#include "vm/base/name.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void reader_fail(const struct reader *reader, vmlab_status status, const char *format, ...) {
  vmlab_error *error = reader->guard->error;
  *error = (vmlab_error){.status = status, .offset = (size_t)(reader->at - reader->module_start)};
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(error->message, sizeof error->message, format, arguments);
  va_end(arguments);
  longjmp(reader->guard->escape, 1);
}

void reader_refuse(const struct reader *reader, const char *feature) {
  reader_fail(reader, VMLAB_UNSUPPORTED, "the module needs %s, which vmlab does not support",
              feature);
}

void reader_check_limit(const struct reader *reader, uint64_t count, uint64_t limit,
                        const char *what) {
  if (count > limit)
    reader_fail(reader, VMLAB_LIMIT, "too many %s: %" PRIu64 ", and the limit is %" PRIu64, what,
                count, limit);
}

// Padding is allowed up to the longest form, whose spare bits must repeat the sign or be zero.
static uint64_t read_leb128(struct reader *reader, unsigned bits, bool is_signed) {
  uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    uint8_t byte = read_byte(reader);
    value |= (uint64_t)(byte & 0x7f) << shift;
    if (shift + 7 >= bits) {
      if (byte & 0x80)
        reader_fail(reader, VMLAB_MALFORMED, "integer representation too long");
      unsigned kept = bits - shift - is_signed;
      unsigned spare = byte >> kept;
      if (spare != 0 && !(is_signed && spare == 0x7fU >> kept))
        reader_fail(reader, VMLAB_MALFORMED, "integer too large");
    }
    if (byte < 0x80) {
      bool negative = is_signed && (byte & 0x40) && shift + 7 < 64;
      return negative ? value | UINT64_MAX << (shift + 7) : value;
    }
  }
}

uint64_t read_unsigned(struct reader *reader, unsigned bits) {
  return read_leb128(reader, bits, false);
}

int64_t read_signed(struct reader *reader, unsigned bits) {
  return (int64_t)read_leb128(reader, bits, true);
}

uint64_t read_fixed(struct reader *reader, size_t bytes) {
  uint64_t value = 0;
  for (size_t i = 0; i < bytes; i++)
    value |= (uint64_t)read_byte(reader) << (8 * i);
  return value;
}

uint32_t read_count(struct reader *reader) {
  uint32_t count = read_u32(reader);
  if (count > (size_t)(reader->end - reader->at))
    reader_fail(reader, VMLAB_MALFORMED,
                "unexpected end: the module or a section is cut off (a length of %" PRIu32
                " with %td bytes left)",
                count, reader->end - reader->at);
  return count;
}

struct reader read_span(struct reader *reader) {
  uint32_t length = read_count(reader);
  struct reader span = *reader;
  reader->at += length;
  span.end = reader->at;
  return span;
}

vmlab_name read_name(struct reader *reader) {
  struct reader span = read_span(reader);
  vmlab_name name = {(const char *)span.at, (size_t)(span.end - span.at)};
  if (!name_is_utf8(name))
    reader_fail(&span, VMLAB_MALFORMED, "malformed UTF-8 encoding in a name");
  return name;
}

enum type read_value_type(struct reader *reader) {
  uint8_t byte = read_byte(reader);
  switch (byte) {
  case 0x7c ... 0x7f:
    return (enum type)(0x7f - byte);
  case 0x70:
    return TYPE_funcref;
  case 0x6f:
    return TYPE_externref;
  case 0x7b:
    return TYPE_v128;
  case 0x69:
    return TYPE_exnref;
  case 0x63:
  case 0x64:
    reader_refuse(reader, "GC (typed function references)");
  case 0x6a ... 0x6e:
  case 0x71 ... 0x74:
    reader_refuse(reader, "GC");
  default:
    reader_fail(reader, VMLAB_MALFORMED, "malformed value type 0x%02x", byte);
  }
}

enum type read_reference_type(struct reader *reader) {
  enum type type = read_value_type(reader);
  if (!type_is_reference(type))
    reader_fail(reader, VMLAB_MALFORMED, "malformed reference type");
  return type;
}

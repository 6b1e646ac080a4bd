// Reads the binary format's numbers, names and types. Every read either succeeds or fails the
// guard.
#ifndef VM_MODULE_READER_H
#define VM_MODULE_READER_H

#include "vm/base/guard.h"
#include "vm/base/types.h"

struct reader {
  const uint8_t *at, *end;
  const uint8_t *module_start; // errors give their offset from here
  struct guard *guard;
};

_Noreturn void reader_fail(const struct reader *reader, vmlab_status status, const char *format,
                           ...) __attribute__((format(printf, 3, 4)));

// Refuses a module that needs a feature that docs/webassembly.md does not list.
_Noreturn void reader_refuse(const struct reader *reader, const char *feature);

void reader_check_limit(const struct reader *reader, uint64_t count, uint64_t limit,
                        const char *what);

uint64_t read_unsigned(struct reader *reader, unsigned bits);
int64_t read_signed(struct reader *reader, unsigned bits);
uint64_t read_fixed(struct reader *reader, size_t bytes);

static inline uint8_t peek_byte(const struct reader *reader) {
  if (reader->at == reader->end)
    reader_fail(reader, VMLAB_MALFORMED, "unexpected end: the module or a section is cut off");
  return *reader->at;
}

static inline uint8_t read_byte(struct reader *reader) {
  uint8_t byte = peek_byte(reader);
  reader->at++;
  return byte;
}

static inline uint32_t read_u32(struct reader *reader) {
  return peek_byte(reader) < 0x80 ? *reader->at++ : (uint32_t)read_unsigned(reader, 32);
}

// The length of a vector. Each item takes a byte at least, which bounds what callers allocate.
uint32_t read_count(struct reader *reader);

// Reads a length, and returns a reader of that many bytes.
struct reader read_span(struct reader *reader);

vmlab_name read_name(struct reader *reader);
enum type read_value_type(struct reader *reader);
enum type read_reference_type(struct reader *reader);

#endif

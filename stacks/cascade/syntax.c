#include "stacks/cascade/image.h"
#include "stacks/cascade/natives.h"

#include <string.h>

// xxHash is inlined, so that the library need not link it. The analyser cannot follow xxHash's null
// checks.
#ifndef __clang_analyzer__
#define XXH_INLINE_ALL
#define XXH_NO_LONG_LONG
#endif
#include <xxhash.h>

static const struct syntax syntaxes[FORMAT_COUNT] = {
    [FORMAT_value] = {TAKES_NUMBERS, 4, false},
    [FORMAT_two_values] = {TAKES_NUMBERS, 8, false},
    [FORMAT_pair] = {TAKES_NUMBERS, 8, false},
    [FORMAT_quad] = {TAKES_NUMBERS, 16, false},
    [FORMAT_selector] = {TAKES_SELECTOR, 1, false},
    [FORMAT_blend] = {TAKES_BLEND, 2, false},
    [FORMAT_slot] = {TAKES_INTEGER, 1, false},
    [FORMAT_status] = {TAKES_INTEGER, 1, false},
    [FORMAT_position] = {TAKES_POSITION, 4, false},
    [FORMAT_constants] = {TAKES_POSITION, 4, false},
    [FORMAT_buffer] = {TAKES_BUFFER, 4, false},
    [FORMAT_written_buffer] = {TAKES_WRITABLE_BUFFER, 4, false},
    [FORMAT_stream] = {TAKES_BUFFER, 4, false},
    [FORMAT_written_stream] = {TAKES_WRITABLE_BUFFER, 4, false},
    [FORMAT_block] = {TAKES_NOTHING, 0, true},
    [FORMAT_loop] = {TAKES_NOTHING, 0, true},
    [FORMAT_counted_loop] = {TAKES_INTEGER, 4, true},
    [FORMAT_buffer_loop] = {TAKES_BUFFER, 4, true},
    [FORMAT_function] = {TAKES_FUNCTION, 4, false},
    [FORMAT_call] = {TAKES_FUNCTION, 4, false},
    [FORMAT_native] = {TAKES_NATIVE, 1, false},
};

_Static_assert(OP_debug <= UINT8_MAX, "an image has one byte for an opcode");

bool is_writable_opcode(unsigned opcode) {
  return opcode == OP_return || (opcode >= OP_nop && opcode <= OP_debug);
}

#define FUSION(name, parts)

enum format format_of(unsigned opcode) {
#define OPCODE(name, format) [OP_##name] = FORMAT_##format,
  static const uint8_t formats[] = {
#include OPCODE_LIST
  };
#undef OPCODE
  return formats[opcode];
}

struct syntax syntax_of(unsigned opcode) {
  return syntaxes[format_of(opcode)];
}

struct written read_written(struct reader *reader) {
  struct written found = {.opcode = read_byte(reader)};
  if (found.opcode == CLOSE)
    return found;
  if (!is_writable_opcode(found.opcode))
    reader_fail(reader, VMLAB_MALFORMED, "unknown opcode %u", found.opcode);
  size_t bytes = syntax_of(found.opcode).bytes;
  size_t first_bytes = bytes < sizeof found.first ? bytes : sizeof found.first;
  found.first = read_fixed(reader, first_bytes);
  found.second = read_fixed(reader, bytes - first_bytes);
  return found;
}

// Any change to the list of instructions or of natives makes a new edition.
uint32_t image_edition(void) {
#define OPCODE(name, format) #name " " #format "\n"
  static const char instructions[] =
#include OPCODE_LIST
      ;
#undef OPCODE
  uint32_t edition = XXH32(instructions, sizeof instructions, 0);
  for (size_t i = 0; i < native_count; i++)
    edition = XXH32(natives[i].name, strlen(natives[i].name), edition);
  return edition;
}

uint32_t image_checksum(const uint8_t *image, size_t size) {
  size_t covered = offsetof(struct image_header, entry);
  return XXH32(image + covered, size - covered, 0);
}

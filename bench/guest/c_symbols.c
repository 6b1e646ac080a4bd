// Reads the symbol table in an object's custom section "linking". The format is that of Linking.md
// in WebAssembly/tool-conventions.
#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/guest/c_build.h"

typedef struct {
  const uint8_t *at, *end;
} span;

static uint64_t take_number(span *from) {
  uint64_t number = 0;
  for (unsigned shift = 0; from->at < from->end && shift < 64; shift += 7) {
    number |= (uint64_t)(*from->at & 0x7F) << shift;
    if (*from->at++ < 0x80)
      break;
  }
  return number;
}

// A length, and that many bytes.
static span take_span(span *from) {
  uint64_t length = take_number(from);
  span taken = {from->at, length < (size_t)(from->end - from->at) ? from->at + length : from->end};
  from->at = taken.end;
  return taken;
}

static void read_symbols(span table, word_list *defined) {
  enum { KIND_DATA = 1, KIND_SECTION = 3 };
  enum { LOCAL = 0x02, UNDEFINED = 0x10, EXPLICIT_NAME = 0x40 };
  for (uint64_t left = take_number(&table); left > 0 && table.at < table.end; left--) {
    uint64_t kind = take_number(&table), flags = take_number(&table);
    if (kind != KIND_DATA)
      take_number(&table); // its index
    if (kind == KIND_SECTION ||
        (kind != KIND_DATA && (flags & (UNDEFINED | EXPLICIT_NAME)) == UNDEFINED))
      continue;
    span name = take_span(&table);
    for (int i = 0; kind == KIND_DATA && !(flags & UNDEFINED) && i < 3; i++)
      take_number(&table); // its segment, offset and size
    if (!(flags & (LOCAL | UNDEFINED)))
      word_list_addf(defined, "%.*s", (int)(name.end - name.at), (const char *)name.at);
  }
}

word_list c_defined_symbols(const char *object_path) {
  enum { HEADER_BYTES = 8, CUSTOM_SECTION = 0, SYMBOL_TABLE = 8 };
  static const char wanted[] = "linking";
  word_list defined = {0};
  size_t size = 0;
  uint8_t *bytes = (uint8_t *)files_read(object_path, &size);
  span file = {0};
  if (bytes && size >= HEADER_BYTES && memcmp(bytes, "\0asm", 4) == 0)
    file = (span){bytes + HEADER_BYTES, bytes + size};
  while (file.at < file.end) {
    bool is_custom = take_number(&file) == CUSTOM_SECTION;
    span section = take_span(&file), name = take_span(&section);
    if (!is_custom || (size_t)(name.end - name.at) != strlen(wanted) ||
        memcmp(name.at, wanted, strlen(wanted)) != 0)
      continue;
    for (take_number(&section) /* the version */; section.at < section.end;) {
      bool has_symbols = take_number(&section) == SYMBOL_TABLE;
      span part = take_span(&section);
      if (has_symbols)
        read_symbols(part, &defined);
    }
  }
  free(bytes);
  return defined;
}

#include "bench/guest/source_text.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

// The encoding that a byte-order mark names or, without one, that zero bytes around the first two
// characters show. NULL for one byte a unit.
static const char *wide_encoding(const uint8_t *bytes, size_t size) {
  if (size < 4)
    return NULL;
  if (memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
    return "UTF-32LE";
  if (memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
    return "UTF-32BE";
  if (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]))
    return "UTF-16LE";
  if (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1] && !bytes[2] && bytes[3]))
    return "UTF-16BE";
  return NULL;
}

static bool convert_to_utf8(source *text, const char *encoding, vmlab_error *error) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (converter == (iconv_t)-1)
    return !vmlab_fail(error, VMLAB_MISUSE, "cannot read %s here; save it as UTF-8", encoding);
  size_t left = text->size, room = 2 * text->size;
  char *from = (char *)text->bytes, *converted = allocate(room + 1, 1), *to = converted;
  bool whole = iconv(converter, &from, &left, &to, &room) != (size_t)-1;
  iconv_close(converter);
  if (!whole) {
    free(converted);
    return !vmlab_fail(error, VMLAB_MALFORMED, "broken %s text at byte %zu", encoding,
                       text->size - left);
  }
  free(text->bytes);
  text->bytes = (uint8_t *)converted;
  text->size = (size_t)(to - converted);
  return true;
}

bool source_normalise_text(source *text, bool *changed, vmlab_error *error) {
  const char *encoding = wide_encoding(text->bytes, text->size);
  if (encoding && !convert_to_utf8(text, encoding, error))
    return false;
  uint8_t *bytes = text->bytes;
  size_t from = 0, to = 0, end = text->size;
  while (end - from >= 3 && memcmp(bytes + from, "\xef\xbb\xbf", 3) == 0)
    from += 3;
  while (end > from && (bytes[end - 1] == 0x1a || bytes[end - 1] == 0)) // DOS's end mark, padding
    end--;
  for (; from < end; from++)
    if (bytes[from] != '\r' || bytes[from + 1] != '\n')
      bytes[to++] = bytes[from] == '\r' ? '\n' : bytes[from];
  bytes[to] = 0;
  *changed = encoding || to != text->size;
  text->size = to;
  return true;
}

#include "vm/base/name.h"

#include <stdio.h>
#include <string.h>

vmlab_name vmlab_name_of(const char *text) {
  return (vmlab_name){text, strlen(text)};
}

int name_compare(vmlab_name left, vmlab_name right) {
  if (left.length != right.length)
    return left.length < right.length ? -1 : 1;
  return left.length ? memcmp(left.text, right.text, left.length) : 0;
}

// The length of the character at `bytes`, or 0 if it is overlong, a surrogate or cut off.
static size_t character_length(const uint8_t *bytes, size_t available) {
  static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
  if (bytes[0] < 0x80)
    return 1;
  size_t length = (size_t)__builtin_clz(~((uint32_t)bytes[0] << 24));
  if (length < 2 || length > 4 || length > available)
    return 0;
  uint32_t point = bytes[0] & (0x7fU >> length);
  for (size_t i = 1; i < length; i++) {
    if ((bytes[i] & 0xc0) != 0x80)
      return 0;
    point = point << 6 | (bytes[i] & 0x3f);
  }
  bool surrogate = point >= 0xd800 && point <= 0xdfff;
  return point >= smallest[length] && point <= 0x10ffff && !surrogate ? length : 0;
}

bool name_is_utf8(vmlab_name name) {
  for (size_t at = 0; at < name.length;) {
    size_t length = character_length((const uint8_t *)name.text + at, name.length - at);
    if (length == 0)
      return false;
    at += length;
  }
  return true;
}

struct printable name_printable(vmlab_name name) {
  struct printable result = {{0}};
  size_t used = 0;
  for (size_t at = 0; at < name.length;) {
    if (used + sizeof "\\x00..." > sizeof result.text) {
      memcpy(result.text + used, "...", sizeof "...");
      break;
    }
    const uint8_t *bytes = (const uint8_t *)name.text + at;
    size_t length = character_length(bytes, name.length - at);
    bool high_control = length == 2 && bytes[0] == 0xc2 && bytes[1] < 0xa0;
    if (length == 0 || bytes[0] < ' ' || bytes[0] == 0x7f || high_control) {
      used += (size_t)snprintf(result.text + used, sizeof "\\x00", "\\x%02x", bytes[0]);
      at++;
    } else {
      memcpy(result.text + used, bytes, length);
      used += length;
      at += length;
    }
  }
  return result;
}

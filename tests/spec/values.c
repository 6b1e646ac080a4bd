#include "tests/spec/values.h"

#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

char value_letter(const json_t *json) {
  static const char *const types[] = {"i32", "i64", "f32", "f64", "funcref", "externref"};
  const char *type = text_field(json, "type");
  for (size_t i = 0; i < COUNT_OF(types); i++)
    if (strcmp(types[i], type) == 0)
      return "iIfFre"[i];
  return '?';
}

vmlab_value value_read(const json_t *json) {
  const char *text = text_field(json, "value");
  if (!text || strcmp(text, "null") == 0)
    return (vmlab_value){.i64 = 0};
  uint64_t bits = strtoull(text, NULL, 10);
  switch (value_letter(json)) {
  case 'e': // not NULL even for 0, and wider than 32 bits, as a real pointer is
    return (vmlab_value){.reference = (void *)(uintptr_t)(bits | 1ULL << 40)};
  case 'i':
  case 'f': // a caller that sets only `.i32` leaves anything in the other half
    return (vmlab_value){.i64 = bits | 0xa5a5a5a5ULL << 32};
  default:
    return (vmlab_value){.i64 = bits};
  }
}

uint64_t value_bits(char letter, vmlab_value value) {
  return letter == 'i' || letter == 'f' ? value.i32 : value.i64;
}

bool value_matches(const json_t *expected, vmlab_value value) {
  char letter = value_letter(expected);
  const char *text = text_field(expected, "value");
  uint64_t bits = value_bits(letter, value);
  uint64_t quiet_nan = letter == 'f' ? 0x7fc00000 : 0x7ff8000000000000;
  uint64_t sign = letter == 'f' ? 1ULL << 31 : 1ULL << 63;
  if (!text)
    return false;
  if (strcmp(text, "nan:canonical") == 0)
    return (bits & ~sign) == quiet_nan;
  if (strcmp(text, "nan:arithmetic") == 0)
    return (bits & quiet_nan) == quiet_nan;
  if (letter == 'r') // the text format cannot name a particular function
    return (bits == 0) == (strcmp(text, "null") == 0);
  return bits == value_bits(letter, value_read(expected));
}

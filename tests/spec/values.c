#include "tests/spec/values.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

char value_letter(const json_t *json) {
  static const char *const types[] = {"i32",     "i64",       "f32",  "f64",
                                      "funcref", "externref", "v128", "exnref"};
  const char *type = text_field(json, "type");
  for (size_t i = 0; i < COUNT_OF(types); i++)
    if (strcmp(types[i], type) == 0)
      return "iIfFrevx"[i];
  return '?';
}

size_t value_width(const json_t *json) {
  return value_letter(json) == 'v' ? 2 : 1;
}

// A scalar counts as one lane.
typedef struct {
  const json_t *texts;
  const char *type;
  size_t count, size;
} lanes;

static lanes lanes_of(const json_t *json) {
  const json_t *texts = json_object_get(json, "value");
  size_t count = json_array_size(texts);
  if (count > 0)
    return (lanes){texts, text_field(json, "lane_type"), count, 2 * sizeof(vmlab_value) / count};
  return (lanes){texts, text_field(json, "type"), 1, strchr("if", value_letter(json)) ? 4 : 8};
}

static const char *lane_text(const lanes *all, size_t lane) {
  const char *text =
      json_string_value(all->count > 1 ? json_array_get(all->texts, lane) : all->texts);
  return text ? text : "anything but null";
}

static uint64_t bits_of(const char *type, const char *text) {
  if (strcmp(text, "null") == 0)
    return 0;
  // An externref is not NULL even for 0, and is wider than 32 bits, as a real pointer is.
  return strtoull(text, NULL, 10) | (strcmp(type, "externref") == 0 ? 1ULL << 40 : 0);
}

void value_read(const json_t *json, vmlab_value *value) {
  lanes all = lanes_of(json);
  value->i64 = 0xa5a5a5a5ULL << 32; // a caller that sets only `.i32` leaves anything there
  for (size_t lane = 0; lane < all.count; lane++) {
    uint64_t bits = bits_of(all.type, lane_text(&all, lane));
    memcpy((char *)value + (lane * all.size), &bits, all.size);
  }
}

static bool lane_matches(const lanes *all, const char *text, uint64_t bits) {
  uint64_t quiet_nan = all->size == 4 ? 0x7fc00000 : 0x7ff8000000000000;
  uint64_t sign = all->size == 4 ? 1ULL << 31 : 1ULL << 63;
  if (strcmp(text, "nan:canonical") == 0)
    return (bits & ~sign) == quiet_nan;
  if (strcmp(text, "nan:arithmetic") == 0)
    return (bits & quiet_nan) == quiet_nan;
  // The text format cannot name a particular function or exception.
  if (strcmp(all->type, "funcref") == 0 || strcmp(all->type, "exnref") == 0)
    return (bits == 0) == (strcmp(text, "null") == 0);
  return all->texts && bits == bits_of(all->type, text);
}

bool value_matches(const json_t *expected, const vmlab_value *value, size_t index,
                   vmlab_error *error) {
  lanes all = lanes_of(expected);
  for (size_t lane = 0; lane < all.count; lane++) {
    const char *text = lane_text(&all, lane);
    uint64_t bits = 0;
    memcpy(&bits, (const char *)value + (lane * all.size), all.size);
    if (lane_matches(&all, text, bits))
      continue;
    char place[32] = "";
    if (all.count > 1)
      snprintf(place, sizeof place, " in lane %zu", lane);
    vmlab_fail(error, VMLAB_MISUSE,
               "result %zu is %" PRIu64 " (0x%" PRIx64 ")%s, not %s %s (0x%" PRIx64 ")", index,
               bits, bits, place, all.type, text, bits_of(all.type, text));
    return false;
  }
  return true;
}

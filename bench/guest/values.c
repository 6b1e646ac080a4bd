// The values of --invoke, as text.
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/guest/guest.h"

const char *guest_type_name(char type) {
  static const char letters[] = "iIfFvrex";
  static const char *const names[] = {"i32",  "i64",     "f32",       "f64",
                                      "v128", "funcref", "externref", "exnref"};
  return names[strchr(letters, type) - letters];
}

// WebAssembly's integers have no sign, so both the signed and the unsigned range are taken.
static bool parse_integer(const char *text, uint64_t largest, uint64_t *value) {
  bool negative = *text == '-';
  const char *digits = text + (negative || *text == '+');
  char *end = NULL;
  errno = 0;
  uint64_t magnitude = strtoull(digits, &end, strncasecmp(digits, "0x", 2) == 0 ? 16 : 10);
  *value = (negative ? -magnitude : magnitude) & largest;
  return isdigit((unsigned char)*digits) && !*end && errno == 0 &&
         magnitude <= (negative ? (largest / 2) + 1 : largest);
}

// A vector is its shape and lanes, as in i32x4:1,2,3,4.
static bool parse_vector(const char *text, vmlab_value value[2]) {
  static const char *const shapes[] = {"i8x16:", "i16x8:", "i32x4:", "i64x2:", "f32x4:", "f64x2:"};
  enum { SHAPE_LENGTH = 6, SHAPE_COUNT = sizeof shapes / sizeof *shapes };
  size_t shape = 0;
  while (shape < SHAPE_COUNT && strncmp(text, shapes[shape], SHAPE_LENGTH) != 0)
    shape++;
  if (shape == SHAPE_COUNT)
    return false;
  size_t bits = strtoul(text + 1, NULL, 10);
  char *copy = strdup(text + SHAPE_LENGTH);
  char *rest = copy;
  bool valid = true;
  for (size_t at = 0; valid && at < 2 * sizeof *value; at += bits / 8) {
    const char *lane_text = strsep(&rest, ",");
    vmlab_value lane = {0};
    valid =
        lane_text && (*text == 'i' ? parse_integer(lane_text, UINT64_MAX >> (64 - bits), &lane.i64)
                                   : guest_parse_value(bits == 32 ? 'f' : 'F', lane_text, &lane));
    memcpy((char *)value + at, &lane, bits / 8);
  }
  valid = valid && !rest;
  free(copy);
  return valid;
}

bool guest_parse_value(char type, const char *text, vmlab_value *value) {
  *value = (vmlab_value){0};
  char *end = NULL;
  errno = 0;
  switch (type) {
  case 'i':
    return parse_integer(text, UINT32_MAX, &value->i64);
  case 'I':
    return parse_integer(text, UINT64_MAX, &value->i64);
  case 'f':
    value->f32 = strtof(text, &end);
    return end != text && !*end && !(errno == ERANGE && isinf(value->f32));
  case 'F':
    value->f64 = strtod(text, &end);
    return end != text && !*end && !(errno == ERANGE && isinf(value->f64));
  case 'v':
    return parse_vector(text, value);
  default:
    return strcmp(text, "null") == 0;
  }
}

// Prints the fewest digits that read back as the same value.
static void print_float(FILE *stream, double value, bool single) {
  char text[32];
  for (int digits = single ? FLT_DIG : DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
    snprintf(text, sizeof text, "%.*g", digits, value);
    if ((single ? strtof(text, NULL) : strtod(text, NULL)) == value)
      break;
  }
  fprintf(stream, "%s\n", text);
}

void guest_print_value(FILE *stream, char type, const vmlab_value *values) {
  vmlab_value value = *values;
  if (type == 'v')
    fprintf(stream, "i32x4:0x%08" PRIx32 ",0x%08" PRIx64 ",0x%08" PRIx32 ",0x%08" PRIx64 "\n",
            value.i32, value.i64 >> 32, values[1].i32, values[1].i64 >> 32);
  else if (type == 'i')
    fprintf(stream, "%" PRId32 "\n", (int32_t)value.i32);
  else if (type == 'I')
    fprintf(stream, "%" PRId64 "\n", (int64_t)value.i64);
  else if (type == 'f' || type == 'F')
    print_float(stream, type == 'f' ? value.f32 : value.f64, type == 'f');
  else
    fprintf(stream, "%s\n", value.reference ? guest_type_name(type) : "null");
}

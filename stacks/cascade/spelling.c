// Values and operands as text.
#include "stacks/cascade/image.h"
#include "stacks/cascade/natives.h"

#include <float.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct printable spell_finite(float value) {
  struct printable scientific, fixed;
  int decimals = 0;
  for (;; decimals++) {
    snprintf(scientific.text, sizeof scientific.text, "%.*e", decimals, value);
    if (decimals == FLT_DECIMAL_DIG - 1 || strtof(scientific.text, NULL) == value)
      break;
  }
  decimals -= (int)strtol(scientific.text + strcspn(scientific.text, "e") + 1, NULL, 10);
  snprintf(fixed.text, sizeof fixed.text, "%.*f", decimals > 0 ? decimals : 0, value);
  return strlen(fixed.text) <= strlen(scientific.text) ? fixed : scientific;
}

// The original prints with C++'s std::format, whose rule this is.
struct printable spell_number(float value) {
  struct printable spelt;
  if (!isfinite(value)) {
    snprintf(spelt.text, sizeof spelt.text, "%s%s", signbit(value) ? "-" : "",
             isnan(value) ? "nan" : "inf");
    return spelt;
  }
  locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  locale_t before = uselocale(plain);
  spelt = spell_finite(value);
  uselocale(before);
  if (plain)
    freelocale(plain);
  return spelt;
}

static struct printable spell_bits(uint64_t bits) {
  struct printable spelt = spell_number(f32_from_bits(bits));
  if (!isfinite(f32_from_bits(bits)))
    snprintf(spelt.text, sizeof spelt.text, "$%08" PRIx32, (uint32_t)bits);
  return spelt;
}

static struct printable spell_selector(uint64_t selector, bool is_blend) {
  struct printable spelt = {{0}};
  char *at = spelt.text;
  for (int lane = 0; lane < STACK_LANES; lane++, selector >>= is_blend ? 4 : 2) {
    if (lane > 0)
      *at++ = ':';
    if (is_blend)
      *at++ = (char)('0' + (selector >> 2 & 1));
    *at++ = (char)('0' + (selector & 3));
  }
  return spelt;
}

struct printable spell_operand(const struct opcode_info *opcode, const struct operand_info *operand,
                               uint64_t value) {
  enum format format = format_of((unsigned)(opcode - cascade_model.opcodes));
  struct printable spelt = {""};
  if (operand->role != ROLE_literal && operand->role != ROLE_number)
    return spelt;
  if (format == FORMAT_selector || format == FORMAT_blend)
    return spell_selector(value, format == FORMAT_blend);
  if (operand->role == ROLE_literal && operand->bits == 32)
    return spell_bits(value);
  if (operand->role == ROLE_literal)
    snprintf(spelt.text, sizeof spelt.text, "%.20s %.20s", spell_bits(value >> 32).text,
             spell_bits(value).text);
  else if (format == FORMAT_native && operand == opcode->operands)
    snprintf(spelt.text, sizeof spelt.text, "%s.%s", natives[value].group, natives[value].name);
  else
    snprintf(spelt.text, sizeof spelt.text, "%" PRIu64, value);
  return spelt;
}

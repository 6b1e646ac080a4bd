// Figures, names and paragraphs as text.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/results/table.h"

table_figure table_fixed(double value, int decimals) {
  table_figure figure = {"-"};
  if (isfinite(value))
    snprintf(figure.text, sizeof figure.text, "%.*f", decimals, value);
  return figure;
}

table_figure table_count(double value) {
  if (!(value >= 999.5) || isinf(value))
    return table_fixed(value, 0);
  const char *suffix = "kMGTP";
  for (value /= 1000; value >= 999.5 && suffix[1]; suffix++)
    value /= 1000;
  table_figure figure;
  int decimals = (value < 99.95) + (value < 9.995);
  snprintf(figure.text, sizeof figure.text, "%.*f%c", decimals, value, *suffix);
  return figure;
}

table_figure table_margin(estimate logarithm) {
  double percent = 100 * expm1(estimate_margin(logarithm, SUMMARY_CONFIDENCE));
  table_figure figure = {"-"};
  if (percent > 999)
    return (table_figure){">999%"};
  if (isfinite(percent))
    snprintf(figure.text, sizeof figure.text, "+-%.*f%%", percent < 9.95, percent);
  return figure;
}

table_figure table_misses(miss_rate misses) {
  table_figure figure = table_fixed(misses.rate, 3);
  if (isfinite(misses.rate + misses.margin))
    snprintf(figure.text, sizeof figure.text, "%.3f +-%.3f", misses.rate, misses.margin);
  return figure;
}

// Text from a file or a guest must not steer the terminal.
static void put_printable(FILE *out, char byte) {
  fputc((unsigned char)byte < ' ' || byte == 0x7F ? '?' : byte, out);
}

void table_print_name(const char *name, int width) {
  int shown = 0;
  for (const char *at = name; *at; at++) {
    bool starts_character = (*at & 0xC0) != 0x80;
    if (starts_character && shown == width)
      break;
    shown += starts_character;
    put_printable(stdout, *at);
  }
  printf("%*s", width - shown, "");
}

void table_print_heading(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *text = format_text_list(format, arguments);
  va_end(arguments);
  printf("\n%s", colour_code(stdout, COLOUR_BOLD));
  for (const char *at = text; *at; at++)
    put_printable(stdout, *at);
  printf("%s\n", colour_code(stdout, COLOUR_PLAIN));
  free(text);
}

void table_print_wrapped(int column, const char *text) {
  table_write_wrapped(stdout, column, text);
}

void table_write_wrapped(FILE *out, int column, const char *text) {
  size_t used = (size_t)column;
  for (const char *word = text; *word; word += strspn(word, " ")) {
    size_t length = strcspn(word, " ");
    if (word != text && used + 1 + length > TABLE_WIDTH)
      used = (size_t)fprintf(out, "\n%*s", column, "") - 1;
    else if (word != text)
      used += (size_t)fprintf(out, " ");
    for (used += length; length > 0; length--)
      put_printable(out, *word++);
  }
  fputc('\n', out);
}

#include "bench/base/options.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/base/suggest.h"

void options_refuse(const command *self, const char *format, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  message("%s\nSee 'vmlab %s --help'.", text, self->name);
  exit(self->misuse_status ? self->misuse_status : STATUS_UNUSABLE);
}

// ---- Help ----

static void print_lines(const char *first_prefix, const char *prefix, const char *text) {
  for (const char *line = text;;) {
    int length = (int)strcspn(line, "\n");
    printf("%s%.*s\n", line == text ? first_prefix : prefix, length, line);
    if (!line[length] || !line[length + 1])
      return;
    line += length + 1;
  }
}

static void print_option(const option *entry) {
  enum { HELP_COLUMN = 28 };
  int width = entry->letter ? printf("  -%c, ", entry->letter) : printf("      ");
  width += printf("--%s %s", entry->name, entry->value_name ? entry->value_name : "");
  char indent[HELP_COLUMN + 1];
  snprintf(indent, sizeof indent, "%*s", HELP_COLUMN, "");
  if (width >= HELP_COLUMN) {
    putchar('\n');
    width = 0;
  }
  print_lines(indent + width, indent, entry->help);
}

static _Noreturn void print_help(const command *self, const option *options) {
  char first[64];
  char later[64];
  snprintf(first, sizeof first, "usage: vmlab %s ", self->name);
  snprintf(later, sizeof later, "       vmlab %s ", self->name);
  print_lines(first, later, self->synopsis);
  if (self->summary)
    printf("\n%s.\n", self->summary);
  if (self->details)
    print_lines("\n", "", self->details);
  puts("\nOptions:");
  for (const option *entry = options; entry->name; entry++)
    print_option(entry);
  print_option(&(option){"help", NULL, "show this text", .letter = 'h'});
  if (self->example)
    print_lines("\nExample:\n  ", "  ", self->example);
  exit(STATUS_FINE);
}

// For shell completion, a line for each option: its names, its value's name, and its choices.
static _Noreturn void print_option_list(const option *options) {
  for (const option *entry = options; entry->name; entry++) {
    printf("--%s -%c %s", entry->name, entry->letter ? entry->letter : '-',
           entry->value_name ? entry->value_name : "-");
    for (size_t i = 0; entry->choices && entry->choices[i]; i++)
      printf(" %s", entry->choices[i]);
    putchar('\n');
  }
  exit(STATUS_FINE);
}

// ---- Values ----

static uint64_t read_integer(const command *self, const option *entry, const char *value) {
  uint64_t maximum = entry->maximum ? entry->maximum : INT64_MAX;
  char *end = NULL;
  errno = 0;
  uint64_t integer = strtoull(value, &end, 10);
  if (!isdigit((unsigned char)*value) || *end || errno || integer < entry->minimum ||
      integer > maximum)
    options_refuse(self, "--%s needs a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'",
                   entry->name, entry->minimum, maximum, value);
  return integer;
}

static uint64_t read_size(const command *self, const option *entry, const char *value) {
  char *unit = NULL;
  errno = 0;
  uint64_t count = strtoull(value, &unit, 10);
  unsigned shift = strcasecmp(unit, "K") == 0 ? 10 : strcasecmp(unit, "M") == 0 ? 20 : 0;
  if (!isdigit((unsigned char)*value) || (*unit && !shift) || errno ||
      count > entry->maximum >> shift || count << shift < entry->minimum)
    options_refuse(self,
                   "--%s needs a size from %" PRIu64 "K to %" PRIu64 "M: a number of bytes, with K "
                   "or M if wanted, not '%s'",
                   entry->name, entry->minimum >> 10, entry->maximum >> 20, value);
  return count << shift;
}

static double read_number(const command *self, const option *entry, const char *value) {
  char *end = NULL;
  double number = strtod(value, &end);
  if (end == value || *end || !isfinite(number) || number < 0)
    options_refuse(self, "--%s needs a number that is not negative, not '%s'", entry->name, value);
  return number;
}

static int read_choice(const command *self, const option *entry, const char *value) {
  char known[256] = "";
  suggestion guess = {.typed = value};
  for (int i = 0; entry->choices[i]; i++) {
    if (strcmp(entry->choices[i], value) == 0)
      return i;
    suggestion_offer(&guess, entry->choices[i]);
    size_t used = strlen(known);
    snprintf(known + used, sizeof known - used, "%s%s", i ? ", " : "", entry->choices[i]);
  }
  if (guess.best)
    options_refuse(self, "--%s cannot be '%s'; did you mean '%s'? The choices are %s", entry->name,
                   value, guess.best, known);
  options_refuse(self, "--%s cannot be '%s'; the choices are %s", entry->name, value, known);
}

static void store(const command *self, const option *entry, const char *value) {
  if (entry->text)
    *entry->text = value;
  else if (entry->list)
    word_list_add(entry->list, value);
  else if (entry->integer)
    *entry->integer = read_integer(self, entry, value);
  else if (entry->size)
    *entry->size = read_size(self, entry, value);
  else if (entry->number)
    *entry->number = read_number(self, entry, value);
  else
    *entry->choice = read_choice(self, entry, value);
}

// ---- Words ----

static _Noreturn void refuse_unknown(const command *self, const option *options, const char *word) {
  char typed[64];
  const char *name = word + strspn(word, "-");
  snprintf(typed, sizeof typed, "%.*s", (int)strcspn(name, "="), name);
  suggestion guess = {.typed = typed};
  suggestion_offer(&guess, "help");
  for (const option *entry = options; entry->name; entry++)
    suggestion_offer(&guess, entry->name);
  if (guess.best)
    options_refuse(self, "unknown option '%s'; did you mean '--%s'?", word, guess.best);
  options_refuse(self, "unknown option '%s' (write a file of that name as ./%s)", word, word);
}

// Sets `attached` to the value in "--name=value" or "-xvalue", if there is one.
static const option *find(const option *options, const char *word, const char **attached) {
  for (const option *entry = options; entry->name; entry++) {
    size_t length = strlen(entry->name);
    if (word[1] == '-' && strncmp(word + 2, entry->name, length) == 0 &&
        strchr("=", word[2 + length])) {
      *attached = word[2 + length] ? word + 3 + length : NULL;
      return entry;
    }
    if (word[1] == entry->letter) {
      *attached = word[2] ? word + 2 : NULL;
      return entry;
    }
  }
  return NULL;
}

static void check_repetition(const command *self, const option *entry, const char *earlier,
                             const char *value) {
  if (!earlier || entry->list || strcmp(earlier, value) == 0)
    return;
  if (entry->once)
    options_refuse(self, "--%s takes one value, but has '%s' and '%s'; run %s once for each",
                   entry->name, earlier, value, self->name);
  message("warning: --%s is given more than once, and '%s' replaces '%s'", entry->name, value,
          earlier);
}

// Returns how many words the option took. `values` has the latest value of each option.
static int read_option(const command *self, const option *options, const char **values, int count,
                       char **words) {
  if (strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0)
    print_help(self, options);
  if (strcmp(words[0], "--list-options") == 0)
    print_option_list(options);
  const char *attached = NULL;
  const option *entry = find(options, words[0], &attached);
  if (!entry)
    refuse_unknown(self, options, words[0]);
  if (entry->flag) {
    if (attached)
      options_refuse(self, "--%s takes no value", entry->name);
    *entry->flag = true;
    return 1;
  }
  if (!attached && count < 2)
    options_refuse(self, "%s needs a value: %s", words[0], entry->value_name);
  const char *value = attached ? attached : words[1];
  check_repetition(self, entry, values[entry - options], value);
  values[entry - options] = value;
  store(self, entry, value);
  return attached ? 1 : 2;
}

static bool is_ours(const command *self, const option *options, bool follows_file, char **words) {
  const char *attached = NULL;
  if (words[0][0] != '-' || !words[0][1])
    return false;
  return !follows_file ||
         (self->keeps_option && find(options, words[0], &attached) && self->keeps_option(words));
}

parsed_words options_parse(const command *self, const option *options, int count, char **words) {
  size_t option_count = 0;
  while (options[option_count].name)
    option_count++;
  const char **values = (const char **)allocate(option_count, sizeof *values);
  parsed_words parsed = {0};
  int at = 0;
  while (at < count) {
    bool follows_file = self->operand_ends_options && parsed.operands.count > 0;
    // Once a guest's arguments have begun, `--` is one of them.
    if (strcmp(words[at], "--") == 0 && !(follows_file && parsed.operands.count > 1))
      break;
    if (is_ours(self, options, follows_file, words + at))
      at += read_option(self, options, values, count - at, words + at);
    else
      word_list_add(&parsed.operands, words[at++]);
  }
  while (++at < count)
    word_list_add(&parsed.after_dashes, words[at]);
  free((void *)values);
  return parsed;
}

word_list options_parse_operands(const command *self, const option *options, int count,
                                 char **words) {
  parsed_words parsed = options_parse(self, options, count, words);
  word_list_extend(&parsed.operands, &parsed.after_dashes);
  word_list_free(&parsed.after_dashes);
  return parsed.operands;
}

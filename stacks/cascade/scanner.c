#include "stacks/cascade/scanner.h"

#include "stacks/cascade/image.h"

#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"

// ---- Characters ----

static bool is_one_of(char character, const char *set) {
  return character && strchr(set, character);
}

static bool is_digit(char character) {
  return character >= '0' && character <= '9';
}

static char lower_case(char character) {
  return (char)(character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character);
}

static bool is_letter(char character) {
  return lower_case(character) >= 'a' && lower_case(character) <= 'z';
}

static size_t match(const struct scanner *scanner, const char *at, const char *bytes) {
  size_t length = strlen(bytes);
  return (size_t)(scanner->end - at) >= length && memcmp(at, bytes, length) == 0 ? length : 0;
}

// In bytes; 0 if there is no blank at `at`.
static size_t blank_length(const struct scanner *scanner, const char *at) {
  if ((unsigned char)*at < 0x80)
    return *at == ' ' || (*at >= '\t' && *at <= '\r');
  return match(scanner, at, BYTE_ORDER_MARK) + match(scanner, at, NO_BREAK_SPACE);
}

static bool ends_word(const struct scanner *scanner, const char *at) {
  return at == scanner->end || blank_length(scanner, at) || is_one_of(*at, ";{}:");
}

static size_t word_length(const struct scanner *scanner, const char *position) {
  const char *at = position;
  while (!ends_word(scanner, at))
    at++;
  return (size_t)(at - position);
}

// ---- Errors ----

void scanner_fail(const struct scanner *scanner, const char *position, const char *format, ...) {
  size_t line = 1, column = 1;
  for (const char *at = scanner->start; at < position; at++) {
    if (*at == '\n' || (*at == '\r' && !match(scanner, at, "\r\n"))) {
      line++;
      column = 1;
    } else if ((*at & 0xc0) != 0x80 && !match(scanner, at, BYTE_ORDER_MARK)) {
      column++;
    }
  }
  vmlab_error *error = scanner->guard->error;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(error->message, sizeof error->message, format, arguments);
  va_end(arguments);
  vmlab_fail(error, VMLAB_MALFORMED, "line %zu, column %zu: %s", line, column, error->message);
  error->offset = (size_t)(position - scanner->start);
  longjmp(scanner->guard->escape, 1);
}

struct printable scanner_word(const struct scanner *scanner, const char *position) {
  size_t length = word_length(scanner, position);
  return name_printable(
      (vmlab_name){position, length == 0 && position < scanner->end ? 1 : length});
}

void scanner_expected(const struct scanner *scanner, const char *wanted) {
  if (scanner->token == scanner->end)
    scanner_fail(scanner, scanner->token, "expected %s, not the end of the file", wanted);
  scanner_fail(scanner, scanner->token, "expected %s, not '%s'%s", wanted,
               scanner_word(scanner, scanner->token).text,
               is_one_of(*scanner->token, "#/") ? "; a comment starts with ';'" : "");
}

// ---- The trie ----

static uint32_t add_node(struct scanner *scanner, char letter, uint32_t sibling) {
  *ARRAY_PUSH(scanner->guard, scanner->trie) = (struct trie_node){0, sibling, UNDEFINED, letter};
  return (uint32_t)scanner->trie.count - 1;
}

static uint32_t descend(struct scanner *scanner, uint32_t parent, char character) {
  char letter = lower_case(character);
  uint32_t first = scanner->trie.items[parent].child;
  for (uint32_t node = first; node; node = scanner->trie.items[node].sibling)
    if (scanner->trie.items[node].letter == letter)
      return node;
  uint32_t added = add_node(scanner, letter, first);
  scanner->trie.items[parent].child = added;
  return added;
}

void scanner_begin(struct scanner *scanner, const char *text, size_t length, struct guard *guard) {
  *scanner = (struct scanner){guard, text, text, text + length, .token = text};
  for (int kind = 0; kind < NAME_KINDS; kind++)
    add_node(scanner, 0, 0);
}

void scanner_define(struct scanner *scanner, enum names kind, const char *name, uint32_t meaning) {
  uint32_t node = kind;
  while (*name)
    node = descend(scanner, node, *name++);
  scanner->trie.items[node].meaning = meaning;
}

// ---- Tokens ----

int scan_peek(struct scanner *scanner) {
  bool in_comment = false;
  while (scanner->at < scanner->end) {
    in_comment = *scanner->at == ';' || (in_comment && !is_one_of(*scanner->at, "\r\n"));
    size_t skipped = in_comment ? 1 : blank_length(scanner, scanner->at);
    if (skipped == 0)
      break;
    scanner->at += skipped;
  }
  scanner->token = scanner->at;
  return scanner->at < scanner->end ? (unsigned char)*scanner->at : -1;
}

bool scan_accept(struct scanner *scanner, char wanted) {
  bool found = scan_peek(scanner) == wanted;
  scanner->at += found;
  return found;
}

uint32_t scan_name(struct scanner *scanner, enum names kind, const char *wanted) {
  if (scan_peek(scanner) < 0 || !is_letter(*scanner->at))
    scanner_expected(scanner, wanted);
  uint32_t node = kind;
  for (; !ends_word(scanner, scanner->at); scanner->at++) {
    char character = *scanner->at;
    if (!is_letter(character) && !is_digit(character) && !is_one_of(character, "_."))
      scanner_expected(scanner, wanted);
    if (scanner->at - scanner->token == LONGEST_NAME)
      scanner_fail(scanner, scanner->token, "a name can have %d characters at most", LONGEST_NAME);
    node = descend(scanner, node, character);
  }
  return node;
}

uint32_t scan_integer(struct scanner *scanner, uint32_t largest) {
  scan_peek(scanner);
  uint64_t value = 0;
  for (; scanner->at < scanner->end && is_digit(*scanner->at) && value <= largest; scanner->at++)
    value = (10 * value) + (uint64_t)(*scanner->at - '0');
  if (scanner->at == scanner->token || !ends_word(scanner, scanner->at) || value > largest) {
    char wanted[48];
    snprintf(wanted, sizeof wanted, "a whole number from 0 to %" PRIu32, largest);
    scanner_expected(scanner, wanted);
  }
  return (uint32_t)value;
}

static float parse_decimal(const struct scanner *scanner, const char *word, char **end) {
  locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  if (!plain)
    guard_fail(scanner->guard, VMLAB_NO_MEMORY, "out of memory");
  float value = strtof_l(word, end, plain);
  freelocale(plain);
  return value;
}

uint32_t scan_number(struct scanner *scanner) {
  enum { HEXADECIMAL_DIGITS = 8 };
  scan_peek(scanner);
  char word[LONGEST_NAME + 1] = {0};
  size_t length = word_length(scanner, scanner->at);
  if (length == 0 || length > LONGEST_NAME)
    scanner_expected(scanner, "a number");
  memcpy(word, scanner->at, length);
  scanner->at += length;
  if (*word == '$') {
    if (length != 1 + HEXADECIMAL_DIGITS ||
        strspn(word + 1, "0123456789abcdefABCDEF") != length - 1)
      scanner_expected(scanner, "eight hexadecimal digits after '$'");
    return (uint32_t)strtoul(word + 1, NULL, 16);
  }
  char *end = NULL;
  float value = parse_decimal(scanner, word, &end);
  if (end != word + length || strspn(word, "0123456789+-.eE") != length)
    scanner_expected(scanner, "a number such as 2, -0.5 or 1e6");
  if (isinf(value))
    scanner_fail(scanner, scanner->token, "%s is too large for a 32-bit float", word);
  return f32_bits(value);
}

uint32_t scan_selector(struct scanner *scanner, bool is_blend) {
  const char *wanted = is_blend ? "four fields such as 00:13:02:11, each a shadow and its item"
                                : "four fields such as 1:0:3:2, each from 0 to 3";
  size_t digits = is_blend ? 2 : 1;
  uint32_t selector = 0;
  for (size_t lane = 0; lane < STACK_LANES; lane++) {
    if (lane > 0 && !scan_accept(scanner, ':'))
      scanner_expected(scanner, wanted);
    scan_peek(scanner);
    const char *field = scanner->at;
    if (word_length(scanner, field) != digits || !is_one_of(field[digits - 1], "0123") ||
        (is_blend && !is_one_of(*field, "01")))
      scanner_expected(scanner, wanted);
    uint32_t choice = (uint32_t)(field[digits - 1] - '0') + (is_blend && *field == '1' ? 4 : 0);
    selector |= choice << (2 * digits * lane);
    scanner->at += digits;
  }
  return selector;
}

int scan_string_byte(struct scanner *scanner) {
  if (scanner->at == scanner->end || is_one_of(*scanner->at, "\r\n"))
    scanner_fail(scanner, scanner->token, "this string does not end on its line");
  char character = *scanner->at++;
  if (character != '\\')
    return character == '"' ? -1 : (unsigned char)character;
  if (scanner->at == scanner->end || !is_one_of(*scanner->at, "nt\\\""))
    scanner_fail(scanner, scanner->at - 1, "the escapes are \\n, \\t, \\\\ and \\\"");
  character = *scanner->at++;
  return character == 'n' ? '\n' : character == 't' ? '\t' : character;
}

// Reads assembly text once, from left to right. A name is looked up in a trie as it is read.
#ifndef STACKS_CASCADE_SCANNER_H
#define STACKS_CASCADE_SCANNER_H

#include "vm/base/guard.h"
#include "vm/base/name.h"

// Each kind of name has a root of its own in one trie. Case does not count.
enum names {
  NAMES_OF_DIRECTIVES,
  NAMES_OF_INSTRUCTIONS,
  NAMES_OF_NATIVES,
  NAMES_OF_FUNCTIONS,
  NAMES_OF_BUFFERS,
  NAME_KINDS
};

enum { UNDEFINED = UINT32_MAX };

struct trie_node {
  uint32_t child, sibling; // 0 for none
  uint32_t meaning;
  char letter;
};

struct scanner {
  struct guard *guard;
  const char *start, *at, *end;
  const char *token; // where the latest began
  ARRAY(struct trie_node) trie;
};

void scanner_begin(struct scanner *scanner, const char *text, size_t length, struct guard *guard);
void scanner_define(struct scanner *scanner, enum names kind, const char *name, uint32_t meaning);

// Fails with the line and the column of `position`.
_Noreturn void scanner_fail(const struct scanner *scanner, const char *position, const char *format,
                            ...) __attribute__((format(printf, 3, 4)));

// Fails with "expected WANTED, not" the latest token.
_Noreturn void scanner_expected(const struct scanner *scanner, const char *wanted);

// The word that starts at `position`, for a message.
struct printable scanner_word(const struct scanner *scanner, const char *position);

// Skips blanks and comments, and begins a token. Returns its first byte, or -1 at the end.
int scan_peek(struct scanner *scanner);
bool scan_accept(struct scanner *scanner, char wanted);

// These fail unless the next token is what they read. A name that is new gets a node, whose
// meaning is UNDEFINED.
uint32_t scan_name(struct scanner *scanner, enum names kind, const char *wanted);
uint32_t scan_integer(struct scanner *scanner, uint32_t largest);
uint32_t scan_number(struct scanner *scanner); // the bits of a float
uint32_t scan_selector(struct scanner *scanner, bool is_blend);

// The next byte of a string whose opening quote has been read, or -1 after its closing one.
int scan_string_byte(struct scanner *scanner);

#endif

// Reads a command's flags from one table, which also yields its --help. getopt_long will not do:
// it accepts any prefix of a name, so each new option could break a command line that once worked.
#ifndef BENCH_BASE_OPTIONS_H
#define BENCH_BASE_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

#include "bench/base/allocate.h"

// Exactly one of the targets is set, and it says how the value is read. Defaults are left in place.
typedef struct {
  const char *name;       // without the dashes
  const char *value_name; // for --help; NULL for a flag
  const char *help;
  char letter; // 0 if there is no short form

  bool *flag;
  const char **text;
  word_list *list;   // may be given many times
  uint64_t *integer; // from `minimum` to `maximum`; a `maximum` of 0 is no limit
  uint64_t *size;    // the same, in bytes, with K or M if wanted
  double *number;    // finite and not negative
  int *choice;       // an index into `choices`

  uint64_t minimum, maximum;
  const char *const *choices; // ends with NULL
  bool once; // a second value is refused; otherwise it replaces the first, with a warning
} option;

typedef struct {
  const char *name;
  const char *summary;                 // one line, for `vmlab --help`; NULL hides the command
  const char *synopsis;                // what follows the name; a line for each form
  const char *details;                 // paragraphs for --help, or NULL
  const char *example;                 // a line for each
  int (*run)(int count, char **words); // `words` are those after the name
  int misuse_status;                   // 0 means STATUS_UNUSABLE
  bool operand_ends_options;           // what follows the first operand belongs to a guest,
  bool (*keeps_option)(char **words);  // apart from those of our options that this accepts
} command;

typedef struct {
  word_list operands;
  word_list after_dashes; // what follows `--`
} parsed_words;

// `options` ends with `{0}`. Exits after --help, and with a message after a mistake.
parsed_words options_parse(const command *self, const option *options, int count, char **words);

// The same for commands to which `--` only ends the flags: all the operands, in one list.
word_list options_parse_operands(const command *self, const option *options, int count,
                                 char **words);

// Reports a mistake in the command line, points to --help and exits.
_Noreturn void options_refuse(const command *self, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif

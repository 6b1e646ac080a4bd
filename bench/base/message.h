// Messages on standard error, exit statuses, and colour.
#ifndef BENCH_BASE_MESSAGE_H
#define BENCH_BASE_MESSAGE_H

#include <stdbool.h>
#include <stdio.h>

enum {
  STATUS_FINE = 0,
  STATUS_FAILED = 1, // a regression, a failed audit, a failed cell or engines that disagree
  STATUS_UNUSABLE = 2,
  STATUS_UNDECIDED = 3,
  STATUS_RUN_FAILED = 125, // `run` keeps the low statuses for the guest
  STATUS_INTERRUPTED = 130,
  STATUS_TRAPPED = 134,
};

// Prints "vmlab: ", the text and a newline.
void message(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Prints like `message` and returns false, for `return complain(...)`.
bool complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

typedef enum { COLOUR_PLAIN, COLOUR_BOLD, COLOUR_DIM, COLOUR_RED, COLOUR_GREEN } colour;

// Whether `stream` is a terminal that understands escape sequences.
bool is_terminal(FILE *stream);

// The escape sequence for `wanted`, or "" if `stream` is no terminal or NO_COLOR is set.
const char *colour_code(FILE *stream, colour wanted);

#endif

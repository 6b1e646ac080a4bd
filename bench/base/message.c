#include "bench/base/message.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

__attribute__((format(printf, 1, 0))) static void print(const char *format, va_list arguments) {
  fflush(stdout);
  // A progress line may be on the terminal.
  fputs(is_terminal(stderr) ? "\r\033[Kvmlab: " : "vmlab: ", stderr);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
}

void message(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print(format, arguments);
  va_end(arguments);
}

bool complain(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print(format, arguments);
  va_end(arguments);
  return false;
}

bool is_terminal(FILE *stream) {
  const char *terminal = getenv("TERM");
  return isatty(fileno(stream)) && !(terminal && strcmp(terminal, "dumb") == 0);
}

const char *colour_code(FILE *stream, colour wanted) {
  static const char *const codes[] = {
      [COLOUR_PLAIN] = "\033[0m", [COLOUR_BOLD] = "\033[1m",   [COLOUR_DIM] = "\033[2m",
      [COLOUR_RED] = "\033[31m",  [COLOUR_GREEN] = "\033[32m",
  };
  const char *refusal = getenv("NO_COLOR");
  return is_terminal(stream) && !(refusal && *refusal) ? codes[wanted] : "";
}

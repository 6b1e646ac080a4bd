// Outside commands, as `bench` and `gate` both take and run them.
#ifndef BENCH_OUTSIDE_OUTSIDE_H
#define BENCH_OUTSIDE_OUTSIDE_H

#include <stdint.h>

#include "bench/base/input.h"
#include "bench/base/process.h"

typedef struct {
  const char *prepare; // runs before each run and is not measured; may be NULL
  uint64_t status;     // that the commands are meant to exit with
  bool same_output;
} outside_settings;

// clang-format off
#define OUTSIDE_OPTIONS(settings)                                                                \
  {"prepare", "COMMAND", "run this before each run of a command, without measuring it",          \
   .text = &(settings).prepare, .once = true},                                                   \
  {"status", "N", "the exit status that the commands should have (default 0)",                   \
   .integer = &(settings).status, .maximum = UINT8_MAX, .once = true},                           \
  {"same-output", NULL, "fail unless the commands always print the same",                        \
   .flag = &(settings).same_output}
// clang-format on

// One command on one file.
typedef struct {
  word_list words, prepare;
  const char *folder; // where both run; NULL is ours
  word_list code;     // the files that placement_move_code has found
} outside_command;

// Reads the value of `--flag`. Its program must exist, as seen from `folder` unless that is NULL.
// False after a message.
bool outside_parse(const char *flag, const char *line, const char *folder, word_list *words);
bool outside_check_files(const word_list *files); // false after a message

// `file` takes the place of each "{}", or else follows the command. It may be NULL.
outside_command outside_for_file(const outside_command *pattern, const char *file,
                                 const word_list *arguments);
void outside_free(outside_command *command);

// The path of its first word, which the caller frees, or NULL.
char *outside_program(const outside_command *command);

// How the command itself is run, after outside_prepare.
process_options outside_options(const outside_command *command, const replayed_input *input,
                                double time_limit);

// False with the reason in `problem`, which stays empty if it was the time limit.
bool outside_prepare(const outside_command *command, double time_limit, char *problem, size_t size);

// Offers the command a pipe with an empty line in it, and sees whether that is taken. Our own pipe
// may be the rest of a script, or one that a CI system never closes, so it is left alone otherwise.
bool outside_reads_input(const outside_command *command, double time_limit);

#endif

// Asks git.
#ifndef BENCH_BASE_GIT_H
#define BENCH_BASE_GIT_H

#include "bench/base/process.h"

typedef struct {
  const char *folder;  // NULL is ours
  word_list variables; // NAME=VALUE, for git's environment
  const char *input;
  size_t input_size;
  size_t output_size; // of the last answer, which may hold zero bytes
  vmlab_error error;  // of the last failure
} git_session;

// What git prints, without a last newline, or NULL if it fails. The caller frees it.
#define GIT(session, ...) git_run(session, (const char *[]){__VA_ARGS__, NULL})
char *git_run(git_session *git, const char *const *arguments);

#endif

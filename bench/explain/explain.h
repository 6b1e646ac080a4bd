// Where an outside command spends its instructions, by function and by handler.
#ifndef BENCH_EXPLAIN_EXPLAIN_H
#define BENCH_EXPLAIN_EXPLAIN_H

#include "bench/base/process.h"

// One side of a comparison.
typedef struct {
  process_options run; // as it would run without Callgrind
  int status;          // with which it must exit
  // If not NULL, this is called before each run, and false gives up.
  bool (*prepare)(void *data);
  void *prepare_data;
} explained_command;

// Runs each side once under Callgrind, one after the other, which takes about 50 times as long as
// without it. Returns Markdown without a heading: a few sentences, and the `rows` largest changes
// by handler and by function. The caller frees it. NULL if the two runs take more than `seconds` on
// the wall clock, or cannot be counted.
char *explain_change_in_markdown(const explained_command *base, const explained_command *changed,
                                 size_t rows, double seconds, vmlab_error *error);

#endif

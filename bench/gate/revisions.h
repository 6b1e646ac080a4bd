// Builds a git revision and the working tree, each in a copy that is kept for the next time.
// Nothing is written to the user's tree or repository.
#ifndef BENCH_GATE_REVISIONS_H
#define BENCH_GATE_REVISIONS_H

#include "bench/gate/pairs.h"

#define LINK_ORDER_VARIABLE "VMLAB_LINK_ORDER"

typedef struct {
  // What the user asked for.
  const char *revision;
  const char *folder;  // in the repository, and stands for ours; may be NULL
  const char *build;   // a line for the shell
  const char *command; // that will run in each side; the first built program that it names is ours
  size_t orders;

  char *commit;
  char *folders[SIDE_COUNT];    // each side's counterpart of our own folder
  char *programs[SIDE_COUNT];   // NULL if the command names none that was built
  word_list copies[SIDE_COUNT]; // of the program, one for each link order if there are several
  bool new_side_is_broken;      // its build failed
  int lock;                     // start from -1
} revision_pair;

// False after a message. Free the pair either way.
bool revisions_build(revision_pair *pair);
void revisions_free(revision_pair *pair);

// Puts the programs of one link order, counted from 0, where the command finds them.
void revisions_use_order(const revision_pair *pair, size_t order);

// revisions_checkout.c: makes the tracked files of `copy` those of `commit` in the repository at
// `top`, submodules included. A NULL commit is the working tree with its new files. Only what
// differs is written, so that a build does no more than it must. Git's index and objects for this
// go to `store`. Returns a text that is the same for the same contents, or NULL after a message.
char *revisions_check_out(const char *top, const char *commit, const char *copy, const char *store);
bool revisions_is_machine_code(const char *path);

#endif

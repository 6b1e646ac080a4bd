// Chooses a model's superinstructions from profiles, for `vmlab fuse`.
#ifndef BENCH_FUSE_FUSE_H
#define BENCH_FUSE_FUSE_H

#include <stdint.h>

#include "bench/base/allocate.h"
#include "vm/include/vmlab_fusion.h"

enum { FUSE_LONGEST_STRETCH = 64, FUSE_MOST_OPCODES = 4096 };

// Instructions that one fusion could span: control enters only at the first.
typedef struct {
  size_t program, length;
  uint16_t opcodes[FUSE_LONGEST_STRETCH];
  double weights[FUSE_LONGEST_STRETCH]; // what a dispatch of each instruction counts for
  double runs[FUSE_LONGEST_STRETCH];    // its share of its profile's dispatches
  size_t profile;
} stretch;

typedef struct {
  word_list opcodes, programs, profiles;
  size_t *suites; // of each profile
  bool has_filler[FUSE_MOST_OPCODES];
  stretch *stretches; // those that choose come first, and then those that only check
  size_t count, choosing;
  bool branches_last;
} corpus;

typedef struct {
  size_t length;
  uint16_t parts[VMLAB_FUSION_MOST_PARTS];
} fusion;

// ---- corpus.c ----

// Adds a folder of profiles, or one. False after a message.
bool corpus_add_suite(corpus *all, const char *path, size_t suite, bool chooses);

// Reads a file of FUSEn(...). A fusion of length 0 ends the list. NULL after a message.
fusion *corpus_read_list(corpus *all, const char *path);

void corpus_free(corpus *all);

// ---- cover.c: how well a set of fusions covers a corpus ----

typedef struct cover cover;

cover *cover_new(const corpus *all, size_t longest);
void cover_free(cover *state);

// Every run of opcodes in the corpus has a number below this, and is a possible fusion.
size_t cover_run_count(const cover *state);
// Of length 0 if the run is no candidate: a single opcode, or met only in checks.
fusion cover_run(const cover *state, size_t index);

void cover_change(cover *state, const fusion *changed, bool added);

// What adding `candidate` would save. The programs that gain most count only in part, so that a
// saving must be spread over programs to score well.
double cover_score(cover *state, const fusion *candidate);

// A quick, high estimate of the score, as things stood at the last cover_survey.
void cover_survey(cover *state);
double cover_estimate(const cover *state, const fusion *candidate);

// The share of a profile's dispatches that remain.
double cover_remaining(const cover *state, size_t profile);

// ---- choose.c ----

// Adds the best `count` fusions to `state`, or as many as save anything, and returns how many.
size_t fuse_choose(cover *state, fusion *chosen, size_t count);

#endif

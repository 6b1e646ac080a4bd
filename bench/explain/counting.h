// Counts a whole outside command under Callgrind, through its forks and execs.
//
// An image is what a process runs between two execs. Callgrind loses an image's counts at its exec,
// and hands them to the child at a fork, so it is told to write them out before either. The next
// image would overwrite that file, so Valgrind starts each through us, and we give it its own.
#ifndef BENCH_EXPLAIN_COUNTING_H
#define BENCH_EXPLAIN_COUNTING_H

#include "bench/base/allocate.h"
#include "vm/include/vmlab.h"

// The first argument with which Valgrind starts us.
#define LAUNCHER_FLAG "--tool=callgrind"

// counting_launcher.c: makes `folder`, with what the launcher needs.
bool simulation_prepare_launcher(const char *folder, vmlab_error *error);
// Appends the words that come before the command's own.
void simulation_add_launcher(word_list *words, const char *folder, bool with_caches);
// The same with caches, and with more `flags` for Callgrind, which end with NULL.
void simulation_add_tracing_launcher(word_list *words, const char *folder,
                                     const char *const *flags);
// What we do when we are started as the launcher. It returns only if it fails.
int simulation_launch(int count, char **words);

// counting_images.c: hands the text of each file of one run to `take`, and removes them. If they
// are not the whole truth, it gives false and `problem` says why; else `problem` is left as it is.
bool simulation_read_images(const char *folder, void (*take)(void *data, const char *dump),
                            void *data, char *problem, size_t size);
// The same, for the sum of one counter, or NAN.
double simulation_collect(const char *folder, const char *counter_name, char *problem, size_t size);

#endif

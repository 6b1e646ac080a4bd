// The C files of a folder.
#ifndef BENCH_GUEST_C_FOLDER_H
#define BENCH_GUEST_C_FOLDER_H

#include "bench/base/allocate.h"
#include "vm/include/vmlab.h"

// The paths of those directly in `folder` or, with `deeper`, in the folders beneath it, in the
// order of strcmp. Names that start with a dot, and those that a pattern of `excluded` matches, are
// not.
bool c_folder_list(const char *folder, bool deeper, const word_list *excluded, word_list *paths,
                   vmlab_error *error);

// How well the name of a file with a main function says that it is the folder's program: 2 for
// main.c, 1 for lua.c in lua/ or lua-5.4/src/, and else 0.
int c_folder_rank_main(const char *folder, const char *path);

#endif

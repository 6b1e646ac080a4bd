// Whole files, and a folder for temporary ones.
#ifndef BENCH_BASE_FILES_H
#define BENCH_BASE_FILES_H

#include <stdio.h>

#include "vm/include/vmlab.h"

// Everything up to the end, with a zero byte after it. The caller frees it. NULL with errno set.
char *files_read_at_most(const char *path, size_t most, size_t *size); // EFBIG past that
char *files_read(const char *path, size_t *size);

// Replaces `path` in one step, so that it holds the old contents or the new and never a part.
// Something that is no regular file, such as /dev/stdout, is written in place.
bool files_write(const char *path, const void *bytes, size_t size, vmlab_error *error);

// Whether files_write can be expected to work. Ask before the work whose result it is to hold.
bool files_can_write(const char *path, vmlab_error *error);

bool files_are_same(const char *path, const char *other_path);

// A new private folder under TMPDIR, or NULL.
char *files_make_scratch(vmlab_error *error);

// Removes the folder with its contents, and frees the name. Takes NULL.
void files_remove_scratch(char *folder);

#endif

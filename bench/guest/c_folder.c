#include "bench/guest/c_folder.h"

#include <ctype.h>
#include <errno.h>
#include <fnmatch.h>
#include <fts.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static int by_name(const FTSENT **one, const FTSENT **other) {
  return strcmp((*one)->fts_name, (*other)->fts_name);
}

// A pattern may match the name, the path as it was given, or the path within the folder.
static bool is_excluded(const word_list *patterns, const FTSENT *entry, size_t folder_length) {
  const char *within = entry->fts_path + folder_length;
  const char *spellings[] = {entry->fts_name, entry->fts_path, within + strspn(within, "/")};
  for (size_t i = 0; i < patterns->count; i++)
    for (size_t n = 0; n < COUNT_OF(spellings); n++)
      if (fnmatch(patterns->items[i], spellings[n], 0) == 0)
        return true;
  return false;
}

static bool is_c_file(const FTSENT *entry) {
  struct stat status;
  return fnmatch("*.c", entry->fts_name, 0) == 0 && stat(entry->fts_path, &status) == 0 &&
         S_ISREG(status.st_mode);
}

bool c_folder_list(const char *folder, bool deeper, const word_list *excluded, word_list *paths,
                   vmlab_error *error) {
  enum { MOST_FILES = 2000 }; // more is a mistake, such as naming the home folder
  char *roots[] = {(char *)folder, NULL};
  FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR | FTS_NOSTAT, by_name);
  int cause = walk ? 0 : errno;
  *paths = (word_list){0};
  for (FTSENT *entry; walk && paths->count <= MOST_FILES && (entry = fts_read(walk));) {
    if (entry->fts_level == 0) {
      cause = entry->fts_info == FTS_DNR ? entry->fts_errno : cause;
      continue;
    }
    bool is_passed = entry->fts_name[0] == '.' || is_excluded(excluded, entry, strlen(folder));
    if (entry->fts_info == FTS_D && (is_passed || !deeper))
      fts_set(walk, entry, FTS_SKIP);
    else if (!is_passed && (entry->fts_level > 1) == deeper && is_c_file(entry))
      word_list_add(paths, entry->fts_path);
  }
  if (walk)
    fts_close(walk);
  if (cause)
    return !vmlab_fail(error, VMLAB_MISUSE, "%s", strerror(cause));
  return paths->count <= MOST_FILES ||
         !vmlab_fail(error, VMLAB_LIMIT,
                     "it has over %d C files; name the program's own folder, or --exclude some",
                     MOST_FILES);
}

int c_folder_rank_main(const char *folder, const char *path) {
  const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
  if (strcmp(name, "main.c") == 0)
    return 2;
  size_t stem = strlen(name) - strlen(".c");
  char *whole = realpath(folder, NULL);
  int rank = 0;
  for (int up = 0; whole && up < 2 && strrchr(whole, '/'); up++) {
    char *slash = strrchr(whole, '/');
    if (strncasecmp(slash + 1, name, stem) == 0 && !isalpha((unsigned char)slash[1 + stem]))
      rank = 1;
    *slash = '\0';
  }
  free(whole);
  return rank;
}

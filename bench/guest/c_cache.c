// The cache is one flat folder. A product is named after its contents. A record is named after the
// command that made it, and lists the product, the diagnostics and the state of every input.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/guest/c_build.h"

enum { DAY = 24 * 60 * 60, DAYS_KEPT = 14 };

static char *digest_of(const void *bytes, size_t size) {
  XXH128_hash_t digest = XXH3_128bits(bytes, size);
  return format_text("%016" PRIx64 "%016" PRIx64, digest.high64, digest.low64);
}

static bool make_folders(char *path) {
  for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
    *slash = '\0';
    mkdir(path, S_IRWXU);
  }
  mkdir(path, S_IRWXU);
  return access(path, R_OK | W_OK | X_OK) == 0;
}

static void touch(const char *path) {
  utimensat(AT_FDCWD, path, NULL, 0);
}

// Once a day, removes the files that have long been out of use.
static void sweep(const c_cache *cache) {
  char *mark = format_text("%s/swept", cache->folder);
  struct stat status;
  time_t now = time(NULL);
  DIR *folder =
      stat(mark, &status) != 0 || now - status.st_mtime > DAY ? opendir(cache->folder) : NULL;
  if (folder) {
    int file = dirfd(folder);
    for (const struct dirent *entry; file >= 0 && (entry = readdir(folder));)
      if (fstatat(file, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
          S_ISREG(status.st_mode) && now - status.st_mtime > (time_t)DAYS_KEPT * DAY)
        unlinkat(file, entry->d_name, 0);
    closedir(folder);
    vmlab_error ignored;
    c_cache_write(cache, mark, "", 0, &ignored);
  }
  free(mark);
}

bool c_cache_open(c_cache *cache, vmlab_error *error) {
  const char *chosen = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
  *cache = (c_cache){0};
  if (chosen && *chosen == '/')
    cache->folder = format_text("%s/vmlab/c", chosen);
  else if (home && *home == '/')
    cache->folder = format_text("%s/.cache/vmlab/c", home);
  if (cache->folder && make_folders(cache->folder)) {
    sweep(cache);
    return true;
  }
  free(cache->folder);
  *cache = (c_cache){files_make_scratch(error), .is_scratch = true};
  return cache->folder != NULL;
}

void c_cache_close(c_cache *cache) {
  if (cache->is_scratch)
    files_remove_scratch(cache->folder);
  else
    free(cache->folder);
  *cache = (c_cache){0};
}

char *c_cache_name(const word_list *facts) {
  char *line = process_join(facts);
  char *name = digest_of(line, strlen(line));
  free(line);
  return name;
}

char *c_cache_temporary(const c_cache *cache) {
  static unsigned count;
  struct timespec now; // containers that share a cache may share a process's number too
  clock_gettime(CLOCK_REALTIME, &now);
  return format_text("%s/%d-%ld-%u.tmp", cache->folder, getpid(), now.tv_nsec, count++);
}

char *c_cache_stamp(const char *path) {
  struct stat status = {0};
  stat(path, &status);
  return format_text("%s %jd %jd.%ld", path, (intmax_t)status.st_size, (intmax_t)status.st_mtime,
                     status.st_mtim.tv_nsec);
}

// There is no wait for the disk, as in files_write: whatever is read back is checked.
bool c_cache_write(const c_cache *cache, const char *path, const void *bytes, size_t size,
                   vmlab_error *error) {
  char *temporary = c_cache_temporary(cache);
  FILE *stream = fopen(temporary, "wxe");
  bool written = stream && fwrite(bytes, 1, size, stream) == size;
  written = stream && fclose(stream) == 0 && written && rename(temporary, path) == 0;
  if (!written) {
    vmlab_fail(error, VMLAB_MISUSE, "cannot write in %s: %s; XDG_CACHE_HOME names another place",
               cache->folder, strerror(errno));
    unlink(temporary);
  }
  free(temporary);
  return written;
}

char *c_cache_keep(const c_cache *cache, const void *bytes, size_t size, vmlab_error *error) {
  char *name = digest_of(bytes, size);
  char *path = format_text("%s/%s", cache->folder, name);
  free(name);
  if (c_cache_write(cache, path, bytes, size, error))
    return path;
  free(path);
  return NULL;
}

// The digest of a file's contents, or "-" if it is no file.
static char *state_of(const char *path) {
  struct stat status;
  size_t size = 0;
  char *bytes =
      stat(path, &status) == 0 && S_ISREG(status.st_mode) ? files_read(path, &size) : NULL;
  char *state = bytes ? digest_of(bytes, size) : format_text("-");
  free(bytes);
  return state;
}

static bool is_in_state(const char *path, const char *expected) {
  char *state = state_of(path);
  bool same = strcmp(state, expected) == 0;
  free(state);
  return same;
}

// A record's fields end with zero bytes: the digest of the rest, the product's name or nothing, the
// diagnostics, and then for each input 'r' (read) or 's' (sought) with its path, and its state.
static bool read_record(const c_cache *cache, const char *record, size_t size, c_outcome *outcome) {
  const char *end = record + size, *product = record + strlen(record) + 1;
  char *digest = product < end ? digest_of(product, (size_t)(end - product)) : NULL;
  bool holds = digest && strcmp(digest, record) == 0;
  free(digest);
  if (!holds)
    return false;
  const char *diagnostics = product + strlen(product) + 1;
  outcome->diagnostics = format_text("%s", diagnostics);
  for (const char *input = diagnostics + strlen(diagnostics) + 1; input < end;) {
    const char *state = input + strlen(input) + 1;
    if (!is_in_state(input + 1, state))
      return false;
    if (*input == 'r')
      word_list_add(&outcome->read, input + 1);
    input = state + strlen(state) + 1;
  }
  outcome->product = *product ? format_text("%s/%s", cache->folder, product) : NULL;
  return !outcome->product || is_in_state(outcome->product, product);
}

bool c_cache_recall(const c_cache *cache, const char *name, c_outcome *outcome) {
  char *path = format_text("%s/%s.record", cache->folder, name);
  size_t size = 0;
  char *record = files_read(path, &size);
  *outcome = (c_outcome){0};
  bool found = record && read_record(cache, record, size, outcome);
  if (!found)
    c_outcome_free(outcome);
  if (found)
    touch(path);
  if (outcome->product)
    touch(outcome->product);
  free(record);
  free(path);
  return found;
}

// False if we cannot tell in which state the tool found the file.
static bool write_input(FILE *record, char kind, const char *path, struct timespec began) {
  char *state = state_of(path);
  fprintf(record, "%c%s%c%s%c", kind, path, 0, state, 0);
  bool is_there = *state != '-';
  free(state);
  struct stat status;
  if (!is_there || stat(path, &status) != 0)
    return !is_there && kind == 's';
  return status.st_ctim.tv_sec != began.tv_sec ? status.st_ctim.tv_sec < began.tv_sec
                                               : status.st_ctim.tv_nsec < began.tv_nsec;
}

void c_cache_remember(const c_cache *cache, const char *name, const c_outcome *outcome,
                      const word_list *sought, struct timespec began) {
  enum { DIGEST_FIELD = 33 };
  char *bytes = NULL;
  size_t size = 0;
  FILE *record = open_memstream(&bytes, &size);
  if (!record)
    return;
  fprintf(record, "%*s%s%c%s%c", DIGEST_FIELD, "",
          outcome->product ? strrchr(outcome->product, '/') + 1 : "", 0, outcome->diagnostics, 0);
  bool is_sure = true;
  for (size_t i = 0; i < outcome->read.count; i++)
    is_sure &= write_input(record, 'r', outcome->read.items[i], began);
  for (size_t i = 0; i < sought->count; i++)
    is_sure &= write_input(record, 's', sought->items[i], began);
  if (fclose(record) == 0 && is_sure) {
    char *digest = digest_of(bytes + DIGEST_FIELD, size - DIGEST_FIELD);
    char *path = format_text("%s/%s.record", cache->folder, name);
    memcpy(bytes, digest, DIGEST_FIELD);
    vmlab_error ignored;
    c_cache_write(cache, path, bytes, size, &ignored);
    free(path);
    free(digest);
  }
  free(bytes);
}

void c_outcome_free(c_outcome *outcome) {
  free(outcome->product);
  free(outcome->diagnostics);
  word_list_free(&outcome->read);
  *outcome = (c_outcome){0};
}

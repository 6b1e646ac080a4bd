#include "bench/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/allocate.h"

char *files_read_at_most(const char *path, size_t most, size_t *size) {
  int file = open(path, O_RDONLY | O_CLOEXEC);
  struct stat status;
  if (file < 0)
    return NULL;
  size_t expected = fstat(file, &status) == 0 ? (size_t)status.st_size : 0; // 0 for a pipe
  char *bytes = NULL;
  ssize_t got = 1;
  *size = 0;
  for (size_t capacity = 0; got > 0 && *size <= most && expected <= most;) {
    if (*size == capacity)
      bytes = reallocate(bytes, (capacity = (capacity ? 2 * capacity : expected) + 4096) + 1, 1);
    got = read(file, bytes + *size, capacity - *size);
    *size += got > 0 ? (size_t)got : 0;
  }
  int cause = got < 0 ? errno : EFBIG;
  close(file);
  if (got == 0) {
    bytes[*size] = '\0';
    return bytes;
  }
  free(bytes);
  errno = cause;
  return NULL;
}

char *files_read(const char *path, size_t *size) {
  return files_read_at_most(path, SIZE_MAX, size);
}

static bool cannot_write(const char *path, int cause, vmlab_error *error) {
  vmlab_fail(error, VMLAB_MISUSE, "cannot write %s: %s", path, strerror(cause));
  return false;
}

// Writes and closes `file`.
static bool fill(int file, const char *bytes, size_t size, bool durable) {
  if (file < 0)
    return false;
  ssize_t written = 0;
  for (size_t done = 0; done < size && written >= 0; done += (size_t)written)
    written = write(file, bytes + done, size - done);
  bool filled = written >= 0 && (!durable || fsync(file) == 0);
  return close(file) == 0 && filled;
}

// A link stays a link: it is its target that is replaced.
static char *resolve(const char *path) {
  char *target = realpath(path, NULL);
  return target ? target : format_text("%s", path);
}

bool files_write(const char *path, const void *bytes, size_t size, vmlab_error *error) {
  struct stat status;
  bool exists = stat(path, &status) == 0;
  if (exists && !S_ISREG(status.st_mode))
    return fill(open(path, O_WRONLY | O_CLOEXEC), bytes, size, false) ||
           cannot_write(path, errno, error);
  char *target = resolve(path);
  char *temporary = format_text("%s.%d.tmp", target, getpid());
  int file = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                  exists ? status.st_mode & ACCESSPERMS : DEFFILEMODE);
  bool written = fill(file, bytes, size, true) && rename(temporary, target) == 0;
  if (!written)
    cannot_write(path, errno, error);
  if (!written && file >= 0)
    unlink(temporary);
  free(temporary);
  free(target);
  return written;
}

bool files_can_write(const char *path, vmlab_error *error) {
  struct stat status;
  bool exists = stat(path, &status) == 0;
  if (!*path)
    return cannot_write("''", ENOENT, error);
  if ((exists && S_ISDIR(status.st_mode)) || path[strlen(path) - 1] == '/')
    return cannot_write(path, EISDIR, error);
  if (exists ? access(path, W_OK) != 0 : errno != ENOENT)
    return cannot_write(path, errno, error);
  if (exists && !S_ISREG(status.st_mode))
    return true;
  char *target = resolve(path);
  bool writable = access(dirname(target), W_OK | X_OK) == 0 || cannot_write(path, errno, error);
  free(target);
  return writable;
}

bool files_are_same(const char *path, const char *other_path) {
  struct stat one;
  struct stat other;
  return stat(path, &one) == 0 && stat(other_path, &other) == 0 && one.st_dev == other.st_dev &&
         one.st_ino == other.st_ino;
}

char *files_make_scratch(vmlab_error *error) {
  const char *parent = getenv("TMPDIR");
  parent = parent && *parent ? parent : "/tmp";
  char *folder = format_text("%s/vmlab-XXXXXX", parent);
  if (mkdtemp(folder))
    return folder;
  vmlab_fail(error, VMLAB_MISUSE, "cannot make a folder in %s: %s", parent, strerror(errno));
  free(folder);
  return NULL;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
  (void)status, (void)kind, (void)walk;
  remove(path);
  return 0;
}

void files_remove_scratch(char *folder) {
  enum { OPEN_FOLDERS = 8 };
  if (folder)
    nftw(folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
  free(folder);
}

// The kernel is only ever given one component at a time, never `..`, and never follows a link.
// openat2 could do this for opening, but old kernels and Valgrind lack it, and one path that always
// runs is better tested than two.
#include "vm/wasi/resolve.h"

#include <fcntl.h>
#include <unistd.h>

enum { MAX_DEPTH = 256, MAX_LINKS = 40 };

typedef struct {
  int directories[MAX_DEPTH]; // the way back for `..`; the first is the caller's
  int depth;
  int links;
  char path[PATH_MAX];
  char *rest;
} walk;

int wasi_read_path(const wasi_call *call, int argument, char path[PATH_MAX]) {
  size_t length = wasi_u32(call, argument + 1);
  const uint8_t *text = wasi_bytes(call, argument, length);
  if (!text)
    return EFAULT;
  if (length >= PATH_MAX)
    return ENAMETOOLONG;
  if (memchr(text, 0, length))
    return EINVAL;
  memcpy(path, text, length);
  path[length] = 0;
  return length ? 0 : ENOENT;
}

static int take_component(walk *way, wasi_entry *entry) {
  way->rest += strspn(way->rest, "/");
  size_t length = strcspn(way->rest, "/");
  if (length > NAME_MAX)
    return ENAMETOOLONG;
  memcpy(entry->name, way->rest, length);
  entry->name[length] = 0;
  way->rest += length;
  entry->trailing_slash = *way->rest == '/';
  return 0;
}

// Puts a link's target in front of the components that are left.
static int splice_link(walk *way, const char *target, size_t length) {
  size_t rest_size = strlen(way->rest) + 1;
  if (length == 0)
    return ENOENT;
  if (target[0] == '/')
    return ERROR_NOT_CAPABLE;
  if (++way->links > MAX_LINKS)
    return ELOOP;
  if (length + rest_size > PATH_MAX)
    return ENAMETOOLONG;
  memmove(way->path + length, way->rest, rest_size);
  memcpy(way->path, target, length);
  way->rest = way->path;
  return 0;
}

static int descend(walk *way, const char *name) {
  if (strcmp(name, ".") == 0)
    return 0;
  if (way->depth + 1 == MAX_DEPTH)
    return ENAMETOOLONG;
  int directory =
      openat(way->directories[way->depth], name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  if (directory >= 0)
    way->directories[++way->depth] = directory;
  return wasi_outcome(directory);
}

// Ends with the last component in `entry`, and its directory innermost in `way`.
static int walk_path(walk *way, link_rule rule, wasi_entry *entry) {
  for (;;) {
    int error = take_component(way, entry);
    if (error)
      return error;
    if (strcmp(entry->name, "..") == 0) {
      if (way->depth == 0)
        return ERROR_NOT_CAPABLE;
      close(way->directories[way->depth--]);
      entry->name[1] = 0;
    }
    bool is_last = way->rest[strspn(way->rest, "/")] == 0;
    if (is_last && rule == LINK_IS_THE_ENTRY)
      return 0;
    char target[PATH_MAX];
    ssize_t length = -1;
    if (rule == LINK_IS_FOLLOWED || entry->trailing_slash)
      length = readlinkat(way->directories[way->depth], entry->name, target, sizeof target);
    if (length < 0 && is_last)
      return 0;
    error = length < 0 ? descend(way, entry->name) : splice_link(way, target, (size_t)length);
    if (error)
      return error;
  }
}

static int settle(int directory, link_rule rule, wasi_entry *entry) {
  struct stat status;
  if (entry->trailing_slash && rule == LINK_IS_THE_ENTRY)
    memcpy(entry->name + strlen(entry->name), "/", sizeof "/");
  else if (entry->trailing_slash &&
           fstatat(directory, entry->name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           !S_ISDIR(status.st_mode))
    return ENOTDIR;
  entry->directory = fcntl(directory, F_DUPFD_CLOEXEC, 0);
  return wasi_outcome(entry->directory);
}

int wasi_resolve(const wasi_call *call, int directory_argument, int path_argument, link_rule rule,
                 wasi_entry *entry) {
  entry->directory = -1;
  walk way = {.directories = {wasi_owned(call, directory_argument)}};
  if (way.directories[0] < 0)
    return EBADF;
  int error = wasi_read_path(call, path_argument, way.path);
  if (error)
    return error;
  if (way.path[0] == '/')
    return ERROR_NOT_CAPABLE;
  way.rest = way.path;
  error = walk_path(&way, rule, entry);
  if (!error)
    error = settle(way.directories[way.depth], rule, entry);
  while (way.depth > 0)
    close(way.directories[way.depth--]);
  return error;
}

int wasi_leave(wasi_entry *entry, int error) {
  if (entry->directory >= 0)
    close(entry->directory);
  return error;
}

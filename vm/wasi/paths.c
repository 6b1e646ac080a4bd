// WASI: opening, making, linking and removing files beneath a directory.
#include "vm/wasi/resolve.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

enum { OPEN_CREATE = 1, OPEN_DIRECTORY = 2, OPEN_EXCLUSIVE = 4, OPEN_TRUNCATE = 8 };

static int open_flags(uint32_t flags, uint64_t rights, bool trailing_slash) {
  bool directory = (flags & OPEN_DIRECTORY) || trailing_slash;
  int access = O_RDONLY;
  if (rights & RIGHT_WRITE)
    access = rights & RIGHT_READ ? O_RDWR : O_WRONLY;
  return access | (directory ? O_DIRECTORY : 0) |
         (flags & OPEN_CREATE && !directory ? O_CREAT : 0) | (flags & OPEN_EXCLUSIVE ? O_EXCL : 0) |
         (flags & OPEN_TRUNCATE ? O_TRUNC : 0);
}

static wasi_descriptor describe_opened(const wasi_call *call, int host, uint64_t rights) {
  struct stat status;
  bool is_directory = fstat(host, &status) == 0 && S_ISDIR(status.st_mode);
  uint64_t dropped = wasi_descriptor_of(call, 0)->dropped_inherited_rights;
  return (wasi_descriptor){.kind = DESCRIPTOR_OWNED,
                           .host = host,
                           .rights = is_directory ? rights & ~RIGHTS_OF_FILES_ONLY : rights,
                           .is_directory = is_directory,
                           .dropped_rights = dropped,
                           .dropped_inherited_rights = dropped};
}

static int path_open(const wasi_call *call) {
  uint8_t *result = wasi_bytes(call, 8, 4);
  if (!result)
    return EFAULT;
  uint32_t how = wasi_u32(call, 4);
  if (wasi_has_dropped(call, 0,
                       (how & OPEN_CREATE ? RIGHT_PATH_CREATE_FILE : 0) |
                           (how & OPEN_TRUNCATE ? RIGHT_PATH_SET_SIZE : 0)))
    return ERROR_NOT_CAPABLE;
  wasi_entry entry;
  int error = wasi_resolve(call, 0, 2, wasi_link_rule(call, 1), &entry);
  if (error)
    return error;
  if (entry.trailing_slash && (how & OPEN_CREATE))
    return wasi_leave(&entry, EISDIR);
  uint64_t rights = wasi_u64(call, 5) & RIGHTS_ALL;
  int flags = open_flags(how, rights, entry.trailing_slash) | wasi_host_flags(wasi_u32(call, 7)) |
              O_NOFOLLOW | O_NOCTTY | O_CLOEXEC;
  int host = openat(entry.directory, entry.name, flags, 0666);
  // Some libraries ask for every right, whatever they open. Without the right to list, it is meant.
  if (host < 0 && errno == EISDIR && (flags & O_DIRECTORY) && (rights & RIGHT_READ_DIRECTORY))
    host = openat(entry.directory, entry.name, flags & ~O_ACCMODE);
  error = wasi_leave(&entry, wasi_outcome(host));
  if (host < 0)
    return error;
  uint32_t number;
  error = wasi_add_descriptor(call->state, describe_opened(call, host, rights), &number);
  wasi_store(result, 4, number);
  return error;
}

static int path_create_directory(const wasi_call *call) {
  wasi_entry entry;
  int error = wasi_resolve(call, 0, 1, LINK_IS_THE_ENTRY, &entry);
  return error ? error
               : wasi_leave(&entry, wasi_outcome(mkdirat(entry.directory, entry.name, 0777)));
}

static int remove_entry(const wasi_call *call, int flags) {
  wasi_entry entry;
  int error = wasi_resolve(call, 0, 1, LINK_IS_THE_ENTRY, &entry);
  if (error)
    return error;
  return wasi_leave(&entry, wasi_outcome(unlinkat(entry.directory, entry.name, flags)));
}

static int path_remove_directory(const wasi_call *call) {
  return remove_entry(call, AT_REMOVEDIR);
}
static int path_unlink_file(const wasi_call *call) {
  return remove_entry(call, 0);
}

static int path_rename(const wasi_call *call) {
  wasi_entry from, to;
  if (wasi_has_dropped(call, 3, RIGHT_PATH_RENAME_TARGET))
    return ERROR_NOT_CAPABLE;
  int error = wasi_resolve(call, 0, 1, LINK_IS_THE_ENTRY, &from);
  if (error)
    return error;
  error = wasi_resolve(call, 3, 4, LINK_IS_THE_ENTRY, &to);
  if (!error)
    error = wasi_outcome(renameat(from.directory, from.name, to.directory, to.name));
  return wasi_leave(&from, wasi_leave(&to, error));
}

static int path_link(const wasi_call *call) {
  wasi_entry from, to;
  if (wasi_has_dropped(call, 4, RIGHT_PATH_LINK_TARGET))
    return ERROR_NOT_CAPABLE;
  int error = wasi_resolve(call, 0, 2, wasi_link_rule(call, 1), &from);
  if (error)
    return error;
  error = wasi_resolve(call, 4, 5, LINK_IS_THE_ENTRY, &to);
  if (!error)
    error = wasi_outcome(linkat(from.directory, from.name, to.directory, to.name, 0));
  return wasi_leave(&from, wasi_leave(&to, error));
}

static int path_symlink(const wasi_call *call) {
  char target[PATH_MAX];
  int error = wasi_read_path(call, 0, target);
  if (error)
    return error;
  if (target[0] == '/' || wasi_has_dropped(call, 2, RIGHT_PATH_SYMLINK))
    return ERROR_NOT_CAPABLE;
  wasi_entry entry;
  error = wasi_resolve(call, 2, 3, LINK_IS_THE_ENTRY, &entry);
  if (error)
    return error;
  return wasi_leave(&entry, wasi_outcome(symlinkat(target, entry.directory, entry.name)));
}

static int path_readlink(const wasi_call *call) {
  size_t capacity = wasi_u32(call, 4);
  uint8_t *buffer = wasi_bytes(call, 3, capacity), *result = wasi_bytes(call, 5, 4);
  if (!buffer || !result)
    return EFAULT;
  wasi_entry entry;
  int error = wasi_resolve(call, 0, 1, LINK_STAYS, &entry);
  if (error)
    return error;
  ssize_t length = readlinkat(entry.directory, entry.name, (char *)buffer, capacity);
  if (length >= 0)
    wasi_store(result, 4, (uint64_t)length);
  return wasi_leave(&entry, wasi_outcome(length));
}

const wasi_function wasi_path_functions[] = {
    {"path_open", "iiiiiIIii:i", path_open, RIGHT_PATH_OPEN},
    {"path_create_directory", "iii:i", path_create_directory, RIGHT_PATH_CREATE_DIRECTORY},
    {"path_remove_directory", "iii:i", path_remove_directory, RIGHT_PATH_REMOVE_DIRECTORY},
    {"path_unlink_file", "iii:i", path_unlink_file, RIGHT_PATH_UNLINK},
    {"path_rename", "iiiiii:i", path_rename, RIGHT_PATH_RENAME_SOURCE},
    {"path_link", "iiiiiii:i", path_link, RIGHT_PATH_LINK_SOURCE},
    {"path_symlink", "iiiii:i", path_symlink, 0},
    {"path_readlink", "iiiiii:i", path_readlink, RIGHT_PATH_READ_LINK},
    {0},
};

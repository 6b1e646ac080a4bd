// WASI: the types, sizes and times of files, and the entries of directories.
#include "vm/wasi/resolve.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

uint8_t wasi_file_type(mode_t mode) {
  enum {
    UNKNOWN,
    BLOCK_DEVICE,
    CHARACTER_DEVICE,
    DIRECTORY,
    REGULAR_FILE,
    DATAGRAM_SOCKET,
    STREAM_SOCKET,
    SYMBOLIC_LINK
  };
  switch (mode & S_IFMT) {
  case S_IFBLK:
    return BLOCK_DEVICE;
  case S_IFCHR:
    return CHARACTER_DEVICE;
  case S_IFDIR:
    return DIRECTORY;
  case S_IFREG:
    return REGULAR_FILE;
  case S_IFLNK:
    return SYMBOLIC_LINK;
  default:
    return UNKNOWN;
  }
}

int wasi_stat_descriptor(const wasi_state *state, const wasi_descriptor *descriptor,
                         struct stat *status) {
  *status = (struct stat){.st_mode = S_IFIFO, .st_nlink = 1};
  if (!descriptor)
    return EBADF;
  if (descriptor->kind == DESCRIPTOR_SINK)
    return 0;
  if (descriptor->kind != DESCRIPTOR_REPLAYED)
    return wasi_outcome(fstat(descriptor->host, status));
  status->st_mode = S_IFREG;
  status->st_size = (off_t)state->options.input_size;
  return 0;
}

static int write_status(const wasi_call *call, int argument, const struct stat *status) {
  // `wasi_unstable` has a 32-bit link count, which moves the fields after it.
  size_t link_width = call->unstable ? 4 : 8, tail = 16 + 2 * link_width;
  uint8_t *result = wasi_bytes(call, argument, tail + 32);
  if (!result)
    return EFAULT;
  wasi_store(result, 8, status->st_dev);
  wasi_store(result + 8, 8, status->st_ino);
  wasi_store(result + 16, link_width, wasi_file_type(status->st_mode));
  wasi_store(result + 16 + link_width, link_width, status->st_nlink);
  wasi_store(result + tail, 8, (uint64_t)status->st_size);
  wasi_store(result + tail + 8, 8, wasi_nanoseconds(status->st_atim));
  wasi_store(result + tail + 16, 8, wasi_nanoseconds(status->st_mtim));
  wasi_store(result + tail + 24, 8, wasi_nanoseconds(status->st_ctim));
  return 0;
}

static int fd_filestat_get(const wasi_call *call) {
  struct stat status;
  int error = wasi_stat_descriptor(call->state, wasi_descriptor_of(call, 0), &status);
  return error ? error : write_status(call, 1, &status);
}

static int path_filestat_get(const wasi_call *call) {
  wasi_entry entry;
  int error = wasi_resolve(call, 0, 2, wasi_link_rule(call, 1), &entry);
  if (error)
    return error;
  struct stat status;
  error = wasi_outcome(fstatat(entry.directory, entry.name, &status, AT_SYMLINK_NOFOLLOW));
  return wasi_leave(&entry, error ? error : write_status(call, 4, &status));
}

// Reads three arguments: the times of access and of change, and two flag bits for each.
static bool read_times(const wasi_call *call, int argument, struct timespec times[2]) {
  enum { GIVEN = 1, NOW = 2 };
  for (int which = 0; which < 2; which++) {
    uint32_t flags = wasi_u32(call, argument + 2) >> 2 * which & (GIVEN | NOW);
    if (flags == (GIVEN | NOW))
      return false;
    times[which] = wasi_timespec(wasi_u64(call, argument + which));
    if (flags != GIVEN)
      times[which].tv_nsec = flags == NOW ? UTIME_NOW : UTIME_OMIT;
  }
  return true;
}

static int fd_filestat_set_times(const wasi_call *call) {
  struct timespec times[2];
  return read_times(call, 1, times) ? wasi_outcome(futimens(wasi_owned(call, 0), times)) : EINVAL;
}

static int path_filestat_set_times(const wasi_call *call) {
  struct timespec times[2];
  if (!read_times(call, 4, times))
    return EINVAL;
  wasi_entry entry;
  int error = wasi_resolve(call, 0, 2, wasi_link_rule(call, 1), &entry);
  if (error)
    return error;
  error = wasi_outcome(utimensat(entry.directory, entry.name, times, AT_SYMLINK_NOFOLLOW));
  return wasi_leave(&entry, error);
}

// Writes as much of the entry as fits: a full buffer tells the guest that there is more.
static size_t write_entry(const struct dirent64 *entry, uint8_t *buffer, size_t room) {
  enum { HEADER_SIZE = 24 };
  uint8_t record[HEADER_SIZE + NAME_MAX];
  size_t length = strnlen(entry->d_name, NAME_MAX);
  wasi_store(record, 8, (uint64_t)entry->d_off);
  wasi_store(record + 8, 8, entry->d_ino);
  wasi_store(record + 16, 4, length);
  wasi_store(record + 20, 4, wasi_file_type(DTTOIF(entry->d_type)));
  memcpy(record + HEADER_SIZE, entry->d_name, length);
  size_t size = HEADER_SIZE + length < room ? HEADER_SIZE + length : room;
  memcpy(buffer, record, size);
  return size;
}

// Cookies are the kernel's own offsets, so a guest may delete entries while it lists them.
static int fd_readdir(const wasi_call *call) {
  size_t capacity = wasi_u32(call, 2), used = 0;
  uint8_t *buffer = wasi_bytes(call, 1, capacity), *result = wasi_bytes(call, 4, 4);
  if (!buffer || !result)
    return EFAULT;
  int host = wasi_owned(call, 0);
  if (lseek(host, (off_t)wasi_u64(call, 3), SEEK_SET) < 0)
    return errno;
  _Alignas(struct dirent64) char entries[4096];
  ssize_t size = 1;
  while (used < capacity && size > 0) {
    size = getdents64(host, entries, sizeof entries);
    for (ssize_t at = 0; at < size && used < capacity;) {
      const struct dirent64 *entry = (const struct dirent64 *)(entries + at);
      used += write_entry(entry, buffer + used, capacity - used);
      at += entry->d_reclen;
    }
  }
  wasi_store(result, 4, used);
  return wasi_outcome(size);
}

const wasi_function wasi_status_functions[] = {
    {"fd_filestat_get", "ii:i", fd_filestat_get, RIGHT_GET_STATUS},
    {"path_filestat_get", "iiiii:i", path_filestat_get, RIGHT_PATH_GET_STATUS},
    {"fd_filestat_set_times", "iIIi:i", fd_filestat_set_times, RIGHT_SET_TIMES},
    {"path_filestat_set_times", "iiiiIIi:i", path_filestat_set_times, RIGHT_PATH_SET_TIMES},
    {"fd_readdir", "iiiIi:i", fd_readdir, RIGHT_READ_DIRECTORY},
    {0},
};

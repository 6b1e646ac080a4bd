// WASI: the guest's table of descriptors, and their flags.
#include "vm/wasi/call.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

wasi_descriptor *wasi_descriptor_at(const wasi_state *state, uint32_t number) {
  if (number >= state->descriptor_count || state->descriptors[number].kind == DESCRIPTOR_CLOSED)
    return NULL;
  return &state->descriptors[number];
}

int wasi_owned(const wasi_call *call, int argument) {
  const wasi_descriptor *descriptor = wasi_descriptor_of(call, argument);
  return descriptor && descriptor->kind == DESCRIPTOR_OWNED ? descriptor->host : -1;
}

void wasi_close_descriptor(wasi_descriptor *descriptor) {
  if (descriptor->kind == DESCRIPTOR_OWNED)
    close(descriptor->host);
  *descriptor = (wasi_descriptor){.kind = DESCRIPTOR_CLOSED};
}

int wasi_add_descriptor(wasi_state *state, wasi_descriptor descriptor, uint32_t *number) {
  *number = 0;
  while (wasi_descriptor_at(state, *number))
    ++*number;
  if (*number == state->descriptor_count) {
    wasi_descriptor *grown = reallocarray(state->descriptors, (size_t)*number + 1, sizeof *grown);
    if (!grown) {
      wasi_close_descriptor(&descriptor);
      return ENOMEM;
    }
    state->descriptors = grown;
    state->descriptor_count++;
  }
  state->descriptors[*number] = descriptor;
  return 0;
}

static int fd_close(const wasi_call *call) {
  wasi_descriptor *descriptor = wasi_descriptor_of(call, 0);
  if (!descriptor)
    return EBADF;
  wasi_close_descriptor(descriptor);
  return 0;
}

static int fd_renumber(const wasi_call *call) {
  wasi_descriptor *from = wasi_descriptor_of(call, 0);
  wasi_descriptor *to = wasi_descriptor_of(call, 1);
  if (!from || !to)
    return EBADF;
  if (from != to) {
    wasi_close_descriptor(to);
    *to = *from;
    *from = (wasi_descriptor){.kind = DESCRIPTOR_CLOSED};
  }
  return 0;
}

static const char *preopened_name(const wasi_call *call) {
  const wasi_descriptor *descriptor = wasi_descriptor_of(call, 0);
  return descriptor ? descriptor->preopened_name : NULL;
}

static int fd_prestat_get(const wasi_call *call) {
  const char *name = preopened_name(call);
  uint8_t *result = wasi_bytes(call, 1, 8);
  if (!name)
    return EBADF;
  if (!result)
    return EFAULT;
  wasi_store(result, 4, 0); // a directory
  wasi_store(result + 4, 4, strlen(name));
  return 0;
}

static int fd_prestat_dir_name(const wasi_call *call) {
  const char *name = preopened_name(call);
  uint8_t *result = wasi_bytes(call, 1, wasi_u32(call, 2));
  if (!name)
    return EBADF;
  if (!result)
    return EFAULT;
  size_t length = strlen(name);
  if (length > wasi_u32(call, 2))
    return ENAMETOOLONG;
  memcpy(result, name, length); // NOLINT(bugprone-not-null-terminated-result): WASI has no zero
  return 0;
}

// The host's flag for each bit of WASI's `fdflags`.
static const int host_flags[] = {O_APPEND, O_DSYNC, O_NONBLOCK, O_RSYNC, O_SYNC};
enum { FLAG_COUNT = sizeof host_flags / sizeof host_flags[0] };

int wasi_host_flags(uint32_t descriptor_flags) {
  int flags = 0;
  for (int bit = 0; bit < FLAG_COUNT; bit++)
    flags |= descriptor_flags >> bit & 1 ? host_flags[bit] : 0;
  return flags;
}

static uint32_t guest_flags(const wasi_descriptor *descriptor) {
  int flags = descriptor->kind == DESCRIPTOR_OWNED ? fcntl(descriptor->host, F_GETFL) : 0;
  uint32_t result = 0;
  for (int bit = 0; bit < FLAG_COUNT; bit++)
    result |= (uint32_t)((flags & host_flags[bit]) == host_flags[bit]) << bit;
  return result;
}

static uint64_t own_rights(const wasi_descriptor *descriptor, mode_t mode) {
  // A guest's isatty looks for a character device that cannot seek.
  bool terminal = S_ISCHR(mode) && isatty(descriptor->host);
  return descriptor->rights & ~descriptor->dropped_rights &
         ~(uint64_t)(terminal ? RIGHT_SEEK | RIGHT_TELL : 0);
}

static uint64_t inherited_rights(const wasi_descriptor *descriptor, mode_t mode) {
  return S_ISDIR(mode) ? RIGHTS_ALL & ~descriptor->dropped_inherited_rights : 0;
}

static int fd_fdstat_get(const wasi_call *call) {
  const wasi_descriptor *descriptor = wasi_descriptor_of(call, 0);
  uint8_t *result = wasi_bytes(call, 1, 24);
  if (!result)
    return EFAULT;
  struct stat status;
  int error = wasi_stat_descriptor(call->state, descriptor, &status);
  if (error)
    return error;
  wasi_store(result, 2, wasi_file_type(status.st_mode));
  wasi_store(result + 2, 6, guest_flags(descriptor));
  wasi_store(result + 8, 8, own_rights(descriptor, status.st_mode));
  wasi_store(result + 16, 8, inherited_rights(descriptor, status.st_mode));
  return 0;
}

static int fd_fdstat_set_rights(const wasi_call *call) {
  wasi_descriptor *descriptor = wasi_descriptor_of(call, 0);
  struct stat status;
  int error = wasi_stat_descriptor(call->state, descriptor, &status);
  if (error)
    return error;
  uint64_t own = own_rights(descriptor, status.st_mode);
  uint64_t inherited = inherited_rights(descriptor, status.st_mode);
  if ((wasi_u64(call, 1) & ~own) || (wasi_u64(call, 2) & ~inherited))
    return ERROR_NOT_CAPABLE;
  descriptor->dropped_rights |= own & ~wasi_u64(call, 1);
  descriptor->dropped_inherited_rights |= inherited & ~wasi_u64(call, 2);
  return 0;
}

static int fd_fdstat_set_flags(const wasi_call *call) {
  if (wasi_owned(call, 0) < 0 && wasi_descriptor_of(call, 0))
    return ENOTSUP;
  return wasi_outcome(fcntl(wasi_owned(call, 0), F_SETFL, wasi_host_flags(wasi_u32(call, 1))));
}

const wasi_function wasi_descriptor_functions[] = {
    {"fd_close", "i:i", fd_close, 0},
    {"fd_renumber", "ii:i", fd_renumber, 0},
    {"fd_prestat_get", "ii:i", fd_prestat_get, 0},
    {"fd_prestat_dir_name", "iii:i", fd_prestat_dir_name, 0},
    {"fd_fdstat_get", "ii:i", fd_fdstat_get, 0},
    {"fd_fdstat_set_flags", "ii:i", fd_fdstat_set_flags, RIGHT_SET_FLAGS},
    {"fd_fdstat_set_rights", "iII:i", fd_fdstat_set_rights, 0},
    {0},
};

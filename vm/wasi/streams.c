// WASI: reading, writing and seeking.
#include "vm/wasi/call.h"

#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

// A call with more buffers than this is a short read or write, which the guest must expect anyway.
enum { MAX_BUFFERS = 64 };

typedef struct {
  struct iovec buffers[MAX_BUFFERS];
  int count;
  bool writing;
  const uint64_t *offset; // NULL uses and moves the descriptor's position
} transfer;

static int gather_buffers(const wasi_call *call, transfer *job) {
  size_t count = wasi_u32(call, 2), room = INT32_MAX; // the total must fit the guest's ssize_t
  const uint8_t *list = wasi_bytes(call, 1, 8 * count);
  if (!list)
    return EFAULT;
  for (size_t index = 0; index < count && job->count < MAX_BUFFERS; index++) {
    size_t size = wasi_load(list + 8 * index + 4, 4);
    uint8_t *bytes = wasi_bytes_at(call, (uint32_t)wasi_load(list + 8 * index, 4), size);
    if (!bytes)
      return EFAULT;
    size = size < room ? size : room;
    room -= size;
    if (size > 0)
      job->buffers[job->count++] = (struct iovec){bytes, size};
  }
  return 0;
}

static ssize_t read_replayed(wasi_state *state, const transfer *job) {
  uint64_t start = job->offset ? *job->offset : state->input_position, position = start;
  for (int index = 0; index < job->count && position < state->options.input_size; index++) {
    size_t left = state->options.input_size - position, wanted = job->buffers[index].iov_len;
    size_t size = wanted < left ? wanted : left;
    memcpy(job->buffers[index].iov_base, (const uint8_t *)state->options.input + position, size);
    position += size;
  }
  if (!job->offset)
    state->input_position = position;
  return (ssize_t)(position - start);
}

static ssize_t write_to_sink(const wasi_state *state, int stream, const transfer *job) {
  size_t total = 0;
  for (int index = 0; index < job->count; index++) {
    const struct iovec *buffer = &job->buffers[index];
    state->options.output(state->options.output_data, stream, buffer->iov_base, buffer->iov_len);
    total += buffer->iov_len;
  }
  return (ssize_t)total;
}

static ssize_t transfer_on_host(int host, const transfer *job) {
  if (job->offset)
    return (job->writing ? pwritev : preadv)(host, job->buffers, job->count, (off_t)*job->offset);
  return (job->writing ? writev : readv)(host, job->buffers, job->count);
}

static int run_transfer(const wasi_call *call, bool writing, const uint64_t *offset) {
  const wasi_descriptor *descriptor = wasi_descriptor_of(call, 0);
  if (descriptor && descriptor->is_directory && !writing)
    return EISDIR;
  if (!descriptor || !(descriptor->rights & (writing ? RIGHT_WRITE : RIGHT_READ)))
    return EBADF;
  if (offset && descriptor->kind == DESCRIPTOR_SINK)
    return ESPIPE;
  transfer job = {.writing = writing, .offset = offset};
  uint8_t *result = wasi_bytes(call, offset ? 4 : 3, 4);
  if (!result || gather_buffers(call, &job) != 0)
    return EFAULT;
  ssize_t moved;
  if (descriptor->kind == DESCRIPTOR_REPLAYED)
    moved = read_replayed(call->state, &job);
  else if (descriptor->kind == DESCRIPTOR_SINK)
    moved = write_to_sink(call->state, descriptor->host, &job);
  else
    moved = transfer_on_host(descriptor->host, &job);
  if (moved >= 0)
    wasi_store(result, 4, (uint64_t)moved);
  return wasi_outcome(moved);
}

static int fd_read(const wasi_call *call) {
  return run_transfer(call, false, NULL);
}
static int fd_write(const wasi_call *call) {
  return run_transfer(call, true, NULL);
}
static int fd_pread(const wasi_call *call) {
  return run_transfer(call, false, &call->arguments[3].i64);
}
static int fd_pwrite(const wasi_call *call) {
  return run_transfer(call, true, &call->arguments[3].i64);
}

static off_t seek_replayed(wasi_state *state, int64_t offset, int whence) {
  uint64_t origin = whence == SEEK_END ? state->options.input_size : state->input_position;
  int64_t position;
  if (__builtin_add_overflow(whence == SEEK_SET ? 0 : origin, offset, &position) || position < 0) {
    errno = EINVAL;
    return -1;
  }
  state->input_position = (uint64_t)position;
  return position;
}

static int seek(const wasi_call *call, int64_t offset, int whence, uint8_t *result) {
  const wasi_descriptor *descriptor = wasi_descriptor_of(call, 0);
  if (!descriptor || descriptor->is_directory)
    return EBADF;
  if (!result)
    return EFAULT;
  if (descriptor->kind == DESCRIPTOR_SINK)
    return ESPIPE;
  off_t position = descriptor->kind == DESCRIPTOR_REPLAYED
                       ? seek_replayed(call->state, offset, whence)
                       : lseek(descriptor->host, offset, whence);
  if (position >= 0)
    wasi_store(result, 8, (uint64_t)position);
  return wasi_outcome(position);
}

static int fd_seek(const wasi_call *call) {
  static const int preview1[] = {SEEK_SET, SEEK_CUR, SEEK_END};
  static const int unstable[] = {SEEK_CUR, SEEK_END, SEEK_SET};
  uint32_t whence = wasi_u32(call, 2);
  if (whence > 2)
    return EINVAL;
  return seek(call, (int64_t)wasi_u64(call, 1), (call->unstable ? unstable : preview1)[whence],
              wasi_bytes(call, 3, 8));
}

static int fd_tell(const wasi_call *call) {
  return seek(call, 0, SEEK_CUR, wasi_bytes(call, 1, 8));
}

static int fd_sync(const wasi_call *call) {
  if (wasi_owned(call, 0) < 0 && wasi_descriptor_of(call, 0))
    return EINVAL; // as for a pipe
  return wasi_outcome(fsync(wasi_owned(call, 0)));
}

// Advice may be ignored.
static int fd_advise(const wasi_call *call) {
  return wasi_descriptor_of(call, 0) ? 0 : EBADF;
}

static int fd_allocate(const wasi_call *call) {
  return posix_fallocate(wasi_owned(call, 0), (off_t)wasi_u64(call, 1), (off_t)wasi_u64(call, 2));
}

static int fd_filestat_set_size(const wasi_call *call) {
  return wasi_outcome(ftruncate(wasi_owned(call, 0), (off_t)wasi_u64(call, 1)));
}

const wasi_function wasi_stream_functions[] = {
    {"fd_read", "iiii:i", fd_read, RIGHT_READ},
    {"fd_write", "iiii:i", fd_write, RIGHT_WRITE},
    {"fd_pread", "iiiIi:i", fd_pread, RIGHT_READ | RIGHT_SEEK},
    {"fd_pwrite", "iiiIi:i", fd_pwrite, RIGHT_WRITE | RIGHT_SEEK},
    {"fd_seek", "iIii:i", fd_seek, RIGHT_SEEK},
    {"fd_tell", "ii:i", fd_tell, RIGHT_TELL},
    {"fd_sync", "i:i", fd_sync, RIGHT_SYNC},
    {"fd_datasync", "i:i", fd_sync, RIGHT_SYNC_DATA},
    {"fd_advise", "iIIi:i", fd_advise, RIGHT_ADVISE},
    {"fd_allocate", "iII:i", fd_allocate, RIGHT_ALLOCATE},
    {"fd_filestat_set_size", "iI:i", fd_filestat_set_size, RIGHT_SET_SIZE},
    {0},
};

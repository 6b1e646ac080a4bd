// What the WASI files share: the guest's descriptors, and checked access to a call's arguments.
#ifndef VM_WASI_CALL_H
#define VM_WASI_CALL_H

#include "vm/include/vmlab_wasi.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

// Handlers return 0, one of the host's errno values, or this one, which Linux lacks.
enum { ERROR_NOT_CAPABLE = 1000 };

enum {
  RIGHT_SYNC_DATA = 1 << 0,
  RIGHT_READ = 1 << 1,
  RIGHT_SEEK = 1 << 2,
  RIGHT_SET_FLAGS = 1 << 3,
  RIGHT_SYNC = 1 << 4,
  RIGHT_TELL = 1 << 5,
  RIGHT_WRITE = 1 << 6,
  RIGHT_ADVISE = 1 << 7,
  RIGHT_ALLOCATE = 1 << 8,
  RIGHT_PATH_CREATE_DIRECTORY = 1 << 9,
  RIGHT_PATH_CREATE_FILE = 1 << 10,
  RIGHT_PATH_LINK_SOURCE = 1 << 11,
  RIGHT_PATH_LINK_TARGET = 1 << 12,
  RIGHT_PATH_OPEN = 1 << 13,
  RIGHT_READ_DIRECTORY = 1 << 14,
  RIGHT_PATH_READ_LINK = 1 << 15,
  RIGHT_PATH_RENAME_SOURCE = 1 << 16,
  RIGHT_PATH_RENAME_TARGET = 1 << 17,
  RIGHT_PATH_GET_STATUS = 1 << 18,
  RIGHT_PATH_SET_SIZE = 1 << 19,
  RIGHT_PATH_SET_TIMES = 1 << 20,
  RIGHT_GET_STATUS = 1 << 21,
  RIGHT_SET_SIZE = 1 << 22,
  RIGHT_SET_TIMES = 1 << 23,
  RIGHT_PATH_SYMLINK = 1 << 24,
  RIGHT_PATH_REMOVE_DIRECTORY = 1 << 25,
  RIGHT_PATH_UNLINK = 1 << 26,
  RIGHTS_ALL = (1 << 29) - 1,
  RIGHTS_OF_FILES_ONLY =
      RIGHT_READ | RIGHT_WRITE | RIGHT_SEEK | RIGHT_TELL | RIGHT_ALLOCATE | RIGHT_SET_SIZE,
};

enum { NANOSECONDS_A_SECOND = 1000000000 };

typedef enum {
  DESCRIPTOR_CLOSED,
  DESCRIPTOR_OWNED,    // a file or directory that was opened for the guest
  DESCRIPTOR_BORROWED, // a standard stream of the process, which the guest must not close or change
  DESCRIPTOR_REPLAYED, // options.input
  DESCRIPTOR_SINK,     // options.output; `host` is the stream's number
} descriptor_kind;

typedef struct {
  descriptor_kind kind;
  int host;
  uint64_t rights; // that it was opened with
  bool is_directory;
  const char *preopened_name; // NULL unless it is one of options.directories
  // Given up through fd_fdstat_set_rights, for itself and for what is opened through it. Toolchains
  // differ in the rights that they ask for, so beyond reading and writing only these are refused.
  uint64_t dropped_rights, dropped_inherited_rights;
} wasi_descriptor;

typedef struct {
  vmlab_wasi_options options;
  wasi_descriptor *descriptors;
  size_t descriptor_count;
  uint64_t input_position;
  uint64_t virtual_time;
  uint64_t random_state;
} wasi_state;

typedef struct {
  wasi_state *state;
  const vmlab_value *arguments;
  uint8_t *memory;
  size_t memory_size;
  bool unstable; // called through `wasi_unstable`, whose layouts differ in three places
} wasi_call;

typedef struct {
  const char *name; // NULL ends a list
  const char *signature;
  int (*handler)(const wasi_call *call);
  uint64_t rights; // that it needs of the descriptor in its first argument
} wasi_function;

extern const wasi_function wasi_process_functions[], wasi_time_functions[],
    wasi_descriptor_functions[], wasi_stream_functions[], wasi_status_functions[],
    wasi_path_functions[];

static inline uint32_t wasi_u32(const wasi_call *call, int argument) {
  return call->arguments[argument].i32;
}

static inline uint64_t wasi_u64(const wasi_call *call, int argument) {
  return call->arguments[argument].i64;
}

// The only way to the guest's memory. NULL unless all `size` bytes lie in it.
static inline uint8_t *wasi_bytes_at(const wasi_call *call, uint32_t address, uint64_t size) {
  bool inside = call->memory && size <= call->memory_size && address <= call->memory_size - size;
  return inside ? call->memory + address : NULL;
}

static inline uint8_t *wasi_bytes(const wasi_call *call, int argument, uint64_t size) {
  return wasi_bytes_at(call, wasi_u32(call, argument), size);
}

// The guest's pointers need not be aligned. Both machines are little-endian.
static inline void wasi_store(uint8_t *bytes, size_t size, uint64_t value) {
  memcpy(bytes, &value, size);
}

static inline uint64_t wasi_load(const uint8_t *bytes, size_t size) {
  uint64_t value = 0;
  memcpy(&value, bytes, size);
  return value;
}

// The outcome of a system call that returns a negative number on failure.
static inline int wasi_outcome(long result) {
  return result < 0 ? errno : 0;
}

static inline uint64_t wasi_nanoseconds(struct timespec time) {
  return (uint64_t)time.tv_sec * NANOSECONDS_A_SECOND + (uint64_t)time.tv_nsec;
}

static inline struct timespec wasi_timespec(uint64_t nanoseconds) {
  return (struct timespec){(time_t)(nanoseconds / NANOSECONDS_A_SECOND),
                           (long)(nanoseconds % NANOSECONDS_A_SECOND)};
}

uint16_t wasi_error_code(int error);

// NULL if `number` is not open.
wasi_descriptor *wasi_descriptor_at(const wasi_state *state, uint32_t number);

// The same, for the number in an argument.
static inline wasi_descriptor *wasi_descriptor_of(const wasi_call *call, int argument) {
  return wasi_descriptor_at(call->state, wasi_u32(call, argument));
}

static inline bool wasi_has_dropped(const wasi_call *call, int argument, uint64_t rights) {
  const wasi_descriptor *descriptor = wasi_descriptor_of(call, argument);
  return descriptor && (descriptor->dropped_rights & rights);
}

// The host's descriptor for an argument, or -1 (so that the system call fails with EBADF) unless
// it was opened for the guest.
int wasi_owned(const wasi_call *call, int argument);
// Takes the lowest free number. On failure it closes an owned descriptor.
int wasi_add_descriptor(wasi_state *state, wasi_descriptor descriptor, uint32_t *number);
void wasi_close_descriptor(wasi_descriptor *descriptor);

int wasi_host_flags(uint32_t descriptor_flags);
int wasi_stat_descriptor(const wasi_state *state, const wasi_descriptor *descriptor,
                         struct stat *status);
uint8_t wasi_file_type(mode_t mode);

#endif

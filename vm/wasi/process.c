// WASI: arguments, environment and random bytes, and the calls that have nothing to act on.
#include "vm/wasi/call.h"

#include <sys/random.h>

typedef struct {
  size_t count, bytes;
} list_size;

static list_size measure_list(const char *const *list) {
  list_size size = {0, 0};
  for (; list && list[size.count]; size.count++)
    size.bytes += strlen(list[size.count]) + 1;
  return size;
}

static int get_list_size(const wasi_call *call, const char *const *list) {
  uint8_t *count = wasi_bytes(call, 0, 4), *bytes = wasi_bytes(call, 1, 4);
  if (!count || !bytes)
    return EFAULT;
  list_size size = measure_list(list);
  wasi_store(count, 4, size.count);
  wasi_store(bytes, 4, size.bytes);
  return 0;
}

static int get_list(const wasi_call *call, const char *const *list) {
  list_size size = measure_list(list);
  uint8_t *pointers = wasi_bytes(call, 0, 4 * size.count), *text = wasi_bytes(call, 1, size.bytes);
  if (!pointers || !text)
    return EFAULT;
  for (size_t index = 0; index < size.count; index++) {
    wasi_store(pointers + 4 * index, 4, (uint64_t)(text - call->memory));
    text = mempcpy(text, list[index], strlen(list[index]) + 1);
  }
  return 0;
}

static int args_sizes_get(const wasi_call *call) {
  return get_list_size(call, call->state->options.arguments);
}

static int args_get(const wasi_call *call) {
  return get_list(call, call->state->options.arguments);
}

static int environ_sizes_get(const wasi_call *call) {
  return get_list_size(call, call->state->options.environment);
}

static int environ_get(const wasi_call *call) {
  return get_list(call, call->state->options.environment);
}

// SplitMix64.
static uint64_t next_virtual_random(wasi_state *state) {
  uint64_t value = state->random_state += 0x9e3779b97f4a7c15;
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

static int random_get(const wasi_call *call) {
  size_t left = wasi_u32(call, 1);
  uint8_t *bytes = wasi_bytes(call, 0, left);
  if (!bytes)
    return EFAULT;
  while (left > 0) {
    ssize_t filled = left < 8 ? (ssize_t)left : 8;
    if (call->state->options.virtual_world)
      wasi_store(bytes, (size_t)filled, next_virtual_random(call->state));
    else
      filled = getrandom(bytes, left, 0);
    if (filled < 0)
      return errno;
    bytes += filled;
    left -= (size_t)filled;
  }
  return 0;
}

static int succeed(const wasi_call *call) {
  (void)call;
  return 0;
}

static int refuse(const wasi_call *call) {
  (void)call;
  return ENOTSUP;
}

// No descriptor is ever a socket.
static int refuse_socket(const wasi_call *call) {
  return wasi_descriptor_of(call, 0) ? ENOTSOCK : EBADF;
}

const wasi_function wasi_process_functions[] = {
    {"args_sizes_get", "ii:i", args_sizes_get, 0},
    {"args_get", "ii:i", args_get, 0},
    {"environ_sizes_get", "ii:i", environ_sizes_get, 0},
    {"environ_get", "ii:i", environ_get, 0},
    {"random_get", "ii:i", random_get, 0},
    {"sched_yield", ":i", succeed, 0},
    {"proc_raise", "i:i", refuse, 0},
    {"sock_accept", "iii:i", refuse_socket, 0},
    {"sock_recv", "iiiiii:i", refuse_socket, 0},
    {"sock_send", "iiiii:i", refuse_socket, 0},
    {"sock_shutdown", "ii:i", refuse_socket, 0},
    {0},
};

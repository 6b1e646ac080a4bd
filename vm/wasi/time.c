// WASI: clocks, real or virtual, and waiting.
#include "vm/wasi/call.h"

#include <poll.h>
#include <stdlib.h>
#include <time.h>

// A program that calibrates itself repeats its work until two readings are far enough apart. The
// most demanding in common use, CoreMark, wants ten seconds.
static const uint64_t virtual_step = 10ULL * NANOSECONDS_A_SECOND;
static const uint64_t virtual_epoch = 1700000000ULL * NANOSECONDS_A_SECOND;

static const clockid_t host_clocks[] = {CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_PROCESS_CPUTIME_ID,
                                        CLOCK_THREAD_CPUTIME_ID};
enum { CLOCK_COUNT = sizeof host_clocks / sizeof host_clocks[0] };

static uint64_t peek_clock(const wasi_state *state, uint32_t clock) {
  if (state->options.virtual_world)
    return state->virtual_time + (host_clocks[clock] == CLOCK_REALTIME ? virtual_epoch : 0);
  struct timespec now = {0};
  clock_gettime(host_clocks[clock], &now);
  return wasi_nanoseconds(now);
}

static int clock_time_get(const wasi_call *call) {
  uint8_t *result = wasi_bytes(call, 2, 8);
  if (!result)
    return EFAULT;
  if (wasi_u32(call, 0) >= CLOCK_COUNT)
    return EINVAL;
  call->state->virtual_time += virtual_step;
  wasi_store(result, 8, peek_clock(call->state, wasi_u32(call, 0)));
  return 0;
}

static int clock_res_get(const wasi_call *call) {
  uint8_t *result = wasi_bytes(call, 1, 8);
  if (!result)
    return EFAULT;
  if (wasi_u32(call, 0) >= CLOCK_COUNT)
    return EINVAL;
  struct timespec resolution = {0, 1};
  if (!call->state->options.virtual_world)
    clock_getres(host_clocks[wasi_u32(call, 0)], &resolution);
  wasi_store(result, 8, wasi_nanoseconds(resolution));
  return 0;
}

enum { EVENT_CLOCK, EVENT_READ, EVENT_WRITE };
enum { EVENT_SIZE = 32, MAX_SUBSCRIPTIONS = 4096 };
static const uint64_t never = UINT64_MAX;

typedef struct {
  uint64_t user_data;
  uint64_t delay; // until it is due whatever the host's descriptors do
  uint8_t type;
  int error;
} subscription;

static int read_delay(const wasi_call *call, const uint8_t *fields, uint64_t *delay) {
  if (call->unstable)
    fields += 8; // an identifier that preview 1 dropped
  uint32_t clock = (uint32_t)wasi_load(fields, 4);
  if (clock >= CLOCK_COUNT)
    return EINVAL;
  bool absolute = fields[24] & 1;
  uint64_t timeout = wasi_load(fields + 8, 8),
           start = absolute ? peek_clock(call->state, clock) : 0;
  *delay = timeout > start ? timeout - start : 0;
  return 0;
}

static subscription read_subscription(const wasi_call *call, const uint8_t *bytes,
                                      struct pollfd *watch) {
  subscription entry = {.user_data = wasi_load(bytes, 8), .type = bytes[8]};
  const wasi_descriptor *descriptor =
      wasi_descriptor_at(call->state, (uint32_t)wasi_load(bytes + 16, 4));
  *watch = (struct pollfd){.fd = -1};
  if (entry.type == EVENT_CLOCK) {
    entry.error = read_delay(call, bytes + 16, &entry.delay);
  } else if (entry.type > EVENT_WRITE) {
    entry.error = EINVAL;
  } else if (!descriptor) {
    entry.error = EBADF;
  } else if (descriptor->kind == DESCRIPTOR_OWNED || descriptor->kind == DESCRIPTOR_BORROWED) {
    *watch = (struct pollfd){descriptor->host, entry.type == EVENT_READ ? POLLIN : POLLOUT, 0};
    entry.delay = never;
  }
  return entry;
}

// Waits for a descriptor or for `*delay`, which becomes 0 if a descriptor came first.
static int wait_for(wasi_state *state, struct pollfd *watches, size_t count, uint64_t *delay) {
  struct timespec timeout = wasi_timespec(state->options.virtual_world ? 0 : *delay);
  int ready = ppoll(watches, count, *delay == never ? NULL : &timeout, NULL);
  if (ready != 0)
    *delay = 0;
  state->virtual_time += *delay;
  return wasi_outcome(ready);
}

static void write_event(uint8_t *event, const subscription *entry, const struct pollfd *watch) {
  memset(event, 0, EVENT_SIZE);
  wasi_store(event, 8, entry->user_data);
  wasi_store(event + 8, 2, wasi_error_code(entry->error));
  event[10] = entry->type;
  event[24] = (watch->revents & POLLHUP) != 0;
}

static int poll_oneoff(const wasi_call *call) {
  size_t count = wasi_u32(call, 2), stride = call->unstable ? 56 : 48, fired = 0;
  const uint8_t *input = wasi_bytes(call, 0, count * stride);
  uint8_t *events = wasi_bytes(call, 1, count * EVENT_SIZE), *result = wasi_bytes(call, 3, 4);
  if (!input || !events || !result)
    return EFAULT;
  if (count == 0 || count > MAX_SUBSCRIPTIONS)
    return EINVAL;
  subscription *subscriptions = calloc(count, sizeof *subscriptions);
  struct pollfd *watches = calloc(count, sizeof *watches);
  int error = subscriptions && watches ? 0 : ENOMEM;
  uint64_t delay = never;
  for (size_t index = 0; !error && index < count; index++) {
    subscriptions[index] = read_subscription(call, input + index * stride, &watches[index]);
    delay = subscriptions[index].delay < delay ? subscriptions[index].delay : delay;
  }
  if (!error)
    error = wait_for(call->state, watches, count, &delay);
  for (size_t index = 0; !error && index < count; index++)
    if (watches[index].revents || subscriptions[index].delay <= delay)
      write_event(events + EVENT_SIZE * fired++, &subscriptions[index], &watches[index]);
  wasi_store(result, 4, fired);
  free(subscriptions);
  free(watches);
  return error;
}

const wasi_function wasi_time_functions[] = {
    {"clock_time_get", "iIi:i", clock_time_get, 0},
    {"clock_res_get", "ii:i", clock_res_get, 0},
    {"poll_oneoff", "iiii:i", poll_oneoff, 0},
    {0},
};

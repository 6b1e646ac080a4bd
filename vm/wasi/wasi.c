// Sets up a guest's WASI state and binds the handlers to a store.
#include "vm/wasi/call.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
  wasi_state *state;
  const wasi_function *function;
  bool unstable;
} binding;

struct vmlab_wasi {
  wasi_state state;
  size_t binding_count;
  binding bindings[];
};

static const wasi_function *const families[] = {wasi_process_functions,    wasi_time_functions,
                                                wasi_descriptor_functions, wasi_stream_functions,
                                                wasi_status_functions,     wasi_path_functions};
enum { FAMILY_COUNT = sizeof families / sizeof families[0] };

uint16_t wasi_error_code(int error) {
  // WASI numbers its errors in this order.
  // clang-format off
  static const int order[] = {
      0, E2BIG, EACCES, EADDRINUSE, EADDRNOTAVAIL, EAFNOSUPPORT, EAGAIN, EALREADY, EBADF, EBADMSG,
      EBUSY, ECANCELED, ECHILD, ECONNABORTED, ECONNREFUSED, ECONNRESET, EDEADLK, EDESTADDRREQ, EDOM,
      EDQUOT, EEXIST, EFAULT, EFBIG, EHOSTUNREACH, EIDRM, EILSEQ, EINPROGRESS, EINTR, EINVAL, EIO,
      EISCONN, EISDIR, ELOOP, EMFILE, EMLINK, EMSGSIZE, EMULTIHOP, ENAMETOOLONG, ENETDOWN,
      ENETRESET, ENETUNREACH, ENFILE, ENOBUFS, ENODEV, ENOENT, ENOEXEC, ENOLCK, ENOLINK, ENOMEM,
      ENOMSG, ENOPROTOOPT, ENOSPC, ENOSYS, ENOTCONN, ENOTDIR, ENOTEMPTY, ENOTRECOVERABLE, ENOTSOCK,
      ENOTSUP, ENOTTY, ENXIO, EOVERFLOW, EOWNERDEAD, EPERM, EPIPE, EPROTO, EPROTONOSUPPORT,
      EPROTOTYPE, ERANGE, EROFS, ESPIPE, ESRCH, ESTALE, ETIMEDOUT, ETXTBSY, EXDEV,
      ERROR_NOT_CAPABLE};
  // clang-format on
  enum { CODE_IO = 29 };
  for (size_t code = 0; code < sizeof order / sizeof order[0]; code++)
    if (order[code] == error)
      return (uint16_t)code;
  return CODE_IO;
}

static vmlab_status call_handler(void *data, vmlab_instance *caller, vmlab_value *values,
                                 vmlab_error *error) {
  (void)error;
  const binding *bound = data;
  wasi_call call = {.state = bound->state, .arguments = values, .unstable = bound->unstable};
  call.memory = caller ? vmlab_memory(caller, &call.memory_size) : NULL;
  uint64_t rights = bound->function->rights;
  bool refused = rights && wasi_has_dropped(&call, 0, rights);
  values[0].i64 = wasi_error_code(refused ? ERROR_NOT_CAPABLE : bound->function->handler(&call));
  return VMLAB_OK;
}

static vmlab_status proc_exit(void *data, vmlab_instance *caller, vmlab_value *values,
                              vmlab_error *error) {
  (void)data, (void)caller;
  int code = (int)values[0].i32;
  vmlab_fail(error, VMLAB_EXIT, "exited with status %d", code);
  error->exit_code = code;
  return VMLAB_EXIT;
}

static size_t count_functions(void) {
  size_t count = 0;
  for (size_t family = 0; family < FAMILY_COUNT; family++)
    for (const wasi_function *function = families[family]; function->name; function++)
      count++;
  return count;
}

static bool define_functions(vmlab_wasi *wasi, vmlab_store *store, bool unstable,
                             vmlab_error *error) {
  const char *module = unstable ? "wasi_unstable" : "wasi_snapshot_preview1";
  for (size_t family = 0; family < FAMILY_COUNT; family++) {
    for (const wasi_function *function = families[family]; function->name; function++) {
      binding *bound = &wasi->bindings[wasi->binding_count++];
      *bound = (binding){&wasi->state, function, unstable};
      if (vmlab_define(store, module, function->name, function->signature, call_handler, bound,
                       error) != VMLAB_OK)
        return false;
    }
  }
  return vmlab_define(store, module, "proc_exit", "i:", proc_exit, NULL, error) == VMLAB_OK;
}

static bool add_descriptor(wasi_state *state, wasi_descriptor descriptor, vmlab_error *error) {
  uint32_t number;
  if (wasi_add_descriptor(state, descriptor, &number) == 0)
    return true;
  vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory");
  return false;
}

const char *vmlab_wasi_directory_name(const char *entry) {
  const char *name = entry;
  for (const char *at = entry; (at = strstr(at, "::")); at++)
    name = at + 2;
  return name == entry || access(entry, F_OK) == 0 ? entry : name;
}

static bool preopen(wasi_state *state, const char *entry, vmlab_error *error) {
  const char *name = vmlab_wasi_directory_name(entry);
  char *path = strndup(entry, name == entry ? strlen(entry) : (size_t)(name - entry) - 2);
  int host = path ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
  if (host < 0)
    vmlab_fail(error, VMLAB_MISUSE, "cannot open the folder %s: %s", entry, strerror(errno));
  free(path);
  wasi_descriptor folder = {DESCRIPTOR_OWNED, host, RIGHTS_ALL & ~RIGHTS_OF_FILES_ONLY,
                            .is_directory = true, .preopened_name = name};
  return host >= 0 && add_descriptor(state, folder, error);
}

static bool open_descriptors(wasi_state *state, vmlab_error *error) {
  const vmlab_wasi_options *options = &state->options;
  for (int stream = 0; stream < 3; stream++) {
    wasi_descriptor descriptor = {DESCRIPTOR_BORROWED, stream, .rights = RIGHTS_ALL};
    descriptor.rights &= ~(uint64_t)(stream == 0 ? RIGHT_WRITE : RIGHT_READ | RIGHT_READ_DIRECTORY);
    if (stream == 0 && options->replay_input)
      descriptor.kind = DESCRIPTOR_REPLAYED;
    if (stream != 0 && options->output)
      descriptor.kind = DESCRIPTOR_SINK;
    if (!add_descriptor(state, descriptor, error))
      return false;
  }
  for (const char *const *entry = options->directories; entry && *entry; entry++)
    if (!preopen(state, *entry, error))
      return false;
  return true;
}

vmlab_wasi *vmlab_wasi_new(vmlab_store *store, const vmlab_wasi_options *options,
                           vmlab_error *error) {
  vmlab_wasi *wasi = calloc(1, sizeof *wasi + 2 * count_functions() * sizeof(binding));
  if (!wasi) {
    vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory");
    return NULL;
  }
  if (options)
    wasi->state.options = *options;
  if (open_descriptors(&wasi->state, error) && define_functions(wasi, store, false, error) &&
      define_functions(wasi, store, true, error))
    return wasi;
  vmlab_wasi_free(wasi);
  return NULL;
}

void vmlab_wasi_free(vmlab_wasi *wasi) {
  if (!wasi)
    return;
  for (size_t number = 0; number < wasi->state.descriptor_count; number++)
    wasi_close_descriptor(&wasi->state.descriptors[number]);
  free(wasi->state.descriptors);
  free(wasi);
}

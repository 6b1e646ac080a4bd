// The functions of standard C that wasi-libc lacks. Each fails in the way that the standard allows.
// They are weak, so that a program or a newer library may have its own.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

#define WEAK __attribute__((weak))
// NOLINTBEGIN(misc-unused-parameters)

// NULL asks whether there is a shell.
WEAK int system(const char *command) {
  if (!command)
    return 0;
  errno = ENOSYS;
  return -1;
}

WEAK FILE *tmpfile(void) {
  errno = ENOSYS;
  return NULL;
}

WEAK char *tmpnam(char *name) {
  errno = ENOSYS;
  return NULL;
}

// ---- Threads: there is one, and no other can be made ----

// clang-format off
WEAK int thrd_create(thrd_t *thread, thrd_start_t start, void *argument) { return thrd_error; }
WEAK int thrd_detach(thrd_t thread) { return thrd_error; }
WEAK int thrd_join(thrd_t thread, int *result) { return thrd_error; }
WEAK thrd_t thrd_current(void) { return NULL; }
WEAK int (thrd_equal)(thrd_t one, thrd_t other) { return one == other; }
WEAK void thrd_exit(int result) { exit(EXIT_SUCCESS); }
WEAK void thrd_yield(void) {}
WEAK int mtx_init(mtx_t *mutex, int type) { return thrd_error; }
WEAK int mtx_lock(mtx_t *mutex) { return thrd_error; }
WEAK int mtx_timedlock(mtx_t *mutex, const struct timespec *end) { return thrd_error; }
WEAK int mtx_trylock(mtx_t *mutex) { return thrd_error; }
WEAK int mtx_unlock(mtx_t *mutex) { return thrd_error; }
WEAK void mtx_destroy(mtx_t *mutex) {}
WEAK int cnd_init(cnd_t *condition) { return thrd_error; }
WEAK int cnd_broadcast(cnd_t *condition) { return thrd_error; }
WEAK int cnd_signal(cnd_t *condition) { return thrd_error; }
WEAK int cnd_wait(cnd_t *condition, mtx_t *mutex) { return thrd_error; }
WEAK int cnd_timedwait(cnd_t *condition, mtx_t *mutex, const struct timespec *end) { return thrd_error; }
WEAK void cnd_destroy(cnd_t *condition) {}
WEAK int tss_create(tss_t *key, tss_dtor_t destructor) { return thrd_error; }
WEAK int tss_set(tss_t key, void *value) { return thrd_error; }
WEAK void *tss_get(tss_t key) { return NULL; }
WEAK void tss_delete(tss_t key) {}
// clang-format on

// -1 would mean a signal.
WEAK int thrd_sleep(const struct timespec *duration, struct timespec *left) {
  return nanosleep(duration, left) == 0 ? 0 : -2;
}

WEAK void call_once(once_flag *flag, void (*function)(void)) {
  if (*flag)
    return;
  *flag = 1;
  function();
}

// NOLINTEND(misc-unused-parameters)

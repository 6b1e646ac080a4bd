#include "vm/runtime/fault.h"

#include <pthread.h>
#include <signal.h>
#include <xmmintrin.h>

// In MXCSR: round to nearest, keep subnormals and raise no signal. The low bits only report.
enum { FLOAT_MODE_BITS = 0xffc0, STANDARD_FLOAT_MODE = 0x1f80 };

static _Thread_local struct watch *volatile innermost;
static struct sigaction previous_action;
static pthread_once_t installed = PTHREAD_ONCE_INIT;

static bool is_guest_access(const struct watch *watch, const siginfo_t *info) {
  if (!watch || !watch->in_guest || !watch->execution->memory || info->si_code <= 0)
    return false;
  return (uintptr_t)info->si_addr - (uintptr_t)watch->execution->memory < MEMORY_RESERVATION;
}

static void on_fault(int number, siginfo_t *info, void *context) {
  struct watch *watch = innermost;
  if (is_guest_access(watch, info)) {
    watch->fault_address = (uintptr_t)info->si_addr - (uintptr_t)watch->execution->memory;
    siglongjmp(watch->escape, ESCAPE_FAULT);
  }
  if (previous_action.sa_flags & SA_SIGINFO) {
    previous_action.sa_sigaction(number, info, context);
  } else if (previous_action.sa_handler != SIG_DFL && previous_action.sa_handler != SIG_IGN) {
    previous_action.sa_handler(number);
  } else {
    (void)signal(number, SIG_DFL);
    (void)raise(number);
  }
}

// With SA_NODEFER the jump out of the handler has no signal mask to restore.
static void install(void) {
  struct sigaction action = {.sa_sigaction = on_fault,
                             .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
  sigaction(SIGSEGV, &action, &previous_action);
}

// Writing the register is slow, and seldom needed.
static void set_float_mode(unsigned mode) {
  if ((_mm_getcsr() ^ mode) & FLOAT_MODE_BITS)
    _mm_setcsr(mode);
}

void watch_begin(struct watch *watch) {
  pthread_once(&installed, install);
  watch->host_float_mode = _mm_getcsr();
  set_float_mode(STANDARD_FLOAT_MODE);
  watch->outer = innermost;
  innermost = watch;
}

void watch_end(struct watch *watch) {
  innermost = watch->outer;
  set_float_mode(watch->host_float_mode);
}

void call_tracer(const struct counter *counter, size_t opcode) {
  struct watch *watch = innermost;
  watch->in_guest = false;
  counter->tracer(counter->tracer_data, opcode);
  watch_enter_guest(watch);
}

void vmlab_interrupt(void) {
  for (struct watch *watch = innermost; watch; watch = watch->outer)
    watch->interrupted = true;
  if (innermost && innermost->in_guest)
    siglongjmp(innermost->escape, ESCAPE_INTERRUPT);
}

#include "bench/base/watchdog.h"

#include <math.h>
#include <signal.h>
#include <time.h>

#include "bench/base/allocate.h"
#include "vm/include/vmlab.h"

static volatile sig_atomic_t stopping;
static timer_t timer;
static bool has_timer;

// The timer repeats, since a signal that comes just before a call interrupts nothing.
static const struct timespec repeat = {.tv_nsec = 10000000};

static void on_signal(int number) {
  if (number != SIGALRM) {
    stopping = 1;
    timer_settime(timer, 0, &(struct itimerspec){repeat, repeat}, NULL);
  }
  vmlab_interrupt(); // NOLINT(bugprone-signal-handler,cert-sig30-c): it is made for handlers
}

bool watchdog_install(void) {
  if (!has_timer && timer_create(CLOCK_THREAD_CPUTIME_ID, NULL, &timer) != 0)
    return false;
  has_timer = true;
  struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_NODEFER};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  struct sigaction inherited;
  if (sigaction(SIGHUP, NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN) // nohup
    sigaction(SIGHUP, &action, NULL);
  action.sa_flags |= SA_RESTART;
  return sigaction(SIGALRM, &action, NULL) == 0;
}

bool watchdog_stopping(void) {
  return stopping;
}

void watchdog_arm(double seconds) {
  const double longest = 1e9;
  double whole = floor(fmin(seconds, longest));
  struct timespec limit = {(time_t)whole, (long)(fmod(seconds, 1) * 1e9)};
  if (has_timer)
    timer_settime(timer, 0, &(struct itimerspec){repeat, stopping && seconds > 0 ? repeat : limit},
                  NULL);
}

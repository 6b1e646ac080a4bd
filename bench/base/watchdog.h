// Ends a guest's call at its time limit, or at Ctrl-C.
#ifndef BENCH_BASE_WATCHDOG_H
#define BENCH_BASE_WATCHDOG_H

#include <stdbool.h>

// From now on SIGINT, SIGTERM and SIGHUP only interrupt the guest and set `watchdog_stopping`.
// False with errno set.
bool watchdog_install(void);
bool watchdog_stopping(void);

// Interrupts this thread's guest after so many seconds of CPU time, which a busy machine does not
// use up. Zero disarms it.
void watchdog_arm(double seconds);

#endif

// Keeps a command that runs beside another from changing anything outside itself.
//
// A seccomp filter lets through the system calls that are known to do no such thing, and holds any
// other before it has an effect. This is for commands that mean no harm, and is no sandbox.
#ifndef BENCH_GATE_GUARD_H
#define BENCH_GATE_GUARD_H

#include <stdbool.h>
#include <sys/types.h>

// How many processes and threads a command has started. A clone that is stopped midway comes
// again, and looks like another.
typedef struct {
  unsigned least, most;
} task_count;

typedef struct {
  int listener; // readable when a call is held
  pid_t leader; // the command's first process
  task_count tasks;
  bool was_stopped; // since the last clone; for the one who stops it to set
} guard;

// Puts the calling thread, and all that it will start, under a guard. The listener is -1 if the
// kernel has no such filters, or does not allow us one.
guard guard_install(void);

// Looks at one held call. If it is harmless after all, it goes on, and this returns NULL. Otherwise
// it stays held, and this says what the command wanted, as in "takes a lock".
const char *guard_answer(guard *watch);

#endif

#include "bench/gate/slices.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/personality.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/watchdog.h"

static const double GLANCE = 1e-4; // seconds

typedef struct {
  process_options options;
  sliced_side *outcome;
  bool has_counters;
  counter_group counters;
  guard watch;
  process child;
  sem_t is_guarded;
  atomic_bool has_tried;
  bool has_started, has_ended;
  int status;
  double held;     // how long its slices have been
  double progress; // how much of that it has used, as far as we can tell
} runner;

// A slice ends only when we get the CPU back. If the scheduler lets the side run on, that is at its
// next tick, some 4 ms later, and a few such slices double the noise of a pair. So the sides are
// batch tasks, which do not take the CPU from us when we wake them. And since Linux 6.12 the task
// that asks for the shorter time slice comes first. Those who chose a policy for us keep it.
static void ask_scheduler(bool is_side) {
  enum { RESET_ON_FORK = 1, SHORTEST_NANOSECONDS = 100000, LONGEST_NANOSECONDS = 100000000 };
  struct {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime, deadline, period;
  } wish = {sizeof wish, is_side ? SCHED_BATCH : SCHED_OTHER, is_side ? 0 : RESET_ON_FORK,
            getpriority(PRIO_PROCESS, 0),
            .runtime = is_side ? LONGEST_NANOSECONDS : SHORTEST_NANOSECONDS};
  // RESET_ON_FORK would also take a raised priority from the sides.
  if (wish.nice >= 0 && sched_getscheduler(0) == SCHED_OTHER)
    syscall(SYS_sched_setattr, 0, &wish, 0);
}

// A filter, a counter, a policy and a personality pass from a thread to its children, so each side
// gets a thread to start it.
static void *start_guarded(void *data) {
  const unsigned long only_ask = 0xFFFFFFFF;
  runner *side = data;
  if (side->has_counters)
    counters_start(&side->counters, COUNT_NEXT_CHILD);
  personality(personality(only_ask) | ADDR_NO_RANDOMIZE);
  ask_scheduler(true);
  side->watch = guard_install();
  sem_post(&side->is_guarded);
  vmlab_error ignored;
  side->has_started =
      side->watch.listener >= 0 && process_start(&side->options, &side->child, &ignored);
  side->has_tried = true;
  return NULL;
}

// Sleeps for up to `seconds`, or until a held call has been answered. False if nothing is left
// under the guard.
static bool serve(runner *side, double seconds) {
  struct pollfd held = {side->watch.listener, POLLIN, 0};
  ppoll(&held, 1, &(struct timespec){.tv_nsec = (long)(fmin(seconds, 0.5) * 1e9)}, NULL);
  if (held.revents & POLLIN)
    side->outcome->objection = guard_answer(&side->watch);
  if (held.revents & POLLHUP) // a process that is ending still needs the CPU
    nanosleep(&(struct timespec){.tv_nsec = (long)(GLANCE * 1e9)}, NULL);
  return !(held.revents & POLLHUP);
}

static void start(runner *side) {
  pthread_t starter;
  sem_init(&side->is_guarded, 0, 0);
  if (pthread_create(&starter, NULL, start_guarded, side) == 0) {
    while (sem_wait(&side->is_guarded) != 0 && errno == EINTR)
      continue;
    while (!side->has_tried && !side->outcome->objection)
      serve(side, GLANCE);
    // The thread may be waiting for a child that is held, or be held itself.
    if (side->outcome->objection) {
      if (side->watch.leader)
        kill(-side->watch.leader, SIGKILL);
      close(side->watch.listener); // which fails every held call
      side->watch.listener = -1;
    }
    pthread_join(starter, NULL);
  }
  sem_destroy(&side->is_guarded);
  if (!side->has_started && !side->outcome->objection)
    side->outcome->objection = "cannot be started under a seccomp filter";
}

// Nothing leaves the side's process group, and its orphans become our children.
static void reap(runner *side) {
  int status = 0;
  pid_t reaped = 0;
  while ((reaped = process_reap(-side->child.id, &status, &side->outcome->run)) > 0)
    side->status = reaped == side->child.id ? status : side->status;
  side->has_ended = reaped < 0;
}

// NAN if the CPU time of the side's first process does not tell how far it is.
static double used_seconds(const runner *side) {
  clockid_t clock = 0;
  struct timespec used;
  if (side->watch.tasks.most > 0 || clock_getcpuclockid(side->child.id, &clock) != 0 ||
      clock_gettime(clock, &used) != 0)
    return NAN;
  return (double)used.tv_sec + ((double)used.tv_nsec * 1e-9);
}

// Other programs may take a part of the slice, which then goes on for longer. A side that sleeps
// must not keep its turn for ever, so the wall clock counts a little too.
static void give_slice(runner *side, double until, bool is_alone) {
  const double shortest_wait = 2e-4;
  const double wall_share = 0.125;
  double last = clock_wall();
  double used = side->has_started ? used_seconds(side) : 0;
  if (side->has_started)
    kill(-side->child.id, SIGCONT);
  else
    start(side);
  if (!side->has_started)
    return;
  for (bool lives = true;
       lives && !side->outcome->objection && until - side->progress > shortest_wait;) {
    lives = serve(side, until - side->progress);
    double elapsed = clock_wall() - last;
    double more = used_seconds(side) - used;
    side->progress += isnan(more) ? elapsed : fmax(more, wall_share * elapsed);
    side->held += elapsed;
    last += elapsed;
    used += more;
  }
  if (!is_alone)
    kill(-side->child.id, SIGSTOP);
  side->watch.was_stopped |= !is_alone;
  reap(side);
  process_trim_streams(&side->child);
}

static void finish(runner *side) {
  while (side->has_started && !side->has_ended) {
    process_kill(&side->child);
    sched_yield();
    reap(side);
  }
  if (side->has_started)
    process_finish(&side->child, side->status, &side->outcome->run);
  if (side->has_counters && side->has_tried)
    side->outcome->reading = counters_stop(&side->counters);
  if (side->watch.listener >= 0)
    close(side->watch.listener);
  side->outcome->run.wall_seconds = side->held;
  side->outcome->tasks = side->watch.tasks;
}

// The kernel would draw other addresses for each side, and with them other seeds for hash tables.
// So it draws none, and we draw the same for both: libraries and mappings lie below the room for
// the stack, once that is over 128 MiB. Returns the limit as it was.
static struct rlimit move_mappings(void) {
  enum { LEAST_ROOM = 128 << 20, PAGE = 4096, PLACES = 8192 };
  struct rlimit before = {0};
  getrlimit(RLIMIT_STACK, &before);
  if (before.rlim_cur != RLIM_INFINITY) {
    rlim_t least = before.rlim_cur > LEAST_ROOM ? before.rlim_cur : LEAST_ROOM;
    rlim_t room = least + ((rlim_t)PAGE * arc4random_uniform(PLACES));
    setrlimit(RLIMIT_STACK, &(struct rlimit){room, before.rlim_max});
  }
  return before;
}

bool slices_run(const slice_plan *plan, sliced_side sides[SIDE_COUNT]) {
  runner runners[SIDE_COUNT];
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    sides[i] = (sliced_side){0};
    runners[i] =
        (runner){plan->options[i], &sides[i], plan->counters != NULL, .watch.listener = -1};
    runners[i].options.awaits_descendants = false;
    if (plan->counters)
      runners[i].counters = *plan->counters;
  }
  free(process_adopt_orphans().items);
  ask_scheduler(false);
  struct rlimit stack_limit = move_mappings();
  double deadline = clock_wall() + plan->time_limit;
  runner *side = &runners[plan->first];
  runner *other = &runners[!plan->first];
  bool goes_on = true;
  while (goes_on && !side->has_ended) {
    // Each runs until it is half a slice ahead, which makes up for any slice that ran over.
    give_slice(
        side, other->has_ended ? side->progress + plan->slice : other->progress + (plan->slice / 2),
        other->has_ended);
    goes_on = !side->outcome->objection && clock_wall() < deadline && !watchdog_stopping();
    if (!other->has_ended) {
      runner *next = other;
      other = side;
      side = next;
    }
  }
  for (size_t i = 0; i < SIDE_COUNT; i++)
    finish(&runners[i]);
  setrlimit(RLIMIT_STACK, &stack_limit);
  return goes_on;
}

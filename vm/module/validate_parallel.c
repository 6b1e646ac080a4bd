// Shares out a large module's functions among a thread for each CPU that the process may use.
#include "vm/module/validate_stack.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

// A thread takes about as long to start as 50 KB take to check.
enum { LEAST_BYTES_A_THREAD = 256 << 10, MOST_THREADS = 16, FUNCTIONS_A_TURN = 16 };

struct team {
  const vmlab_module *module;
  atomic_uint next_function;
  atomic_bool failed;
  _Atomic uint64_t values;
};

struct worker {
  struct team *team;
  struct guard guard;
  struct validator validator;
};

static void take_turns(void *data) {
  struct worker *worker = data;
  struct team *team = worker->team;
  uint32_t count = (uint32_t)team->module->functions.count;
  while (!team->failed) {
    uint32_t first = atomic_fetch_add(&team->next_function, FUNCTIONS_A_TURN);
    if (first >= count)
      break;
    uint32_t end = count - first < FUNCTIONS_A_TURN ? count : first + FUNCTIONS_A_TURN;
    validate_functions(&worker->validator, team->module, first, end, &worker->guard);
  }
}

static void *work(void *data) {
  struct team *team = data;
  vmlab_error ignored;
  struct worker worker = {.team = team, .guard.error = &ignored};
  if (!guard_run(&worker.guard, take_turns, &worker))
    team->failed = true;
  team->values += worker.validator.values;
  validator_release(&worker.validator);
  return NULL;
}

static size_t thread_count(const vmlab_module *module) {
  uint32_t first = module->imported[EXTERNAL_FUNCTION];
  if (module->functions.count - first <= FUNCTIONS_A_TURN)
    return 1;
  size_t bytes =
      (size_t)(ARRAY_LAST(module->functions)->body_end - module->functions.items[first].body);
  size_t count = bytes / LEAST_BYTES_A_THREAD;
  cpu_set_t cpus;
  if (count < 2 || sched_getaffinity(0, sizeof cpus, &cpus) != 0)
    return 1;
  count = count < (size_t)CPU_COUNT(&cpus) ? count : (size_t)CPU_COUNT(&cpus);
  return count < MOST_THREADS ? count : MOST_THREADS;
}

// The new threads block every signal, so that none of the host's handlers runs on them.
static size_t start_others(pthread_t *others, size_t wanted, struct team *team) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  size_t started = 0;
  while (started < wanted && pthread_create(&others[started], NULL, work, team) == 0)
    started++;
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return started;
}

bool validate_in_parallel(const vmlab_module *module) {
  size_t threads = thread_count(module);
  if (threads == 1)
    return false;
  struct team team = {.module = module, .next_function = module->imported[EXTERNAL_FUNCTION]};
  pthread_t others[MOST_THREADS - 1];
  size_t started = start_others(others, threads - 1, &team);
  work(&team);
  for (size_t i = 0; i < started; i++)
    pthread_join(others[i], NULL);
  return !team.failed && team.values <= most_values(module);
}

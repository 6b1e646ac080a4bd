#include <valgrind/callgrind.h>

#include "bench/measure/simulation.h"

outcome simulation_run(const vmlab_program *program, const simulation_task *task, const char *label,
                       uint64_t *dispatches) {
  // Both are opened first, so that no set-up code passes through the cache between them.
  trial run;
  trial warm_up;
  trial_open(&run, program, &task->setup);
  if (task->warm_up) {
    trial_open(&warm_up, program, task->warm_up);
    trial_execute(&warm_up);
  }
  if (task->slice > 0)
    trial_execute(&run);
  bool counting = dispatches && run.guest.instance;
  uint64_t before = counting ? vmlab_count(run.guest.instance).dispatches : 0;

  CALLGRIND_ZERO_STATS;
  if (task->slice > 0)
    trial_resume(&run, task->slice);
  else
    trial_execute(&run);
  CALLGRIND_DUMP_STATS_AT(label);

  if (counting)
    *dispatches = vmlab_count(run.guest.instance).dispatches - before;
  if (task->warm_up)
    trial_close(&warm_up);
  return trial_close(&run);
}

// Has the harness simulate a study's points.
#include <stdlib.h>
#include <string.h>

#include "bench/measure/simulation.h"
#include "bench/study/points.h"

static void add_cells(const study *work, workload *subject) {
  subject->cells = allocate(work->point_count, sizeof *subject->cells);
  for (size_t i = 0; i < work->point_count; i++) {
    if (work->points[i]->simulated != subject)
      continue;
    cell *entry = harness_add_engine(subject, work->points[i]->entry.engine, false);
    entry->has_run = true;
    entry->first = subject->pilot;
  }
}

static void take_counts(study *work, workload *subject) {
  cell *entry = subject->cells;
  for (size_t i = 0; i < work->point_count; i++) {
    if (work->points[i]->simulated != subject)
      continue;
    for (void *at = json_object_iter(entry->facts); at;
         at = json_object_iter_next(entry->facts, at)) {
      const char *key = json_object_iter_key(at);
      if (strstr(key, "cache_") || strstr(key, "dispatches"))
        study_set(work, work->points[i], key, json_number_value(json_object_iter_value(at)),
                  simulation_gives(key) ? "simulated" : "exact");
    }
    harness_free_cell(entry++);
    work->points[i]->simulated = NULL;
  }
  free(subject->cells);
  subject->cells = NULL;
  subject->cell_count = 0;
}

void study_simulate(study *work, uint64_t icache_size) {
  const double instructions = work->quick ? 0 : 1e6;
  harness *lab = &work->lab;
  for (workload *subject = lab->workloads; subject < lab->workloads + lab->workload_count;
       subject++) {
    add_cells(work, subject);
    if (subject->extent == SIMULATE_NOTHING)
      simulation_plan_workload(lab, subject, instructions);
  }
  lab->icache_size = icache_size;
  simulation_run_all(lab);
  lab->icache_size = 0;
  lab->ends = 0;
  for (size_t i = 0; i < lab->workload_count; i++)
    take_counts(work, &lab->workloads[i]);
}

// Makes a workload's cells, and a program for each of its engines.
#include <math.h>
#include <stdlib.h>

#include "bench/base/clock.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

void harness_fail(cell *entry, const char *format, ...) {
  if (entry->failure)
    return;
  va_list arguments;
  va_start(arguments, format);
  entry->failure = format_text_list(format, arguments);
  va_end(arguments);
}

void harness_fail_from(cell *entry, const vmlab_error *error) {
  if (error->status == VMLAB_INTERRUPTED)
    harness_fail(entry, "passed its time limit; see --time-limit");
  else
    harness_fail(entry, "%s%s", error->status == VMLAB_TRAP ? "trap: " : "", error->message);
}

bool harness_is_sound_engine(const cell *entry) {
  return entry->kind == CELL_ENGINE && !entry->failure && entry->repetition_count > 0;
}

cell *harness_add_cell(workload *subject, cell_kind kind, const char *name) {
  cell *entry = &subject->cells[subject->cell_count++];
  *entry = (cell){
      .kind = kind,
      .name = format_text("%s/%s%s", subject->name, kind == CELL_ENGINE ? "" : "peer/", name),
      .iterations = 1,
      .facts = json_object(),
  };
  return entry;
}

static void add_engine(workload *subject, const vmlab_engine *engine) {
  cell *entry = harness_add_cell(subject, CELL_ENGINE, vmlab_engine_name(engine));
  entry->engine = engine;
  vmlab_options options = guest_program_options(&subject->setup);
  vmlab_error error;
  double start = clock_thread();
  entry->program = vmlab_program_new(subject->module, engine, &options, &error);
  double lowering_time = (clock_thread() - start) * 1e9;
  if (!entry->program) {
    harness_fail_from(entry, &error);
    return;
  }
  vmlab_program_size size = vmlab_measure(entry->program);
  results_set_number(entry->facts, "load_time", round(subject->load_time));
  results_set_number(entry->facts, "lowering_time", round(lowering_time));
  results_set_number(entry->facts, "code_bytes", (double)(size.stream_bytes + size.table_bytes));
  results_set_number(entry->facts, "stream_bytes", (double)size.stream_bytes);
  results_set_number(entry->facts, "table_bytes", (double)size.table_bytes);
  results_set_number(entry->facts, "padding_bytes", (double)size.padding_bytes);
}

void harness_make_cells(harness *lab, workload *subject) {
  subject->cells = allocate(subject->engines.count + (2 * (lab->peer_count + 2)), sizeof(cell));
  for (size_t i = 0; i < subject->engines.count; i++)
    add_engine(subject, subject->engines.items[i]);
  harness_add_processes(lab, subject);
}

void harness_free_cell(cell *entry) {
  json_decref(entry->facts);
  free(entry->repetitions);
  free(entry->failure);
  word_list_free(&entry->command);
  vmlab_program_free(entry->program);
  free(entry->name);
}

// Makes a workload's cells, and a program for each of its engines.
#include <math.h>
#include <stdlib.h>
#include <string.h>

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
  const char *prefix = kind == CELL_COMMAND ? COMMAND_PREFIX : kind == CELL_ENGINE ? "" : "peer/";
  cell *entry = &subject->cells[subject->cell_count++];
  *entry = (cell){
      .kind = kind,
      .name = format_text("%s/%s%s", subject->name, prefix, name),
      .iterations = 1,
      .facts = json_object(),
  };
  return entry;
}

cell *harness_add_engine(workload *subject, const vmlab_engine *engine, bool unfused) {
  char *name = format_text("%s%s", vmlab_engine_name(engine), unfused ? UNFUSED_SUFFIX : "");
  cell *entry = harness_add_cell(subject, CELL_ENGINE, name);
  entry->engine = engine;
  entry->options = guest_program_options(&subject->setup);
  entry->options.unfused = unfused;
  free(name);
  return entry;
}

const char *harness_engine_name(const cell *entry) {
  return strchr(entry->name, '/') + 1;
}

bool harness_share_instructions(const cell *one, const cell *other) {
  return engines_share(one->engine, other->engine, AXIS_MODEL) &&
         one->options.unfused == other->options.unfused;
}

void harness_drop_program(cell *entry) {
  vmlab_program_free(entry->program);
  entry->program = NULL;
  layout_free(&entry->layout);
}

// Each cell draws layouts of its own, so that no two share their luck.
bool harness_change_layout(harness *lab, cell *entry, size_t round) {
  static const char unmoved[] =
      "The engines' code could not be copied to other addresses, so only their data moved between "
      "layouts, and the intervals leave out the luck of code layout.";
  uint64_t salt = lab->layout_salt + (lab->layouts ? round % lab->layouts : round);
  uint32_t seed = 1 + (XXH3_64bits_withSeed(entry->name, strlen(entry->name), salt) % INT32_MAX);
  seed = lab->layouts == 1 ? LINKED_LAYOUT : seed;
  if (entry->program && entry->layout.seed == seed)
    return false;
  harness_drop_program(entry);
  entry->layout = layout_new(entry->engine, seed);
  if (seed != LINKED_LAYOUT && !entry->layout.mapping && !word_list_contains(&lab->notes, unmoved))
    word_list_add(&lab->notes, unmoved);
  return true;
}

void harness_lay_out(harness *lab, const workload *subject, cell *entry, size_t round) {
  if (!harness_change_layout(lab, entry, round))
    return;
  vmlab_error error;
  double start = clock_thread();
  entry->program =
      vmlab_program_new(subject->module, entry->layout.engine, &entry->options, &error);
  if (!entry->program)
    harness_fail_from(entry, &error);
  else if (!json_object_get(entry->facts, "lowering_time"))
    results_set_number(entry->facts, "lowering_time", rint(1e9 * (clock_thread() - start)));
}

static void add_measured_engine(harness *lab, workload *subject, const vmlab_engine *engine,
                                bool unfused) {
  cell *entry = harness_add_engine(subject, engine, unfused);
  harness_lay_out(lab, subject, entry, 0);
  if (!entry->program)
    return;
  vmlab_program_size size = vmlab_measure(entry->program);
  results_set_number(entry->facts, "load_time", round(subject->load_time));
  results_set_number(entry->facts, "code_bytes", (double)(size.stream_bytes + size.table_bytes));
  results_set_number(entry->facts, "stream_bytes", (double)size.stream_bytes);
  results_set_number(entry->facts, "table_bytes", (double)size.table_bytes);
  results_set_number(entry->facts, "padding_bytes", (double)size.padding_bytes);
}

void harness_make_cells(harness *lab, workload *subject) {
  const engine_list *engines = &subject->engines;
  subject->cells = allocate(2 * (engines->count + lab->peer_count + 2), sizeof(cell));
  for (size_t i = 0; i < engines->count; i++)
    add_measured_engine(lab, subject, engines->items[i], lab->unfused);
  for (size_t i = 0; i < engines->count && lab->with_twins; i++)
    if (engines_has_unfused_twin(engines->items[i]))
      add_measured_engine(lab, subject, engines->items[i], true);
  harness_add_processes(lab, subject);
}

void harness_free_cell(cell *entry) {
  json_decref(entry->facts);
  free(entry->repetitions);
  free(entry->failure);
  word_list_free(&entry->command);
  outside_free(&entry->outside);
  harness_drop_program(entry);
  free(entry->name);
}

// The half of `bench` that runs under Callgrind. It prints each engine's name and digest.
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <valgrind/callgrind.h>

#include "bench/base/input.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"

// Each name is an engine's, with UNFUSED_SUFFIX if it is to run without superinstructions.
static bool simulate(const vmlab_module *module, const word_list *names,
                     const simulation_task *task) {
  // Lowering is many times quicker before instrumentation, and that cannot be switched off again
  // without losing every translation.
  struct {
    const vmlab_engine *engine;
    vmlab_program *program;
  } *runs = allocate(names->count, sizeof *runs);
  vmlab_error error = {0};
  for (size_t i = 0; i < names->count && error.status == VMLAB_OK; i++) {
    const char *suffix = strstr(names->items[i], UNFUSED_SUFFIX);
    char *name =
        format_text("%.*s", suffix ? (int)(suffix - names->items[i]) : -1, names->items[i]);
    vmlab_options options = simulation_options(task, suffix != NULL);
    runs[i].engine = vmlab_engine_find(name);
    runs[i].program = vmlab_program_new(module, runs[i].engine, &options, &error);
    free(name);
  }
  CALLGRIND_START_INSTRUMENTATION;
  for (size_t i = 0; i < names->count && error.status == VMLAB_OK; i++) {
    outcome result = simulation_run(runs[i].program, runs[i].engine, task, names->items[i], NULL);
    error = result.error;
    if (error.status == VMLAB_OK)
      printf("\n%s %016" PRIx64, names->items[i], result.digest);
    fflush(stdout);
  }
  CALLGRIND_STOP_INSTRUMENTATION;
  for (size_t i = 0; i < names->count; i++)
    vmlab_program_free(runs[i].program);
  free(runs);
  return error.status == VMLAB_OK || complain("%s", error.message);
}

static int run(int count, char **words) {
  word_list names = {0};
  word_list marks = {0};
  const char *warm_up_argument = NULL;
  guest_setup setup = GUEST_DEFAULTS;
  const option options[] = {
      {"engine", "NAME", "simulate this engine", 'e', .list = &names},
      {"mark", "FUEL", "count windows, not the whole run; each has three marks", .list = &marks},
      {"warm-up", "ARG", "warm up with this in place of the ARGs", .text = &warm_up_argument},
      GUEST_OPTIONS(setup),
      {0},
  };
  word_list operands = options_parse_operands(&command_simulate, options, count, words);
  if (operands.count < 2)
    options_refuse(&command_simulate, "simulate needs a FILE and a NAME");
  for (size_t i = 1; i < operands.count; i++)
    word_list_add(&setup.arguments, operands.items[i]);
  if (marks.count > (size_t)MOST_WINDOWS * WINDOW_MARKS)
    options_refuse(&command_simulate, "there are too many marks");
  sampling windows = {.count = marks.count / WINDOW_MARKS};
  for (size_t i = 0; i < marks.count; i++)
    windows.marks[i] = strtoull(marks.items[i], NULL, 10);
  word_list_free(&marks);
  replayed_input input = {0};
  if (!input_read(NULL, 0, &input))
    exit(STATUS_UNUSABLE);
  setup.input = input.bytes;
  setup.input_size = input.size;
  setup.virtual_world = true;
  guest_setup warm_up = setup;
  char *warm_up_words[] = {operands.items[1], (char *)warm_up_argument, NULL};
  if (warm_up_argument)
    warm_up.arguments = (word_list){warm_up_words, 2};
  simulation_task task = {setup, windows.count > 0 ? NULL : &warm_up, windows};
  vmlab_module *module = guest_load_module(operands.items[0], NULL);
  bool done = module && simulate(module, &names, &task);
  vmlab_module_free(module);
  free(input.bytes);
  guest_setup_free(&setup);
  word_list_free(&operands);
  word_list_free(&names);
  return done ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_simulate = {
    .name = "simulate",
    .synopsis = "[OPTION]... FILE NAME [ARG]...",
    .details = "bench runs this under Callgrind.",
    .run = run,
};

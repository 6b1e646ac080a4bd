// The half of `bench` that runs under Callgrind. It prints each engine's name and digest.
#include <inttypes.h>
#include <stdlib.h>
#include <valgrind/callgrind.h>

#include "bench/base/input.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/measure/simulation.h"

static bool simulate(const vmlab_module *module, const engine_list *engines,
                     const simulation_task *task) {
  // Lowering is many times quicker before instrumentation, and that cannot be switched off again
  // without losing every translation.
  vmlab_options options = guest_program_options(&task->setup);
  vmlab_program **programs = (vmlab_program **)allocate(engines->count, sizeof(void *));
  vmlab_error error = {0};
  for (size_t i = 0; i < engines->count && error.status == VMLAB_OK; i++)
    programs[i] = vmlab_program_new(module, engines->items[i], &options, &error);
  CALLGRIND_START_INSTRUMENTATION;
  for (size_t i = 0; i < engines->count && error.status == VMLAB_OK; i++) {
    const char *name = vmlab_engine_name(engines->items[i]);
    outcome result = simulation_run(programs[i], task, name, NULL);
    error = result.error;
    if (error.status == VMLAB_OK)
      printf("%s %016" PRIx64 "\n", name, result.digest);
    fflush(stdout);
  }
  CALLGRIND_STOP_INSTRUMENTATION;
  for (size_t i = 0; i < engines->count; i++)
    vmlab_program_free(programs[i]);
  free((void *)programs);
  return error.status == VMLAB_OK || complain("%s", error.message);
}

static int run(int count, char **words) {
  word_list patterns = {0};
  uint64_t slice = 0;
  const char *warm_up_argument = NULL;
  guest_setup setup = GUEST_DEFAULTS;
  const option options[] = {
      {"engine", "GLOB", "simulate the engines that match", 'e', .list = &patterns},
      {"slice", "N", "count the N instructions that follow the fuel", .integer = &slice},
      {"warm-up", "ARG", "warm up with this in place of the ARGs", .text = &warm_up_argument},
      GUEST_OPTIONS(setup),
      {0},
  };
  word_list operands = options_parse_operands(&command_simulate, options, count, words);
  if (operands.count < 2)
    options_refuse(&command_simulate, "simulate needs a FILE and a NAME");
  for (size_t i = 1; i < operands.count; i++)
    word_list_add(&setup.arguments, operands.items[i]);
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
  simulation_task task = {setup, slice > 0 ? NULL : &warm_up, slice};
  engine_list engines;
  vmlab_module *module =
      engines_select(&patterns, &engines) ? guest_load_module(operands.items[0], 0) : NULL;
  bool done = module && simulate(module, &engines, &task);
  vmlab_module_free(module);
  engine_list_free(&engines);
  free(input.bytes);
  guest_setup_free(&setup);
  word_list_free(&operands);
  word_list_free(&patterns);
  return done ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_simulate = {
    .name = "simulate",
    .synopsis = "[OPTION]... FILE NAME [ARG]...",
    .details = "bench runs this under Callgrind.",
    .run = run,
};

#include <inttypes.h>

#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/commands/run_heap.h"
#include "bench/guest/guest.h"
#include "bench/guest/program.h"

static int conclude(const guest *run, const guest_setup *setup, vmlab_status status,
                    const vmlab_error *error) {
  switch (status) {
  case VMLAB_OK:
    for (size_t i = 0, at = 0; run->result_types[i];
         at += guest_value_count(run->result_types[i++]))
      guest_print_value(stdout, run->result_types[i], &run->results[at]);
    return STATUS_FINE;
  case VMLAB_EXIT:
    return error->exit_code;
  case VMLAB_TRAP:
    message("trap: %s", error->message);
    return STATUS_TRAPPED;
  case VMLAB_PAUSED:
    message("out of fuel: the program needs more than %" PRIu64 " instructions", setup->fuel);
    return STATUS_TRAPPED;
  default:
    message("%s: %s", setup->arguments.items[0], error->message);
    return STATUS_RUN_FAILED;
  }
}

static int run_program(const vmlab_program *program, const guest_setup *setup) {
  static guest run;
  vmlab_error error;
  vmlab_status status = guest_open(&run, program, setup, NULL, NULL, &error);
  if (status == VMLAB_OK)
    status = guest_execute(&run, &error);
  return conclude(&run, setup, status, &error);
}

// The guest and its program are never freed: the process ends here, and that does it sooner.
static int run(int count, char **words) {
  const char *engine = NULL;
  guest_setup setup = GUEST_DEFAULTS;
  const option options[] = {
      {"engine", "ENGINE", "run on this engine, not the default", 'e', .text = &engine},
      GUEST_OPTIONS(setup),
      {0},
  };
  setup.arguments = options_parse_operands(&command_run, options, count, words);
  if (setup.arguments.count == 0)
    options_refuse(&command_run, "run needs a FILE");
  guest_settle_options(&command_run, &setup);
  setup.start_suffices = true;
  run_prepare_heap(setup.arguments.items[0]);
  static guest_program loaded;
  vmlab_options lowering = guest_program_options(&setup);
  lowering.window_shift -= VMLAB_EAGER;
  int status = guest_program_open(&loaded, setup.arguments.items[0], &setup, engine, lowering)
                   ? run_program(loaded.program, &setup)
                   : STATUS_RUN_FAILED;
  guest_setup_free(&setup);
  return status;
}

const command command_run = {
    .name = "run",
    .summary = "Run a program on one engine",
    .synopsis = "[-e ENGINE] [OPTION]... FILE [ARG]...",
    .details = "FILE is .wasm, .wat, .c, a folder of C files, or Cascade's .cb or .cbi, and what\n"
               "follows it belongs to the program. The exit status is the program's: 134 after a\n"
               "trap or spent fuel, 125 if it could not run.",
    .example = "vmlab run -e sse/musttail/window8 --dir . count.c words.txt\n"
               "vmlab run --invoke add sum.wat 2 -3",
    .run = run,
    .misuse_status = STATUS_RUN_FAILED,
    .operand_ends_options = true,
};

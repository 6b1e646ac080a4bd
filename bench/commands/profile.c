#include "bench/fuse/profile.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/guest/engines.h"
#include "bench/guest/guest.h"
#include "bench/guest/program.h"
#include "bench/results/results.h"

static void discard(void *data, int stream, const void *bytes, size_t size) {
  (void)data, (void)stream, (void)bytes, (void)size;
}

// A run that traps or spends its fuel still has a profile. NULL if it never began.
static json_t *trace_run(const guest_program *loaded, const guest_setup *setup, int *exit_status) {
  guest run;
  vmlab_error error;
  json_t *report = NULL;
  vmlab_status status = guest_open(&run, loaded->program, setup, discard, NULL, &error);
  if (status == VMLAB_OK) {
    profile trace;
    profile_begin(&trace, loaded->engine, run.instance);
    status = guest_execute(&run, &error);
    report = profile_to_json(&trace, loaded->program, run.instance);
    if (setup->factor)
      results_set_number(report, "factoring", (double)vmlab_count_factoring(run.instance));
    profile_free(&trace);
    *exit_status = status == VMLAB_TRAP ? STATUS_FAILED : STATUS_FINE;
  }
  if (!report || status == VMLAB_TRAP)
    message("%s: %s%s", setup->arguments.items[0], status == VMLAB_TRAP ? "trap: " : "",
            error.message);
  else if (status == VMLAB_EXIT && error.exit_code != 0)
    message("the program exited with status %d", error.exit_code);
  guest_close(&run);
  return report;
}

static int run(int count, char **words) {
  const char *engine = NULL;
  bool as_json = false;
  bool unfused = false;
  uint64_t top = 20;
  guest_setup setup = GUEST_DEFAULTS;
  const option options[] = {
      {"engine", "ENGINE", "count this engine's opcodes, not the default's", 'e', .text = &engine},
      {"top", "N", "show N opcodes and N pairs (default 20)", .integer = &top, .minimum = 1},
      {"json", NULL, "print every opcode, pair and basic block that ran", .flag = &as_json},
      {"unfused", NULL, "leave superinstructions out", .flag = &unfused},
      GUEST_OPTIONS(setup),
      {0},
  };
  setup.arguments = options_parse_operands(&command_profile, options, count, words);
  if (setup.arguments.count == 0)
    options_refuse(&command_profile, "profile needs a FILE");
  guest_settle_options(&command_profile, &setup);
  setup.virtual_world = true;
  vmlab_options lowering = guest_program_options(&setup);
  lowering.counted = true;
  lowering.unfused = unfused;
  guest_program loaded;
  int status = STATUS_UNUSABLE;
  json_t *report = NULL;
  if (guest_program_open(&loaded, setup.arguments.items[0], &setup, engine, lowering))
    report = trace_run(&loaded, &setup, &status);
  if (report && as_json) {
    json_dumpf(report, stdout, JSON_COMPACT);
    putchar('\n');
  } else if (report) {
    profile_print(report, top);
  }
  json_decref(report);
  guest_program_free(&loaded);
  guest_setup_free(&setup);
  return status;
}

// Released command lines have profile's options after FILE. Many interpreters have an -e too.
static bool keeps_option(char **words) {
  bool kept = words[0][1] == '-' || engines_match_any(words[0][2] ? words[0] + 2 : words[1]);
  if (kept)
    message("%s is taken as profile's own; after `FILE --` it would be the program's", words[0]);
  return kept;
}

const command command_profile = {
    .name = "profile",
    .summary = "Count a program's hottest opcodes and opcode pairs",
    .synopsis = "[-e ENGINE] [OPTION]... FILE [--] [ARG]...",
    .details = "The counts are exact. The program's output is dropped, and its clock and random\n"
               "bytes are virtual, as in bench. What follows FILE belongs to the program, apart\n"
               "from the options below; after `FILE --` those do too.",
    .example = "vmlab profile -e sse/goto/table my.c 1000",
    .run = run,
    .operand_ends_options = true,
    .keeps_option = keeps_option,
};

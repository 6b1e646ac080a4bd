#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/guest/guest.h"
#include "bench/guest/program.h"
#include "vm/include/vmlab_inspect.h"

static void print_line(void *stream, const char *line) {
  fprintf(stream, "%s\n", line);
}

static int run(int count, char **words) {
  const char *engine = NULL;
  bool unfused = false;
  guest_setup setup = GUEST_DEFAULTS;
  const option options[] = {
      {"engine", "ENGINE", "encode for this engine, not the default", 'e', .text = &engine},
      C_OPTIONS(setup),
      STACK_SIZE_OPTION(setup),
      WINDOW_OPTIONS(setup),
      {"unfused", NULL, "leave superinstructions out", .flag = &unfused},
      {0},
  };
  word_list files = options_parse_operands(&command_disasm, options, count, words);
  if (files.count != 1)
    options_refuse(&command_disasm, "disasm needs one FILE");
  guest_settle_options(&command_disasm, &setup);
  vmlab_options lowering = guest_program_options(&setup);
  lowering.unfused = unfused;
  guest_program loaded;
  vmlab_error error;
  bool listed = guest_program_open(&loaded, files.items[0], &setup, engine, lowering) &&
                (vmlab_disassemble(loaded.program, print_line, stdout, &error) == VMLAB_OK ||
                 complain("%s: %s", files.items[0], error.message));
  guest_program_free(&loaded);
  guest_setup_free(&setup);
  word_list_free(&files);
  return listed ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_disasm = {
    .name = "disasm",
    .summary = "List a program as an engine's instructions",
    .synopsis = "[-e ENGINE] [OPTION]... FILE",
    .details = "Under a window decoding each token is shown with the entry that it resolves to.",
    .example = "vmlab disasm -e reg3/goto/window8 --window-shift 3 my.c",
    .run = run,
};

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/cpu.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/watchdog.h"
#include "bench/commands/commands.h"
#include "bench/gate/builds.h"
#include "bench/gate/commands.h"
#include "bench/gate/report.h"

typedef struct {
  gate_settings settings;
  gate_job job;
  uint64_t cpu;
  command_settings commands;
  build_pair builds;
} gate_request;

static void check_sides(const gate_request *request) {
  const build_pair *builds = &request->builds;
  size_t base_builds = builds->programs[SIDE_BASE].count;
  size_t new_builds = builds->programs[SIDE_NEW].count;
  const command_settings *commands = &request->commands;
  bool has_commands = commands->lines[SIDE_BASE].count && commands->lines[SIDE_NEW].count;
  bool has_command = commands->lines[SIDE_BASE].count || commands->lines[SIDE_NEW].count;
  if (base_builds + new_builds > 0 ? has_command || !base_builds || !new_builds : !has_commands)
    options_refuse(&command_gate, "give --base and --new, or else --base-build and --new-build");
  if (commands->lines[SIDE_BASE].count != commands->lines[SIDE_NEW].count)
    options_refuse(&command_gate, "give a --new for each --base; the pairs go in their order");
  if (!has_commands && (commands->prepare || commands->status))
    options_refuse(&command_gate, "--prepare and --status go with commands, not with builds");
  if (base_builds != new_builds)
    options_refuse(&command_gate, "give each side in as many link orders as the other");
  const guest_setup *setup = &builds->lab.setup;
  if (has_commands && (builds->files.count || setup->arguments.count))
    options_refuse(&command_gate, "quote each COMMAND as one word; only builds take a FILE or ARG");
  if (has_commands && (builds->patterns.count || setup->invoke || setup->directories.count ||
                       setup->environment.count || setup->fuel != GUEST_NO_FUEL_LIMIT ||
                       setup->stack_size || setup->window_shift != VMLAB_DEFAULT_WINDOW_SHIFT))
    options_refuse(&command_gate, "-e and the guest's options go with builds, not with commands");
}

static void read_command_line(gate_request *request, int count, char **words) {
  build_pair *builds = &request->builds;
  command_settings *commands = &request->commands;
  double max_time = NAN;
  const option options[] = {
      {"base", "COMMAND", "the command to compare against", .list = &commands->lines[SIDE_BASE]},
      {"new", "COMMAND", "the command to judge; each pair is a cell",
       .list = &commands->lines[SIDE_NEW]},
      {"stdin", "FILE", "give every run this standard input, not ours",
       .text = &request->job.input_path, .once = true},
      {"prepare", "COMMAND", "run this before each run, without measuring it",
       .text = &commands->prepare, .once = true},
      {"status", "N", "the exit status that the commands should have (default 0)",
       .integer = &commands->status, .maximum = UINT8_MAX, .once = true},
      {"same-output", NULL, "fail unless both sides always print the same",
       .flag = &commands->same_output},
      {"cpu", "N", "time on this CPU", .integer = &request->cpu, .maximum = INT_MAX},
      {"base-build", "VMLAB", "the build to compare against; once for each link order",
       .list = &builds->programs[SIDE_BASE]},
      {"new-build", "VMLAB", "the build to judge; once for each link order",
       .list = &builds->programs[SIDE_NEW]},
      {"max-time", "SECONDS",
       "give up after this long (default 60, or 1800 for a count,\nand 5 for each further cell)",
       .number = &max_time},
      GATE_OPTIONS(request->settings),
      {"engine", "GLOB", "gate only the engines that match", 'e', .list = &builds->patterns},
      GUEST_OPTIONS(builds->lab.setup),
      {0},
  };
  parsed_words parsed = options_parse(&command_gate, options, count, words);
  guest_settle_options(&command_gate, &builds->lab.setup);
  builds->files = parsed.operands;
  builds->lab.setup.arguments = parsed.after_dashes;
  if (max_time == 0)
    options_refuse(&command_gate, "--max-time must be more than 0");
  request->job.metric = request->settings.metric;
  request->job.max_time = isnan(max_time) ? 0 : max_time;
  check_sides(request);
}

static bool prepare(gate_job *job, uint64_t cpu) {
  if (!watchdog_install())
    return complain("cannot handle signals: %s", strerror(errno));
  if (cpu != UINT64_MAX && cpu_pin((int)cpu) < 0)
    return complain(CPU_REFUSAL, (int)cpu);
  if (cpu == UINT64_MAX && job->metric == METRIC_CYCLES && cpu_pin(CPU_ANY) < 0)
    message("cannot stay on one CPU, so a verdict may take longer: %s", strerror(errno));
  vmlab_error error;
  job->scratch = files_make_scratch(&error);
  return job->scratch || complain("%s", error.message);
}

static char *name_side(const gate_request *request, gate_side side) {
  const word_list *programs = &request->builds.programs[side];
  if (programs->count > 1)
    return format_text("%s and %zu more link orders", programs->items[0], programs->count - 1);
  const word_list *lines = programs->count ? programs : &request->commands.lines[side];
  char *name = format_text("%s%s", lines->count > 1 ? "(1) " : "", lines->items[0]);
  for (size_t i = 1; i < lines->count; i++) {
    char *longer = format_text("%s (%zu) %s", name, i + 1, lines->items[i]);
    free(name);
    name = longer;
  }
  return name;
}

static int run(int count, char **words) {
  gate_request request = {.settings = GATE_DEFAULT_SETTINGS,
                          .cpu = UINT64_MAX,
                          .builds = {.job = &request.job, .lab.setup = GUEST_DEFAULTS}};
  read_command_line(&request, count, words);
  char *names[] = {name_side(&request, SIDE_BASE), name_side(&request, SIDE_NEW)};
  gate_result result = {.base_name = names[SIDE_BASE],
                        .new_name = names[SIDE_NEW],
                        .figure = gate_metric_names[request.job.metric],
                        .threshold = request.settings.threshold};
  bool measured = gate_can_report(&request.settings) && prepare(&request.job, request.cpu) &&
                  (request.commands.lines[SIDE_BASE].count
                       ? gate_commands(&request.job, &request.commands, &result)
                       : gate_builds(&request.builds, &result));
  files_remove_scratch(request.job.scratch);
  int status = watchdog_stopping() ? STATUS_INTERRUPTED : STATUS_UNUSABLE;
  if (measured && !watchdog_stopping())
    status = gate_report(&result, &request.settings);
  gate_result_free(&result);
  build_pair_free(&request.builds);
  for (size_t side = 0; side < SIDE_COUNT; side++) {
    word_list_free(&request.commands.lines[side]);
    free(names[side]);
  }
  return status;
}

const command command_gate = {
    .name = "gate",
    .summary = "Decide whether a command, or a build of vmlab, got slower",
    .synopsis = "(--base COMMAND --new COMMAND)... [OPTION]...\n"
                "--base-build VMLAB --new-build VMLAB [-e GLOB]... [FILE]... [-- ARG...]",
    .details =
        "The sides run in randomly ordered pairs on one CPU, until the interval of their\n"
        "ratio clears the threshold. A COMMAND is split into words and run without a shell.\n"
        "The exit status is 0 for a pass, 1 for a regression or a side that failed, 2 for\n"
        "unusable input, and 3 if time ran out first.",
    .example = "vmlab gate --base 'old/lua test.lua' --new 'new/lua test.lua'\n"
               "vmlab gate --base-build old/vmlab --new-build build/vmlab -e 'sse/*' sieve",
    .run = run,
};

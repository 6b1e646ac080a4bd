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
#include "bench/gate/stored.h"

enum { BISECT_SKIP = 125, BISECT_ABORT = 128 };

typedef struct {
  gate_settings settings;
  gate_job job;
  uint64_t cpu;
  const char *output;
  bool bisects;
  command_settings commands;
  build_pair builds;
  revision_pair revisions;
  bool builds_vmlab; // the revisions' program is a vmlab, whose cells are gated
} gate_request;

static bool gates_commands(const gate_request *request) {
  return request->commands.lines[SIDE_BASE].count > 0;
}

// With --git, one command or one vmlab stands for both sides.
static void settle_revisions(gate_request *request, const char *vmlab_path, uint64_t orders) {
  revision_pair *revisions = &request->revisions;
  word_list *lines = request->commands.lines;
  const word_list *programs = request->builds.programs;
  if (!revisions->revision) {
    if (revisions->build || revisions->command || revisions->folder || vmlab_path || orders)
      options_refuse(&command_gate,
                     "--build, --command, --repository, --vmlab and --orders go with --git");
    return;
  }
  if (lines[0].count + lines[1].count + programs[0].count + programs[1].count > 0)
    options_refuse(&command_gate, "--git makes both sides, so give --command in place of them");
  if (!revisions->build || !revisions->command == !vmlab_path)
    options_refuse(&command_gate, "--git needs --build, and either --command or --vmlab");
  revisions->orders = orders ? orders : 1;
  request->builds_vmlab = vmlab_path != NULL;
  if (vmlab_path) {
    revisions->command = vmlab_path;
    return;
  }
  word_list words = {0};
  vmlab_error error;
  if (!process_split(revisions->command, &words, &error))
    options_refuse(&command_gate, "--command: %s", error.message);
  word_list_free(&words);
  word_list_add(&lines[SIDE_BASE], revisions->command);
  word_list_add(&lines[SIDE_NEW], revisions->command);
  request->commands.revisions = revisions;
}

static void check_sides(const gate_request *request) {
  const build_pair *builds = &request->builds;
  size_t base_builds = builds->programs[SIDE_BASE].count;
  size_t new_builds = builds->programs[SIDE_NEW].count;
  const command_settings *commands = &request->commands;
  bool has_commands = commands->lines[SIDE_BASE].count && commands->lines[SIDE_NEW].count;
  bool has_command = commands->lines[SIDE_BASE].count || commands->lines[SIDE_NEW].count;
  if (base_builds + new_builds > 0 ? has_command || !base_builds || !new_builds
                                   : !has_commands && !request->builds_vmlab)
    options_refuse(&command_gate, "give --base and --new, --base-build and --new-build, or --git");
  if (commands->lines[SIDE_BASE].count != commands->lines[SIDE_NEW].count)
    options_refuse(&command_gate, "give a --new for each --base; the pairs go in their order");
  if (!has_commands && (commands->outside.prepare || commands->outside.status))
    options_refuse(&command_gate, "--prepare and --status go with commands, not with builds");
  if (base_builds != new_builds)
    options_refuse(&command_gate, "give each side in as many link orders as the other");
  if (has_commands && (builds->patterns.count || harness_sets_up_guest(&builds->lab.setup)))
    options_refuse(&command_gate, "-e and the guest's options go with builds, not with commands");
}

static void read_command_line(gate_request *request, int count, char **words) {
  build_pair *builds = &request->builds;
  command_settings *commands = &request->commands;
  revision_pair *revisions = &request->revisions;
  double max_time = NAN;
  const char *vmlab_path = NULL;
  uint64_t orders = 0;
  const option options[] = {
      {"base", "COMMAND", "the command to compare against; {} stands for the FILE",
       .list = &commands->lines[SIDE_BASE]},
      {"new", "COMMAND", "the command to judge; each pair and FILE is a cell",
       .list = &commands->lines[SIDE_NEW]},
      {"git", "REV", "gate the working tree against this revision", .text = &revisions->revision,
       .once = true},
      {"build", "COMMAND", "with --git, what the shell runs to build a side",
       .text = &revisions->build, .once = true},
      {"command", "COMMAND", "with --git, what to run in each side", .text = &revisions->command,
       .once = true},
      {"repository", "FOLDER", "with --git, build as if started there", .text = &revisions->folder},
      {"orders", "N",
       "with --git, build each side N times, with\n" LINK_ORDER_VARIABLE " from 1 to N",
       .integer = &orders, .minimum = 1, .maximum = 99},
      {"bisect", NULL, "exit as 'git bisect run' expects", .flag = &request->bisects},
      {"stdin", "FILE", "give every run this standard input, not ours",
       .text = &request->job.input_path, .once = true},
      OUTSIDE_OPTIONS(commands->outside),
      {"in-turn", NULL, "never run the two commands in slices of time", .flag = &commands->in_turn},
      {"cpu", "N", "time on this CPU", .integer = &request->cpu, .maximum = INT_MAX},
      {"base-build", "VMLAB", "the build to compare against; once for each link order",
       .list = &builds->programs[SIDE_BASE]},
      {"new-build", "VMLAB", "the build to judge; once for each link order",
       .list = &builds->programs[SIDE_NEW]},
      {"vmlab", "PATH", "with --git, gate the build of vmlab at ./PATH of each side",
       .text = &vmlab_path, .once = true},
      {"max-time", "SECONDS",
       "give up after this long (default 60, or 1800 for a count,\nand 5 for each further cell)",
       .number = &max_time},
      GATE_OPTIONS(request->settings),
      {"output", "FILE.json", "also write the runs and verdicts as a result file", 'o',
       .text = &request->output},
      {"engine", "GLOB", "gate only the engines that match", 'e', .list = &builds->patterns},
      GUEST_OPTIONS(builds->lab.setup),
      {0},
  };
  parsed_words parsed = options_parse(&command_gate, options, count, words);
  guest_settle_options(&command_gate, &builds->lab.setup);
  builds->files = parsed.operands;
  builds->lab.setup.arguments = parsed.after_dashes;
  commands->files = &builds->files;
  commands->arguments = &builds->lab.setup.arguments;
  commands->explains = request->settings.markdown_path != NULL;
  if (max_time == 0)
    options_refuse(&command_gate, "--max-time must be more than 0");
  request->job.metric = request->settings.metric;
  request->job.max_time = isnan(max_time) ? 0 : max_time;
  settle_revisions(request, vmlab_path, orders);
  check_sides(request);
}

// This comes before we pin ourselves, so that a build has every CPU.
static bool build_revisions(gate_request *request) {
  revision_pair *revisions = &request->revisions;
  if (!revisions->revision)
    return true;
  if (!revisions_build(revisions))
    return false;
  for (size_t side = 0; side < SIDE_COUNT && request->builds_vmlab; side++) {
    word_list *programs = &request->builds.programs[side];
    word_list_extend(programs, &revisions->copies[side]);
    if (programs->count == 0)
      word_list_addf(programs, "%s/%s", revisions->folders[side], revisions->command);
  }
  return true;
}

static bool prepare(gate_job *job, uint64_t cpu) {
  if (cpu != UINT64_MAX && cpu_pin((int)cpu) < 0)
    return complain(CPU_REFUSAL, (int)cpu);
  if (cpu == UINT64_MAX && job->metric == METRIC_CYCLES && cpu_pin(CPU_ANY) < 0)
    message("cannot stay on one CPU, so a verdict may take longer: %s", strerror(errno));
  vmlab_error error;
  job->scratch = files_make_scratch(&error);
  return job->scratch || complain("%s", error.message);
}

static char *name_side(const gate_request *request, gate_side side) {
  const revision_pair *revisions = &request->revisions;
  if (revisions->revision && side == SIDE_BASE)
    return format_text("%s at %s (%.10s)", revisions->command, revisions->revision,
                       revisions->commit);
  if (revisions->revision)
    return format_text("%s in the working tree", revisions->command);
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

static bool can_start(const gate_request *request) {
  const word_list *files = &request->builds.files;
  return gate_can_report(&request->settings) &&
         (!request->output || harness_can_save(request->output, files)) &&
         (!gates_commands(request) || outside_check_files(files)) &&
         (watchdog_install() || complain("cannot handle signals: %s", strerror(errno)));
}

// A commit that crashes or cannot be judged says nothing about speed.
static int status_for_bisect(const gate_result *result) {
  if (gate_count_verdicts(result, VERDICT_REGRESSION) > 0)
    return STATUS_FAILED;
  return gate_overall(result) == VERDICT_PASS ? STATUS_FINE : BISECT_SKIP;
}

static int judge(gate_request *request, const char *command_line) {
  char *names[] = {name_side(request, SIDE_BASE), name_side(request, SIDE_NEW)};
  gate_result result = {.base_name = names[SIDE_BASE],
                        .new_name = names[SIDE_NEW],
                        .figure = gate_metric_names[request->job.metric],
                        .threshold = request->settings.threshold};
  json_t *workloads = json_object();
  bool measured = gates_commands(request)
                      ? gate_commands(&request->job, &request->commands, &result, workloads)
                      : gate_builds(&request->builds, &result);
  files_remove_scratch(request->job.scratch);
  int status = STATUS_UNUSABLE;
  if (measured && !watchdog_stopping()) {
    bool stored = !request->output || gate_store(&result, workloads, command_line, request->output);
    status = gate_report(&result, &request->settings);
    status = stored || status == STATUS_FAILED ? status : STATUS_UNUSABLE;
    status = request->bisects && status != STATUS_UNUSABLE ? status_for_bisect(&result) : status;
  }
  json_decref(workloads);
  gate_result_free(&result);
  free(names[SIDE_BASE]);
  free(names[SIDE_NEW]);
  return status;
}

static int run(int count, char **words) {
  gate_request request = {.settings = GATE_DEFAULT_SETTINGS,
                          .cpu = UINT64_MAX,
                          .builds = {.job = &request.job, .lab.setup = GUEST_DEFAULTS},
                          .revisions.lock = -1};
  read_command_line(&request, count, words);
  char *command_line = process_spell(command_gate.name, count, words);
  int status = STATUS_UNUSABLE;
  if (can_start(&request) && build_revisions(&request) && prepare(&request.job, request.cpu))
    status = judge(&request, command_line);
  if (request.bisects && status == STATUS_UNUSABLE)
    status = request.revisions.new_side_is_broken ? BISECT_SKIP : BISECT_ABORT;
  free(command_line);
  revisions_free(&request.revisions);
  build_pair_free(&request.builds);
  for (size_t side = 0; side < SIDE_COUNT; side++)
    word_list_free(&request.commands.lines[side]);
  return watchdog_stopping() ? STATUS_INTERRUPTED : status;
}

const command command_gate = {
    .name = "gate",
    .summary = "Decide whether a command, or a build of vmlab, got slower",
    .synopsis = "(--base COMMAND --new COMMAND)... [OPTION]... [FILE]... [-- ARG...]\n"
                "--git REV --build COMMAND --command COMMAND [OPTION]... [FILE]...\n"
                "--base-build VMLAB --new-build VMLAB [-e GLOB]... [FILE]... [-- ARG...]",
    .details =
        "The sides run in randomly ordered pairs on one CPU, until the interval of their\n"
        "ratio clears the threshold. A COMMAND is split into words and run without a shell.\n"
        "--git builds both sides in copies under ~/.cache/vmlab, and keeps them.\n"
        "The exit status is 0 for a pass, 1 for a regression or a side that failed, 2 for\n"
        "unusable input, and 3 if time ran out first.",
    .example = "vmlab gate --base 'old/lua {}' --new 'new/lua {}' tests/*.lua\n"
               "vmlab gate --git main --build make --command './lua {}' tests/*.lua\n"
               "vmlab gate --base-build old/vmlab --new-build build/vmlab -e 'sse/*' sieve",
    .run = run,
};

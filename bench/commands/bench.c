#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/cpu.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/base/watchdog.h"
#include "bench/commands/bench_counts.h"
#include "bench/commands/commands.h"
#include "bench/measure/simulation.h"
#include "bench/report/report.h"

enum { USUAL_BUDGET = 150 }; // seconds

// Reads the NAME=COMMANDs of one flag.
static peer *read_named(const char *flag, const word_list *values) {
  peer *peers = allocate(values->count, sizeof *peers);
  for (peer *added = peers; added < peers + values->count; added++) {
    const char *given = values->items[added - peers];
    size_t length = 0;
    while (isalnum((unsigned char)given[length]) ||
           (given[length] && strchr("-_.+", given[length])))
      length++;
    if (length == 0 || given[length] != '=')
      options_refuse(&command_bench,
                     "--%s needs NAME=COMMAND, with a NAME of letters, digits and -_.+, not '%s'",
                     flag, given);
    added->name = format_text("%.*s", (int)length, given);
    bool taken = strcmp(flag, "peer") == 0 && strcmp(added->name, NATIVE_PEER) == 0;
    for (const peer *other = peers; other < added; other++)
      taken = taken || strcmp(other->name, added->name) == 0;
    if (taken)
      options_refuse(&command_bench, "--%s: the name '%s' is taken", flag, added->name);
    vmlab_error error;
    if (!process_parse(given + length + 1, &added->command, &error))
      options_refuse(&command_bench, "--%s %s: %s", flag, added->name, error.message);
  }
  return peers;
}

static void check_commands(const harness *lab, const word_list *files) {
  if (lab->engines_named || lab->peer_count || lab->without_native || lab->layouts ||
      lab->unfused || lab->icache_size || lab->scale != 1 || harness_sets_up_guest(&lab->setup))
    options_refuse(&command_bench,
                   "--command runs no engine, so the options for engines, peers and "
                   "guests cannot go with it");
  for (const peer *each = lab->commands; each < lab->commands + lab->command_count; each++)
    for (size_t i = 0; i < each->command.count && files->count == 0; i++)
      if (strcmp(each->command.items[i], "{}") == 0)
        options_refuse(&command_bench, "--command %s has a {}, but there is no FILE", each->name);
}

static void check_name(const harness *lab, const word_list *files) {
  if (files->count != 1 && (files->count > 0 || lab->command_count == 0))
    options_refuse(&command_bench, "--name needs exactly one FILE");
  size_t length = 0;
  for (const char *at = lab->name;
       *at != '/' && (unsigned char)*at >= ' ' && *at != 0x7F && results_character_length(at) > 0;
       at = lab->name + length)
    length += results_character_length(at);
  if (length == 0 || lab->name[length])
    options_refuse(&command_bench, "--name needs some printable UTF-8 text without a slash");
}

static void read_shard(harness *lab, const char *given) {
  char *end = NULL;
  lab->shard = strtoul(given, &end, 10);
  lab->shard_count = *end == '/' ? strtoul(end + 1, &end, 10) : 0;
  if (*end || lab->shard < 1 || lab->shard > lab->shard_count || lab->shard_count > INT_MAX)
    options_refuse(&command_bench, "--shard needs I/N with I from 1 to N, not '%s'", given);
}

static void check_icache(harness *lab) {
  if (lab->mode == COUNTERS_HARDWARE || lab->mode == COUNTERS_TIME)
    options_refuse(&command_bench,
                   "--icache is for the simulation, which that --counters leaves out");
  if (simulation_ways(lab->icache_size) == 0)
    options_refuse(&command_bench,
                   "--icache needs a size that 8 to 15 ways can make from a power of "
                   "two of 64-byte sets, such as 8K, 24K or 48K");
  lab->mode = COUNTERS_SIM;
}

// Returns the FILEs, or exits.
static word_list read_command_line(harness *lab, const char **output, int count, char **words) {
  static const char *const modes[] = {"auto", "hardware", "sim", "time", NULL};
  word_list patterns = {0};
  word_list peers = {0};
  word_list commands = {0};
  int mode = COUNTERS_AUTO;
  uint64_t cpu = UINT64_MAX;
  const char *shard = "1/1";
  bool all = false;
  const option options[] = {
      {"engine", "GLOB", "measure only the engines that match", 'e', .list = &patterns},
      {"all", NULL, "measure the whole matrix, not the usual engines", .flag = &all},
      {"output", "FILE.json", "write the results here (default " DEFAULT_RESULTS ")", 'o',
       .text = output},
      {"counters", "MODE",
       "auto: hardware if there is any, else as sim (default)\nhardware: fail without it\n"
       "sim: estimated cycles, and Callgrind\ntime: no simulation",
       .choice = &mode, .choices = modes},
      {"peer", "NAME=COMMAND", "time another runtime too; {} stands for the module",
       .list = &peers},
      {"command", "NAME=COMMAND",
       "rank outside commands in place of engines;\n{} stands for the FILE", .list = &commands},
      OUTSIDE_OPTIONS(lab->outside),
      {"name", "NAME", "call the workload this, as one input of a suite", .text = &lab->name},
      {"no-native", NULL, "do not build and run C files natively", .flag = &lab->without_native},
      {"repetitions", "N", "time each cell N times (default: up to 10, or 30\nfor a command)",
       .integer = &lab->repetitions, .minimum = 1, .maximum = 100000},
      {"layouts", "N",
       "use N layouts of each engine in turn, not a new one in\neach round; 1 is the linked one",
       .integer = &lab->layouts, .minimum = 1, .maximum = 100000},
      {"unfused", NULL, "leave superinstructions out", .flag = &lab->unfused},
      {"icache", "SIZE", "simulate an L1i of this size (default 32K)", .size = &lab->icache_size,
       .minimum = 1 << 10, .maximum = 4 << 20},
      {"budget", "SECONDS", "fit the work to about this long (default 150; 300 with --all)",
       .number = &lab->budget},
      {"scale", "FACTOR", "give the bundled workloads about this many times the work",
       .number = &lab->scale},
      {"full", NULL, "count and simulate everything, however long it takes", .flag = &lab->full},
      {"time-limit", "SECONDS",
       "fail a cell whose run takes longer (default 30, or\n"
       "20 times a first run)",
       .number = &lab->time_limit},
      {"cpu", "N", "time on this CPU", .integer = &cpu, .maximum = INT_MAX},
      {"stdin", "FILE", "give every run this standard input, not ours", .text = &lab->input_path,
       .once = true},
      {"shard", "I/N", "take every Nth workload, from the Ith", .text = &shard},
      GUEST_OPTIONS(lab->setup),
      {0},
  };
  parsed_words parsed = options_parse(&command_bench, options, count, words);
  guest_settle_options(&command_bench, &lab->setup);
  lab->setup.arguments = parsed.after_dashes;
  lab->mode = (counters_mode)mode;
  lab->cpu = cpu == UINT64_MAX ? CPU_ANY : (int)cpu;
  lab->command_line = process_spell(command_bench.name, count, words);
  if (all && patterns.count > 0)
    options_refuse(&command_bench, "--all takes every engine, so it cannot go with -e");
  if (isnan(lab->budget))
    lab->budget = all ? 2 * USUAL_BUDGET : USUAL_BUDGET;
  if (lab->budget == 0 || lab->scale == 0)
    options_refuse(&command_bench, "--%s must be more than 0",
                   lab->scale == 0 ? "scale" : "budget");
  read_shard(lab, shard);
  lab->peers = read_named("peer", &peers);
  lab->peer_count = peers.count;
  lab->commands = read_named("command", &commands);
  lab->command_count = commands.count;
  if (peers.count > 0 && lab->setup.fuel != GUEST_NO_FUEL_LIMIT)
    options_refuse(&command_bench, "--fuel cannot stop a peer, so it cannot go with --peer");
  if (lab->name)
    check_name(lab, &parsed.operands);
  if (lab->icache_size)
    check_icache(lab);
  lab->repeats_shared = true;
  lab->with_twins = patterns.count == 0 && !lab->unfused;
  lab->engines_named = all || patterns.count > 0;
  if (commands.count > 0)
    check_commands(lab, &parsed.operands);
  else if (lab->outside.prepare || lab->outside.status || lab->outside.same_output)
    options_refuse(&command_bench, "--prepare, --status and --same-output go with --command");
  else if (!engines_select(&patterns, &lab->engines))
    exit(STATUS_UNUSABLE);
  word_list_free(&commands);
  word_list_free(&patterns);
  word_list_free(&peers);
  return parsed.operands;
}

// Finds out before the work, not after it. Without -o a read-only folder only costs the file.
static bool settle_output(const char **output, const word_list *files) {
  if (*output)
    return harness_can_save(*output, files);
  vmlab_error error;
  if (files_can_write(DEFAULT_RESULTS, &error))
    *output = DEFAULT_RESULTS;
  else
    message("%s; -o names another place to keep the results", error.message);
  return true;
}

static bool save(const results *file, const char *output) {
  if (watchdog_stopping() && file->count == 0 && access(output, F_OK) == 0) {
    message("stopped before any cell was finished; %s is as it was", output);
    return true;
  }
  vmlab_error error;
  if (!results_write(file->root, output, &error))
    return complain("%s", error.message);
  message("%s are in %s", watchdog_stopping() ? "stopped; the partial results" : "the results",
          output);
  return true;
}

static int conclude(harness *lab, const char *output) {
  results file;
  vmlab_error error;
  if (!results_from_json(harness_results(lab), &file, &error)) {
    message("%s", error.message);
    return STATUS_UNUSABLE;
  }
  bool saved = !output || save(&file, output); // first, in case standard output is a closed pipe
  report_print(&file);
  size_t failed = 0;
  const result_cell *first = NULL;
  for (size_t i = 0; i < file.count; i++)
    if (file.cells[i].failure && failed++ == 0)
      first = &file.cells[i];
  if (first)
    message("%zu of %zu cells failed, first %s: %s", failed, file.count, first->name,
            first->failure);
  results_free(&file);
  if (!saved)
    return STATUS_UNUSABLE;
  return failed > 0 ? STATUS_FAILED : STATUS_FINE;
}

static int run(int count, char **words) {
  harness lab = {.setup = GUEST_DEFAULTS, .budget = NAN, .scale = 1};
  const char *output = NULL;
  word_list files = read_command_line(&lab, &output, count, words);
  int status = STATUS_UNUSABLE;
  if (settle_output(&output, &files) && harness_measure(&lab, &files)) {
    if (lab.command_count > 0)
      bench_count_commands(&lab);
    status = conclude(&lab, output);
  }
  harness_free(&lab);
  word_list_free(&files);
  return watchdog_stopping() ? STATUS_INTERRUPTED : status;
}

const command command_bench = {
    .name = "bench",
    .summary = "Rank engines, or your own interpreters, on programs",
    .synopsis = "[-e GLOB]... [OPTION]... [FILE]... [-- ARG...]\n"
                "(--command NAME=COMMAND)... [OPTION]... [FILE]... [-- ARG...]",
    .details = "FILE is .wasm, .wat, .c, .cb, a folder of C files or the name of a bundled\n"
               "workload; without one, the bundled workloads run. With --command it is any file\n"
               "that the commands take. Every run reads the same standard input. The exit status\n"
               "is 1 if a cell failed or the engines disagree. Ctrl-C keeps what is finished.",
    .example = "vmlab bench my.c -- 1000\n"
               "vmlab bench -e 'sse/*/table' --peer 'wasm3=wasm3 {}' -o sse.json\n"
               "vmlab bench --command old='old/lua {}' --command new='new/lua {}' tests/*.lua",
    .run = run,
};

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
#include "bench/commands/commands.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"
#include "bench/results/table.h"

enum { USUAL_BUDGET = 150 }; // seconds

static void add_peer(harness *lab, const char *given) {
  size_t length = 0;
  while (isalnum((unsigned char)given[length]) || (given[length] && strchr("-_.+", given[length])))
    length++;
  if (length == 0 || given[length] != '=')
    options_refuse(&command_bench,
                   "--peer needs NAME=COMMAND, with a NAME of letters, digits and -_.+, not '%s'",
                   given);
  peer *added = &lab->peers[lab->peer_count++];
  added->name = format_text("%.*s", (int)length, given);
  bool taken = strcmp(added->name, NATIVE_PEER) == 0;
  for (const peer *other = lab->peers; other < added; other++)
    taken = taken || strcmp(other->name, added->name) == 0;
  if (taken)
    options_refuse(&command_bench, "--peer: the name '%s' is taken", added->name);
  vmlab_error error;
  if (!process_parse(given + length + 1, &added->command, &error))
    options_refuse(&command_bench, "--peer %s: %s", added->name, error.message);
  if (lab->setup.fuel != GUEST_NO_FUEL_LIMIT)
    options_refuse(&command_bench, "--fuel cannot stop a peer, so it cannot go with --peer");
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

static char *spell_command(int count, char **words) {
  word_list all = {0};
  word_list_add(&all, "vmlab");
  word_list_add(&all, command_bench.name);
  for (int i = 0; i < count; i++)
    word_list_add(&all, words[i]);
  char *line = process_join(&all);
  word_list_free(&all);
  return line;
}

// Returns the FILEs, or exits.
static word_list read_command_line(harness *lab, const char **output, int count, char **words) {
  static const char *const modes[] = {"auto", "hardware", "sim", "time", NULL};
  word_list patterns = {0};
  word_list peers = {0};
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
      {"no-native", NULL, "do not build and run C files natively", .flag = &lab->without_native},
      {"repetitions", "N", "time each cell N times (default: up to 10)",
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
  lab->command_line = spell_command(count, words);
  if (all && patterns.count > 0)
    options_refuse(&command_bench, "--all takes every engine, so it cannot go with -e");
  if (isnan(lab->budget))
    lab->budget = all ? 2 * USUAL_BUDGET : USUAL_BUDGET;
  if (lab->budget == 0 || lab->scale == 0)
    options_refuse(&command_bench, "--%s must be more than 0",
                   lab->scale == 0 ? "scale" : "budget");
  read_shard(lab, shard);
  lab->peers = allocate(peers.count, sizeof *lab->peers);
  for (size_t i = 0; i < peers.count; i++)
    add_peer(lab, peers.items[i]);
  if (lab->icache_size)
    check_icache(lab);
  lab->repeats_shared = true;
  lab->with_twins = patterns.count == 0 && !lab->unfused;
  lab->engines_named = all || patterns.count > 0;
  if (!engines_select(&patterns, &lab->engines))
    exit(STATUS_UNUSABLE);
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
  table_print(&file);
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
  if (settle_output(&output, &files) && harness_measure(&lab, &files))
    status = conclude(&lab, output);
  harness_free(&lab);
  word_list_free(&files);
  return watchdog_stopping() ? STATUS_INTERRUPTED : status;
}

const command command_bench = {
    .name = "bench",
    .summary = "Measure programs on many engines, and rank the engines",
    .synopsis = "[-e GLOB]... [OPTION]... [FILE]... [-- ARG...]",
    .details = "FILE is .wasm, .wat, .c, .cb or the name of a bundled workload; without one, the\n"
               "bundled workloads run. Every run reads the same standard input. The exit status\n"
               "is 1 if a cell failed or the engines disagree. Ctrl-C keeps what is finished.",
    .example = "vmlab bench my.c -- 1000\n"
               "vmlab bench -e 'sse/*/table' --peer 'wasm3=wasm3 {}' -o sse.json",
    .run = run,
};

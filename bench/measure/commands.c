// Outside commands as the cells of a workload, which is any file that they take.
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/clock.h"
#include "bench/base/files.h"
#include "bench/base/git.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

// ---- Facts ----

// Adds nothing for a folder or a device.
static uint64_t add_file_digest(json_t *facts, const char *key, const char *path) {
  struct stat status;
  size_t size = 0;
  bool is_file = path && stat(path, &status) == 0 && S_ISREG(status.st_mode);
  char *bytes = is_file ? files_read(path, &size) : NULL;
  uint64_t digest = bytes ? XXH3_64bits(bytes, size) : 0;
  if (bytes)
    results_set_digest(facts, key, digest);
  free(bytes);
  return digest;
}

json_t *harness_describe_file(const char *path, const word_list *arguments,
                              const replayed_input *input) {
  json_t *facts = json_object();
  if (path)
    results_set_text(facts, "file", path);
  uint64_t digest = add_file_digest(facts, "module_xxh3", path);
  digest = XXH3_64bits_withSeed(input->bytes, input->size, digest);
  for (size_t i = 0; i < arguments->count; i++)
    digest = XXH3_64bits_withSeed(arguments->items[i], strlen(arguments->items[i]), digest);
  results_set_digest(facts, "xxh3", digest);
  harness_describe_input(facts, arguments, input);
  return facts;
}

// Of the repository in which we run, if there is one.
static void describe_revision(json_t *about) {
  git_session git = {0};
  char *log = GIT(&git, "log", "-1", "--no-show-signature", "--format=%h%n%ct%n%s");
  if (!log)
    return;
  char *depth = GIT(&git, "rev-list", "--count", "HEAD");
  char *changes = GIT(&git, "status", "--porcelain", "--untracked-files=no");
  json_t *revision = json_pack("{sb}", "dirty", changes && *changes);
  char *rest = log;
  results_set_text(revision, "commit", strsep(&rest, "\n"));
  results_set_number(revision, "time", rest ? strtod(strsep(&rest, "\n"), NULL) : NAN);
  results_set_text(revision, "subject", rest ? rest : "");
  results_set_number(revision, "ancestors", depth ? strtod(depth, NULL) - 1 : NAN);
  json_object_set_new(about, "revision", revision);
  free(changes);
  free(depth);
  free(log);
}

void harness_describe_commands(const harness *lab, json_t *about) {
  json_t *commands = json_object();
  for (const peer *each = lab->commands; each < lab->commands + lab->command_count; each++) {
    json_t *facts = json_object();
    char *line = process_join(&each->command);
    char *program = process_find(each->command.items[0]);
    results_set_text(facts, "command", line);
    add_file_digest(facts, "program_xxh3", program);
    json_object_set_new(commands, each->name, facts);
    free(program);
    free(line);
  }
  json_object_set_new(about, "commands", commands);
  describe_revision(about);
}

// ---- Loading ----

static void add_workload(harness *lab, const char *name, const char *path, word_list prepare) {
  workload *subject = &lab->workloads[lab->workload_count++];
  *subject = (workload){.name = format_text("%s", lab->name ? lab->name : name),
                        .module_path = path ? format_text("%s", path) : NULL,
                        .cells = allocate(lab->command_count, sizeof(cell))};
  for (const peer *each = lab->commands; each < lab->commands + lab->command_count; each++)
    harness_add_cell(subject, CELL_COMMAND, each->name)->outside = outside_for_file(
        &(outside_command){each->command, .prepare = prepare}, path, &lab->setup.arguments);
}

static bool read_input(harness *lab) {
  bool wanted = lab->input_path || input_own_kind() == INPUT_FILE;
  for (size_t i = 0; i < lab->workload_count && input_own_kind() == INPUT_PIPE; i++) {
    const workload *subject = &lab->workloads[i];
    for (size_t j = 0; j < subject->cell_count && !wanted && !watchdog_stopping(); j++)
      wanted = outside_reads_input(&subject->cells[j].outside, harness_time_limit(lab, subject));
  }
  return !wanted || input_read(lab->input_path, 0, &lab->input);
}

bool harness_load_commands(harness *lab, const word_list *files) {
  word_list prepare = {0};
  if (!outside_check_files(files) ||
      (lab->outside.prepare && !outside_parse("prepare", lab->outside.prepare, NULL, &prepare)))
    return false;
  word_list names = {0};
  for (size_t i = 0; i < files->count; i++)
    harness_add_name(&names, files->items[i]);
  if (files->count == 0)
    word_list_add(&names, "run");
  lab->workloads = allocate(names.count, sizeof *lab->workloads);
  for (size_t i = lab->shard - 1; i < names.count; i += lab->shard_count)
    add_workload(lab, names.items[i], files->count ? files->items[i] : NULL, prepare);
  word_list_free(&names);
  word_list_free(&prepare);
  bool loaded = read_input(lab);
  for (workload *each = lab->workloads; each < lab->workloads + lab->workload_count; each++)
    each->facts = harness_describe_file(each->module_path, &lab->setup.arguments, &lab->input);
  return loaded;
}

// ---- Outputs ----

static size_t count_alike(const workload *subject, const cell *entry) {
  size_t alike = 0;
  for (const cell *other = subject->cells; other < subject->cells + subject->cell_count; other++)
    alike += !other->failure && !other->output_varies &&
             other->first.output_digest == entry->first.output_digest;
  return alike;
}

// One whose output more commands print than any other, or NULL.
static const cell *find_majority(const workload *subject) {
  const cell *winner = NULL;
  size_t most = 0;
  for (const cell *entry = subject->cells; entry < subject->cells + subject->cell_count; entry++) {
    size_t alike = count_alike(subject, entry);
    if (alike > most)
      winner = entry;
    else if (alike == most && winner && winner->first.output_digest != entry->first.output_digest)
      winner = NULL;
    most = alike > most ? alike : most;
  }
  return winner;
}

static void compare_outputs(harness *lab, workload *subject) {
  const cell *winner = find_majority(subject);
  size_t agreeing = winner ? count_alike(subject, winner) : 0;
  if (winner)
    results_set_digest(subject->facts, "digest", winner->first.output_digest);
  for (cell *entry = subject->cells; entry < subject->cells + subject->cell_count; entry++) {
    bool differs = !winner || entry->first.output_digest != winner->first.output_digest;
    const char *state = agreeing > 1 ? "same" : "alone";
    if (entry->output_varies || differs)
      state = entry->output_varies ? "varies" : "differs";
    results_set_text(entry->facts, "output", state);
    if (lab->outside.same_output && entry->output_varies)
      harness_fail(entry, "its output changes from run to run, so --same-output cannot hold");
    else if (lab->outside.same_output && differs)
      harness_fail(entry, winner ? "its output differs from that of most commands"
                                 : "the commands' outputs differ, with no majority");
  }
}

// ---- Timing ----

// The first run warms the caches, and gives the output and the peak of memory.
static void try_commands(harness *lab, workload *subject) {
  double longest = 0;
  for (size_t i = 0; i < subject->cell_count && !watchdog_stopping(); i++) {
    progress_show(0, "Trying %s", subject->cells[i].name);
    double start = clock_wall();
    if (harness_run_command(lab, subject, &subject->cells[i], NULL))
      longest = fmax(longest, clock_wall() - start);
  }
  subject->pilot_seconds = longest;
}

// Each workload gets time in step with its length, so that all have about as many repetitions.
void harness_time_commands(harness *lab) {
  lab->started = clock_wall();
  double length = 0;
  for (size_t i = 0; i < lab->workload_count; i++) {
    try_commands(lab, &lab->workloads[i]);
    length += lab->workloads[i].pilot_seconds;
  }
  double deadline = lab->started + ((TIMING_SHARE + COUNTING_SHARE) * lab->budget);
  double rounds = lab->repetitions > 0 ? (double)lab->repetitions : COMMAND_REPETITIONS;
  for (size_t i = 0; i < lab->workload_count && !watchdog_stopping(); i++) {
    workload *subject = &lab->workloads[i];
    double left = fmax(deadline - clock_wall(), 0);
    double seconds = left * subject->pilot_seconds / fmax(length, subject->pilot_seconds);
    length -= subject->pilot_seconds;
    if (subject->pilot_seconds > 0)
      harness_time(lab, subject, seconds,
                   fmin(left - seconds, length * rounds * (double)lab->command_count));
  }
  double taken = clock_wall() - lab->started;
  harness_repeat_shared(lab, fmin(taken, REPEATING_SHARE * lab->budget));
  for (size_t i = 0; i < lab->workload_count; i++)
    compare_outputs(lab, &lab->workloads[i]);
}

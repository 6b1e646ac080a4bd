#include "bench/gate/commands.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/cpu.h"
#include "bench/base/input.h"
#include "bench/base/message.h"
#include "bench/base/watchdog.h"
#include "bench/gate/counting.h"
#include "bench/gate/doubts.h"
#include "bench/measure/counters_group.h"

typedef struct {
  word_list commands[SIDE_COUNT];
  pair_record record;
} command_pair;

typedef struct {
  const gate_job *job;
  const command_settings *settings;
  command_pair *pairs;
  size_t count;
  word_list prepare;
  replayed_input input;
  char *launcher_folder; // for a count
  bool has_hardware, scaled;
  counter_group group;
} gate_state;

// ---- Samples ----

static bool run_prepare(const gate_state *gate, double time_limit, gate_sample *sample) {
  if (gate->prepare.count == 0)
    return true;
  process_options options = {gate->prepare.items, .time_limit = time_limit, .digests_output = true};
  process_result run;
  gate_sample ending = {0};
  bool prepared = gate_sample_run(&options, 0, &run, &ending);
  sample->out_of_time = ending.out_of_time;
  if (ending.problem[0])
    snprintf(sample->problem, sizeof sample->problem, "was not run: --prepare %.280s",
             ending.problem);
  process_result_free(&run);
  return prepared;
}

static void run_side(const gate_state *gate, const word_list *words, double time_limit,
                     gate_sample *sample) {
  process_options options = {.words = words->items,
                             .input = gate->input.bytes,
                             .input_size = gate->input.size,
                             .time_limit = time_limit,
                             .digests_output = true,
                             .awaits_descendants = true};
  process_result run;
  gate_sample_run(&options, (int)gate->settings->status, &run, sample);
  sample->digest = run.output_digest;
  process_result_free(&run);
}

static void measure_cycles(void *data, const sample_request *request, gate_sample *sample) {
  gate_state *gate = data;
  if (!run_prepare(gate, request->time_limit, sample))
    return;
  double rate_before = cpu_clock_rate();
  if (gate->has_hardware)
    counters_start(&gate->group, COUNT_NEXT_CHILD);
  run_side(gate, &gate->pairs[request->cell].commands[request->side], request->time_limit, sample);
  if (gate->has_hardware) {
    counter_reading reading = counters_stop(&gate->group);
    sample->value = reading.values[COUNTER_CYCLES];
    gate->scaled |= reading.scaled;
  } else {
    sample->value = sample->cpu_seconds * (rate_before + cpu_clock_rate()) / 2;
  }
}

static void measure_count(void *data, const sample_request *request, gate_sample *sample) {
  const gate_state *gate = data;
  gate_metric metric = gate->job->metric;
  if (!run_prepare(gate, request->time_limit, sample))
    return;
  word_list words = {0};
  simulation_add_launcher(&words, gate->launcher_folder, gate_counts_misses(metric));
  word_list_extend(&words, &gate->pairs[request->cell].commands[request->side]);
  run_side(gate, &words, request->time_limit, sample);
  const char *name = metric == METRIC_DISPATCHES ? "indirect_branches" : gate_metric_names[metric];
  sample->value =
      simulation_collect(gate->launcher_folder, name, sample->problem, sizeof sample->problem);
  word_list_free(&words);
}

static void inspect(void *data, size_t index, const gate_sample *samples, gate_cell *cell) {
  const gate_state *gate = data;
  gate_record_pair(&gate->pairs[index].record, samples);
  if (gate->settings->same_output)
    gate_check_output(&gate->pairs[index].record, true, cell);
}

// ---- Paths ----

static void lengthen(char **path, size_t length) {
  char *slash = strchr(*path, '/');
  size_t missing = length - strlen(*path);
  char *longer = format_text("%.*s%*s%s", (int)(slash - *path), *path, (int)missing, "", slash);
  memset(longer + (slash - *path), '/', missing);
  free(*path);
  *path = longer;
}

// A longer path takes more instructions to read, and moves the stack. So the shorter path of a
// program gets more slashes. Returns how much of a count the paths may still account for.
static double even_out_paths(word_list *commands, gate_metric metric) {
  const double for_any_path = metric == METRIC_INSTRUCTIONS ? 128 : 8;
  const double for_a_character = metric == METRIC_INSTRUCTIONS ? 32 : 1;
  double slack = 0;
  for (size_t i = 0; i < commands[SIDE_BASE].count && i < commands[SIDE_NEW].count; i++) {
    char **base = &commands[SIDE_BASE].items[i];
    char **new = &commands[SIDE_NEW].items[i];
    if (strcmp(*base, *new) == 0 || !(i == 0 || strchr(*base, '/') || access(*base, F_OK) == 0))
      continue;
    char **shorter = strlen(*base) < strlen(*new) ? base : new;
    size_t length = strlen(*(shorter == base ? new : base));
    if (strchr(*shorter, '/') && process_exists(*shorter))
      lengthen(shorter, length);
    slack += for_any_path + (for_a_character * (double)(length - strlen(*shorter)));
  }
  return slack;
}

// ---- Setting up ----

static bool parse(const char *flag, const char *line, word_list *words) {
  vmlab_error error;
  return process_parse(line, words, &error) ||
         complain("--%s: %s%s", flag, error.message,
                  strstr(error.message, "no shell") ? ".\nFor an input, use --stdin FILE." : "");
}

static bool parse_commands(gate_state *gate) {
  for (size_t i = 0; i < gate->count; i++)
    for (size_t side = 0; side < SIDE_COUNT; side++)
      if (!parse(gate_side_names[side], gate->settings->lines[side].items[i],
                 &gate->pairs[i].commands[side]))
        return false;
  return !gate->settings->prepare || parse("prepare", gate->settings->prepare, &gate->prepare);
}

// Offers the command a pipe with an empty line in it, and sees whether that is taken.
static bool reads_input(const gate_state *gate, const word_list *words, double time_limit) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0)
    return true;
  int unread = (int)write(ends[1], "\n", 1);
  close(ends[1]);
  process_options options = {words->items, .input_file = &ends[0], .time_limit = time_limit,
                             .digests_output = true, .awaits_descendants = true};
  process_result run = {0};
  gate_sample ending = {0};
  if (run_prepare(gate, time_limit, &ending))
    gate_sample_run(&options, 0, &run, &ending);
  process_result_free(&run);
  ioctl(ends[0], FIONREAD, &unread);
  close(ends[0]);
  return unread != 1;
}

// A pipe may be the rest of a script, or one that a CI system never closes. So it is left alone
// unless a command reads its input.
static bool read_input(gate_state *gate, double deadline) {
  bool wanted = gate->job->input_path || input_own_kind() == INPUT_FILE;
  for (size_t i = 0; !wanted && input_own_kind() == INPUT_PIPE && i < gate->count * SIDE_COUNT &&
                     clock_wall() < deadline && !watchdog_stopping();
       i++)
    wanted = reads_input(gate, &gate->pairs[i / SIDE_COUNT].commands[i % SIDE_COUNT],
                         fmax(deadline - clock_wall(), 1e-3));
  const char *path = gate->job->input_path;
  return !wanted || input_read(path, path ? 0 : GATE_INPUT_PATIENCE, &gate->input);
}

static bool choose_source(gate_state *gate) {
  vmlab_error error;
  if (gate->job->metric == METRIC_CYCLES) {
    gate->has_hardware = counters_probe_all_cycles(&gate->group, &error);
    return true;
  }
  char *scratch = realpath(gate->job->scratch, NULL); // a command may change its folder
  gate->launcher_folder = format_text("%s/counts", scratch ? scratch : gate->job->scratch);
  free(scratch);
  return simulation_prepare_launcher(gate->launcher_folder, &error) ||
         complain("cannot count %s: %s", gate_metric_names[gate->job->metric], error.message);
}

static const char *describe_source(const gate_state *gate) {
  if (gate->job->metric == METRIC_DISPATCHES)
    return "simulated by Callgrind, as every indirect jump and call of the command";
  if (gate->job->metric != METRIC_CYCLES)
    return "simulated by Callgrind";
  if (!gate->has_hardware)
    return "estimated from CPU time and the core clock";
  return gate->scaled ? "hardware" GATE_SCALED_MARK : "hardware";
}

// ---- Verdicts ----

static double start_up_seconds(void) {
  double least = INFINITY;
  for (int i = 0; i < 3; i++) {
    process_result run;
    vmlab_error error;
    process_run(&(process_options){.words = (char *[]){"true", NULL}}, &run, &error);
    least = fmin(least, run.cpu_seconds);
    process_result_free(&run);
  }
  return least;
}

static void add_remarks(const gate_state *gate, size_t index, double slack, gate_result *result) {
  gate_cell *cell = &result->cells[index];
  const pair_record *record = &gate->pairs[index].record;
  if (cell->verdict == VERDICT_FAILED)
    return;
  if (gate->job->metric == METRIC_CYCLES)
    gate_check_times(record, start_up_seconds(), result->threshold, cell);
  if (cell->base != cell->new && fabs(cell->new - cell->base) <= slack)
    gate_remark(cell, "the two paths can account for a difference of up to %.0f", slack);
  gate_check_output(record, false, cell);
}

static void judge(gate_state *gate, double deadline, gate_result *result) {
  bool is_count = gate->job->metric != METRIC_CYCLES;
  double *slack = allocate(gate->count, sizeof *slack);
  for (size_t i = 0; i < gate->count; i++) {
    char *name = gate->count > 1 ? format_text("command %zu", i + 1) : format_text("command");
    gate_add_cell(result, name);
    free(name);
    slack[i] = is_count ? even_out_paths(gate->pairs[i].commands, gate->job->metric) : 0;
  }
  gate_run_pairs(&(pair_plan){.measure = is_count ? measure_count : measure_cycles,
                              .inspect = inspect,
                              .data = gate,
                              .layouts = 1,
                              .max_time = deadline - clock_wall(),
                              .slack = slack},
                 result);
  for (size_t i = 0; i < gate->count; i++)
    add_remarks(gate, i, slack[i], result);
  result->source = format_text("%s", describe_source(gate));
  free(slack);
}

bool gate_commands(const gate_job *job, const command_settings *settings, gate_result *result) {
  gate_state gate = {job, settings, .count = settings->lines[SIDE_BASE].count};
  gate.pairs = allocate(gate.count, sizeof *gate.pairs);
  double deadline = clock_wall() + gate_max_time(job, gate.count);
  bool usable = parse_commands(&gate) && choose_source(&gate) && read_input(&gate, deadline);
  if (usable)
    judge(&gate, deadline, result);
  for (size_t i = 0; i < gate.count; i++) {
    word_list_free(&gate.pairs[i].commands[SIDE_BASE]);
    word_list_free(&gate.pairs[i].commands[SIDE_NEW]);
    pair_record_free(&gate.pairs[i].record);
  }
  free(gate.pairs);
  word_list_free(&gate.prepare);
  free(gate.input.bytes);
  free(gate.launcher_folder);
  return usable;
}

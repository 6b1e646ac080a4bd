#include "bench/gate/commands.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/clock.h"
#include "bench/base/cpu.h"
#include "bench/base/message.h"
#include "bench/base/progress.h"
#include "bench/base/watchdog.h"
#include "bench/explain/counting.h"
#include "bench/explain/explain.h"
#include "bench/measure/harness.h"
#include "bench/outside/placement.h"

typedef struct {
  const gate_job *job;
  const command_settings *settings;
  command_cell *cells;
  size_t count;
  double threshold;
  replayed_input input;
  word_list environments[SIDE_COUNT]; // of this pair; empty for a count
  char *launcher_folder;              // for a count
  bool has_hardware, scaled;
  counter_group group;
} gate_state;

// ---- Samples ----

static bool run_prepare(const outside_command *side, double time_limit, gate_sample *sample) {
  bool prepared = outside_prepare(side, time_limit, sample->problem, sizeof sample->problem);
  sample->out_of_time = !prepared && !sample->problem[0];
  return prepared;
}

static process_options options_of(const gate_state *gate, size_t index, gate_side side,
                                  double time_limit) {
  process_options options =
      outside_options(&gate->cells[index].sides[side], &gate->input, time_limit);
  options.environment = gate->environments[side].items;
  return options;
}

static void run_side(const gate_state *gate, const process_options *options, gate_sample *sample) {
  process_result run;
  gate_sample_run(options, (int)gate->settings->outside.status, &run, sample);
  sample->digest = run.output_digest;
  process_result_free(&run);
}

static double cycles_of(gate_state *gate, const counter_reading *reading, double cpu_seconds,
                        double clock_rate) {
  gate->scaled |= reading->scaled;
  return gate->has_hardware ? reading->values[COUNTER_CYCLES] : cpu_seconds * clock_rate;
}

static void measure_cycles(void *data, const sample_request *request, gate_sample *sample) {
  gate_state *gate = data;
  const outside_command *side = &gate->cells[request->cell].sides[request->side];
  if (!run_prepare(side, request->time_limit, sample))
    return;
  process_options options = options_of(gate, request->cell, request->side, request->time_limit);
  double rate_before = cpu_clock_rate();
  if (gate->has_hardware)
    counters_start(&gate->group, COUNT_NEXT_CHILD);
  run_side(gate, &options, sample);
  counter_reading reading = gate->has_hardware ? counters_stop(&gate->group) : (counter_reading){0};
  sample->value =
      cycles_of(gate, &reading, sample->cpu_seconds, (rate_before + cpu_clock_rate()) / 2);
}

static bool measure_in_slices(gate_state *gate, const sample_request *request, gate_sample *pair) {
  command_cell *commands = &gate->cells[request->cell];
  slice_plan plan = {.first = request->side,
                     .slice = slicing_next(&commands->slices),
                     .time_limit = request->time_limit,
                     .counters = gate->has_hardware ? &gate->group : NULL};
  for (size_t i = 0; i < SIDE_COUNT; i++)
    plan.options[i] = options_of(gate, request->cell, i, 0);
  sliced_side sides[SIDE_COUNT];
  double rate_before = cpu_clock_rate();
  bool counts = slices_run(&plan, sides) &&
                slicing_accepts(&commands->slices, sides, (int)gate->settings->outside.status,
                                &commands->record);
  double rate = (rate_before + cpu_clock_rate()) / 2;
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    process_result *run = &sides[i].run;
    if (sides[i].objection)
      slicing_give_up(&commands->slices, "the %s side %s", gate_side_names[i], sides[i].objection);
    pair[i] =
        (gate_sample){cycles_of(gate, &sides[i].reading, run->cpu_seconds, rate),
                      run->output_digest, run->cpu_seconds, run->wall_seconds, .is_sliced = true};
    counts = counts && pair[i].value > 0;
    process_result_free(run);
  }
  return counts;
}

// Both sides of a pair share its luck, as far as they can.
static bool begin_pair(void *data, const sample_request *request, gate_sample *pair) {
  gate_state *gate = data;
  command_cell *commands = &gate->cells[request->cell];
  if (gate->settings->revisions)
    revisions_use_order(gate->settings->revisions, request->layout);
  if (gate->job->metric != METRIC_CYCLES)
    return false;
  uint32_t seed = arc4random();
  for (size_t side = 0; side < SIDE_COUNT; side++) {
    word_list_free(&gate->environments[side]);
    gate->environments[side] = placement_environment(&commands->sides[side], seed);
    placement_move_code(&commands->sides[side ^ request->side]); // in the coin's order
  }
  return slicing_next(&commands->slices) > 0 && measure_in_slices(gate, request, pair);
}

static void measure_count(void *data, const sample_request *request, gate_sample *sample) {
  const gate_state *gate = data;
  gate_metric metric = gate->job->metric;
  const outside_command *side = &gate->cells[request->cell].sides[request->side];
  if (!run_prepare(side, request->time_limit, sample))
    return;
  word_list words = {0};
  simulation_add_launcher(&words, gate->launcher_folder, gate_counts_misses(metric));
  word_list_extend(&words, &side->words);
  process_options options = options_of(gate, request->cell, request->side, request->time_limit);
  options.words = words.items;
  run_side(gate, &options, sample);
  const char *name = metric == METRIC_DISPATCHES ? "indirect_branches" : gate_metric_names[metric];
  sample->value =
      simulation_collect(gate->launcher_folder, name, sample->problem, sizeof sample->problem);
  sample->cpu_seconds = sample->wall_seconds = NAN; // they are Callgrind's
  word_list_free(&words);
}

// A pair in slices has already been held to the output of those in turn.
static pair_finding inspect(void *data, size_t index, const gate_sample *pair, gate_cell *verdict) {
  const gate_state *gate = data;
  command_cell *commands = &gate->cells[index];
  if (!pair->is_sliced)
    gate_record_pair(&commands->record, pair);
  if (gate->settings->outside.same_output)
    gate_check_output(&commands->record, true, verdict);
  bool starts_again = slicing_review(&commands->slices, pair);
  verdict->bias = slicing_bias(&commands->slices);
  // Only pairs in turn show a wait, and a few waits in a row can be chance. So a pass that they
  // would withdraw is put off for more such pairs.
  bool may_wait = gate_suspects_waiting(&commands->record);
  commands->slices.needs_turn = may_wait && verdict->ratio.high <= 1 + (gate->threshold / 100);
  if (starts_again)
    return PAIR_STARTS_AGAIN;
  return may_wait ? PAIR_DEFERS : PAIR_COUNTS;
}

// ---- Setting up ----

static bool read_input(gate_state *gate, double deadline) {
  bool wanted = gate->job->input_path || input_own_kind() == INPUT_FILE;
  for (size_t i = 0; !wanted && input_own_kind() == INPUT_PIPE && i < gate->count * SIDE_COUNT &&
                     clock_wall() < deadline && !watchdog_stopping();
       i++)
    wanted = outside_reads_input(&gate->cells[i / SIDE_COUNT].sides[i % SIDE_COUNT],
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

static char *describe_method(const gate_state *gate) {
  const char *obstacle = NULL;
  size_t in_turn = 0;
  for (size_t i = 0; i < gate->count; i++) {
    const slicing *slices = &gate->cells[i].slices;
    obstacle = obstacle ? obstacle : slices->obstacle;
    in_turn += slices->obstacle || slices->costs.count == 0;
  }
  if (in_turn == 0)
    return format_text("in alternating slices of time");
  if (in_turn == gate->count)
    return format_text("in turn%s%s", obstacle ? ", as " : "", obstacle ? obstacle : "");
  return format_text("in alternating slices of time, but in turn for %zu of %zu cells", in_turn,
                     gate->count);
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
  gate_cell *verdict = &result->cells[index];
  const command_cell *commands = &gate->cells[index];
  if (verdict->verdict == VERDICT_FAILED)
    return;
  if (gate->job->metric == METRIC_CYCLES) {
    if (verdict->verdict == VERDICT_UNDECIDED && commands->slices.obstacle && gate->count > 1)
      gate_remark(verdict, "it ran in turn, as %s", commands->slices.obstacle);
    if (verdict->verdict == VERDICT_REGRESSION &&
        slicing_may_explain(&commands->slices, 100 * (verdict->ratio.low - 1), result->threshold))
      gate_remark(verdict, "slices can double a slowdown that is made of cache misses, so this one "
                           "may be under the threshold; --in-turn would tell");
    gate_check_times(&commands->record, start_up_seconds(), result->threshold, verdict);
  }
  if (verdict->base != verdict->new && fabs(verdict->new - verdict->base) <= slack)
    gate_remark(verdict, "the two paths can account for a difference of up to %.0f", slack);
  gate_check_output(&commands->record, false, verdict);
}

static bool prepare_explained(void *data) {
  vmlab_error ignored;
  return outside_prepare(data, 0, ignored.message, sizeof ignored.message);
}

static void explain(const gate_state *gate, size_t index, double seconds, gate_cell *verdict) {
  enum { ROWS = 5 };
  explained_command sides[SIDE_COUNT];
  for (size_t i = 0; i < SIDE_COUNT; i++) {
    outside_command *side = &gate->cells[index].sides[i];
    sides[i] = (explained_command){outside_options(side, &gate->input, 0),
                                   (int)gate->settings->outside.status, prepare_explained, side};
  }
  progress_show(0, "Explaining %s, for at most %.0f s", verdict->name, seconds);
  vmlab_error error;
  verdict->explanation =
      explain_change_in_markdown(&sides[SIDE_BASE], &sides[SIDE_NEW], ROWS, seconds, &error);
  progress_clear();
  if (!verdict->explanation && !watchdog_stopping())
    message("%s is not explained within --max-time: %s", verdict->name, error.message);
}

// In what is left of the time, and only the worst, since the others mostly have the same cause.
static void explain_worst(const gate_state *gate, double deadline, gate_result *result) {
  gate_cell *worst = NULL;
  for (gate_cell *each = result->cells; each < result->cells + result->count; each++)
    if (each->verdict == VERDICT_REGRESSION &&
        (!worst || each->ratio.estimate > worst->ratio.estimate))
      worst = each;
  if (worst && !watchdog_stopping())
    explain(gate, (size_t)(worst - result->cells), fmax(deadline - clock_wall(), 0), worst);
}

static void judge(gate_state *gate, double deadline, gate_result *result) {
  const command_settings *settings = gate->settings;
  bool is_count = gate->job->metric != METRIC_CYCLES;
  double *slack = allocate(gate->count, sizeof *slack);
  for (size_t i = 0; i < gate->count; i++) {
    slack[i] = is_count ? gate_even_out_paths(&gate->cells[i], gate->job->metric) : 0;
    gate->cells[i].slices.threshold = gate->threshold;
    if (settings->in_turn || settings->outside.prepare)
      slicing_give_up(&gate->cells[i].slices, "--%s is given",
                      settings->in_turn ? "in-turn" : "prepare");
  }
  double max_time = deadline - clock_wall();
  gate_run_pairs(&(pair_plan){.measure = is_count ? measure_count : measure_cycles,
                              .begin_pair = begin_pair,
                              .inspect = inspect,
                              .data = gate,
                              .layouts = settings->revisions ? settings->revisions->orders : 1,
                              .max_time = max_time,
                              .reserve = settings->explains ? max_time / 2 : 0,
                              .slack = slack},
                 result);
  for (size_t i = 0; i < gate->count; i++)
    add_remarks(gate, i, slack[i], result);
  if (settings->explains)
    explain_worst(gate, deadline, result);
  result->source = format_text("%s", describe_source(gate));
  result->method = is_count ? NULL : describe_method(gate);
  free(slack);
}

bool gate_commands(const gate_job *job, const command_settings *settings, gate_result *result,
                   json_t *workloads) {
  gate_state gate = {job, settings, .cells = gate_make_command_cells(settings, result)};
  gate.count = result->count;
  gate.threshold = result->threshold;
  double deadline = clock_wall() + gate_max_time(job, gate.count);
  bool usable = gate.cells && choose_source(&gate) && read_input(&gate, deadline);
  for (size_t i = 0; i < gate.count && usable; i++)
    json_object_set_new(
        workloads, result->cells[i].name,
        harness_describe_file(gate.cells[i].file, settings->arguments, &gate.input));
  if (usable)
    judge(&gate, deadline, result);
  gate_free_command_cells(gate.cells, gate.count);
  word_list_free(&gate.environments[SIDE_BASE]);
  word_list_free(&gate.environments[SIDE_NEW]);
  free(gate.input.bytes);
  free(gate.launcher_folder);
  return usable;
}

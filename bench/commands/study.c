#include <limits.h>
#include <stdlib.h>

#include "bench/base/cpu.h"
#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/base/progress.h"
#include "bench/base/suggest.h"
#include "bench/base/watchdog.h"
#include "bench/commands/commands.h"
#include "bench/report/report.h"
#include "bench/study/points.h"

#define NAMES "dispatch, icache, stacks, window, predictors, registers or scale"

static const study_kind *find_kind(const word_list *operands) {
  if (operands->count == 0)
    options_refuse(&command_study, "study needs a NAME: " NAMES);
  suggestion guess = {.typed = operands->items[0]};
  if (study_named(guess.typed))
    return study_named(guess.typed);
  for (const study_kind *const *kind = study_kinds; *kind; kind++)
    suggestion_offer(&guess, (*kind)->name);
  if (guess.best)
    options_refuse(&command_study, "there is no study '%s'; did you mean '%s'?", guess.typed,
                   guess.best);
  options_refuse(&command_study, "there is no study '%s'; choose " NAMES, guess.typed);
}

static char *spell_invocation(int count, char **words) {
  char *rest = process_join(&(word_list){words, (size_t)count});
  char *line = format_text("vmlab study %s", rest);
  free(rest);
  return line;
}

// Returns the study, or exits.
static const study_kind *read_command_line(study *work, const char **output, int count,
                                           char **words) {
  harness *lab = &work->lab;
  word_list patterns = {0};
  uint64_t cpu = UINT64_MAX;
  const option options[] = {
      {"output", "FILE.json", "write the results here (default vmlab-NAME.json)", 'o',
       .text = output},
      {"engine", "GLOB", "choose among the engines that match", 'e', .list = &patterns},
      {"repetitions", "N", "time each point N times (default 10)", .integer = &lab->repetitions,
       .minimum = 1, .maximum = 1000},
      {"layouts", "N",
       "use N layouts of each engine in turn, not a new one in\neach round; 1 is the linked one",
       .integer = &lab->layouts, .minimum = 1, .maximum = 1000},
      {"scale", "FACTOR", "give the bundled workloads this much of their work (default 0.25)",
       .number = &lab->scale},
      {"quick", NULL, "take a few short points, to see that it works", .flag = &work->quick},
      {"cpu", "N", "time on this CPU", .integer = &cpu, .maximum = INT_MAX},
      {0},
  };
  parsed_words parsed = options_parse(&command_study, options, count, words);
  const study_kind *kind = find_kind(&parsed.operands);
  for (size_t i = 1; i < parsed.operands.count; i++)
    word_list_add(&work->files, parsed.operands.items[i]);
  word_list_free(&parsed.operands);
  if (lab->scale == 0)
    options_refuse(&command_study, "--scale must be more than 0");
  if (lab->scale < 0)
    lab->scale = work->quick ? 0.01 : 0.25;
  if (lab->repetitions == 0)
    lab->repetitions = work->quick ? 2 : USUAL_REPETITIONS;
  lab->setup.arguments = parsed.after_dashes;
  lab->cpu = cpu == UINT64_MAX ? CPU_ANY : (int)cpu;
  lab->mode = kind->simulates ? COUNTERS_AUTO : COUNTERS_TIME;
  lab->command_line = spell_invocation(count, words);
  if (!engines_select(&patterns, &lab->engines))
    exit(STATUS_UNUSABLE);
  word_list_free(&patterns);
  return kind;
}

static int conclude(study *work, const study_kind *kind, const char *output) {
  report_input input = {.label = output};
  vmlab_error error;
  bool saved = (results_from_json(study_results(work, kind), &input.file, &error) &&
                results_write(input.file.root, output, &error)) ||
               complain("%s", error.message);
  page sheet;
  page_open(&sheet, &style_text);
  sheet.title = format_text("%s", kind->question);
  sheet.subtitle = report_machine_line(&input.file);
  report_warnings(&sheet, &input, false);
  kind->present(&sheet, &input.file);
  report_notes(&sheet, &input.file);
  page_close(&sheet, stdout);
  results_free(&input.file);
  if (!saved)
    return STATUS_UNUSABLE;
  message("the results are in %s", output);
  return json_array_size(work->failures) > 0 ? STATUS_FAILED : STATUS_FINE;
}

static int run(int count, char **words) {
  study work = {
      .lab = {.setup = GUEST_DEFAULTS,
              .scale = -1,
              .without_native = true,
              .shard = 1,
              .shard_count = 1},
      .timed = json_array(),
      .untimed = json_array(),
      .failures = json_array(),
      .sources = json_object(),
  };
  const char *named = NULL;
  const study_kind *kind = read_command_line(&work, &named, count, words);
  char *output = named ? format_text("%s", named) : format_text("vmlab-%s.json", kind->name);
  bool measured =
      harness_can_save(output, &work.files) && harness_prepare(&work.lab) && kind->measure(&work);
  progress_clear();
  int status = STATUS_UNUSABLE;
  if (watchdog_stopping()) {
    message("stopped; %s is as it was", output);
    status = STATUS_INTERRUPTED;
  } else if (measured) {
    status = conclude(&work, kind, output);
  }
  free(output);
  study_free(&work);
  return status;
}

const command command_study = {
    .name = "study",
    .summary = "Run one experiment on interpreter design, and print its finding",
    .synopsis = "NAME [-o FILE.json] [OPTION]... [FILE]... [-- ARG...]",
    .details = "  dispatch    an empty dispatch's cost, and each workload's share of time in it\n"
               "  icache      cycles and misses as the live handler code and the cache grow\n"
               "  stacks      memory, SSE and AVX stacks as expressions deepen\n"
               "  window      size and speed over the window's shift and token width\n"
               "  predictors  each model's trace through an old and a modern predictor\n"
               "  registers   register code against stack code\n"
               "  scale       the decodings as the hot guest code grows from 10 KB to 10 MB\n"
               "\n"
               "FILEs take the place of the bundled workloads. vmlab report draws the results.",
    .example = "vmlab study dispatch && vmlab report vmlab-dispatch.json\n"
               "vmlab study predictors my.c -- 1000",
    .run = run,
};

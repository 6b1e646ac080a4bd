#include "bench/gate/compare.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/gate/report.h"

static bool read_file(const char *path, results *file) {
  vmlab_error error;
  return results_read(path, file, &error) || complain("%s", error.message);
}

static bool are_comparable(const comparison *files, bool forced) {
  if (compares_time(files) && files->metric != METRIC_CYCLES)
    return complain("a file of Google Benchmark or hyperfine holds times only, and no %s",
                    gate_metric_names[files->metric]);
  word_list differences = compare_differences(files);
  for (size_t i = 0; i < differences.count; i++)
    message("%s%s", forced ? "warning: " : "", differences.items[i]);
  bool alike = differences.count == 0;
  word_list_free(&differences);
  return alike || forced ||
         complain("these files were not measured alike; --force compares them anyway");
}

static int compare_and_report(const comparison *files, char **paths,
                              const gate_settings *settings) {
  gate_result result = {
      .base_name = paths[0], .new_name = paths[1], .threshold = settings->threshold};
  compare_cells(files, &result);
  int status = STATUS_UNUSABLE;
  if (result.count > 0)
    status = gate_report(&result, settings);
  else
    message(files->only.count + files->except.count
                ? "--only and --except leave no benchmark of either file"
                : "neither file holds a benchmark");
  gate_result_free(&result);
  return status;
}

static int run(int count, char **words) {
  gate_settings settings = GATE_DEFAULT_SETTINGS;
  results base = {0};
  results new = {0};
  comparison files = {.base = &base, .new = &new};
  bool forced = false;
  const option options[] = {
      GATE_OPTIONS(settings),
      {"only", "GLOB", "gate only the benchmarks whose names match", .list = &files.only},
      {"except", "GLOB", "leave out the benchmarks whose names match", .list = &files.except},
      {"allow-new", NULL, "list a benchmark that only NEW has, and do not fail on it",
       .flag = &files.allows_new},
      {"force", NULL, "compare across CPUs, sources and workload digests", .flag = &forced},
      {0},
  };
  word_list paths = options_parse_operands(&command_compare, options, count, words);
  if (paths.count != 2)
    options_refuse(&command_compare, "give two result files, the base and then the new one");
  files.metric = settings.metric;
  int status = STATUS_UNUSABLE;
  if (gate_can_report(&settings) && read_file(paths.items[0], &base) &&
      read_file(paths.items[1], &new) && are_comparable(&files, forced))
    status = compare_and_report(&files, paths.items, &settings);
  results_free(&base);
  results_free(&new);
  word_list_free(&paths);
  word_list_free(&files.only);
  word_list_free(&files.except);
  return status;
}

const command command_compare = {
    .name = "compare",
    .summary = "Gate one stored result file against another",
    .synopsis = "[OPTION]... BASE.json NEW.json",
    .details = "The files are vmlab's, or any other Google Benchmark or hyperfine JSON, of which\n"
               "only times are read. A benchmark that failed, is missing or lacks the figure does\n"
               "not pass.\n"
               "Exit status: 0 pass, 1 regression or failure, 2 unusable input, 3 undecided.",
    .example = "vmlab compare --metric dispatches --threshold 0 before.json after.json",
    .run = run,
};

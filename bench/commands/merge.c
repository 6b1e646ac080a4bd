#include <stdlib.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/report/report.h"
#include "bench/results/suite.h"

static bool join(merge_part *parts, size_t count, const char *output, bool allows_gaps) {
  word_list conflicts = {0};
  word_list gaps = {0};
  suite_name_apart(parts, count);
  bool are_plain = true;
  for (size_t i = 0; i < count; i++)
    are_plain = are_plain && !parts[i].file.vmlab;
  if (are_plain)
    merge_check_plain(parts, count, &conflicts);
  else
    merge_check(parts, count, &conflicts, &gaps);
  for (size_t i = 0; i < conflicts.count; i++)
    message("%s", conflicts.items[i]);
  for (size_t i = 0; i < gaps.count && conflicts.count == 0; i++)
    message("%s%s", gaps.items[i], allows_gaps ? "" : "; --allow-gaps merges what there is");
  bool done = conflicts.count == 0 && (gaps.count == 0 || allows_gaps);
  results whole = {0};
  vmlab_error error;
  if (done) {
    json_t *root = are_plain ? merge_join_plain(parts, count) : merge_join(parts, count, &gaps);
    done = (results_from_json(root, &whole, &error) && results_write(whole.root, output, &error)) ||
           complain("%s", error.message);
  }
  if (done && !are_plain)
    report_print(&whole);
  if (done)
    message("the results are in %s", output);
  results_free(&whole);
  word_list_free(&conflicts);
  word_list_free(&gaps);
  return done;
}

static int run(int count, char **words) {
  const char *output = NULL;
  bool allows_gaps = false;
  const option options[] = {
      {"output", "FILE.json", "write the joined results here", 'o', .text = &output},
      {"allow-gaps", NULL, "go on without some shards, and mark the result as partial",
       .flag = &allows_gaps},
      {0},
  };
  word_list paths = options_parse_operands(&command_merge, options, count, words);
  if (!output || paths.count == 0)
    options_refuse(&command_merge, "merge needs %s", output ? "a PART.json" : "-o FILE.json");
  merge_part *parts = allocate(paths.count, sizeof *parts);
  bool done = true;
  for (size_t i = 0; i < paths.count && done; i++) {
    vmlab_error error;
    parts[i].path = paths.items[i];
    done = results_read(parts[i].path, &parts[i].file, &error) || complain("%s", error.message);
    if (done && files_are_same(output, parts[i].path))
      done = complain("-o %s would overwrite a part", output);
  }
  done = done && join(parts, paths.count, output, allows_gaps);
  for (size_t i = 0; i < paths.count; i++)
    results_free(&parts[i].file);
  free(parts);
  word_list_free(&paths);
  return done ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_merge = {
    .name = "merge",
    .summary = "Join the result files of shards into one",
    .synopsis = "-o FILE.json PART.json...",
    .details = "The parts come from bench --shard I/N, or from runs of one build on different\n"
               "workloads. Runs of one program on different inputs are named after those.\n"
               "Files of Google Benchmark or hyperfine are joined with others of their kind.\n"
               "A gap, a repeat or a part of another run gives exit status 2.",
    .example = "vmlab merge -o all.json part-*.json",
    .run = run,
};

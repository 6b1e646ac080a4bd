// The half of `gate` that runs in each build: one cell, measured once as `bench` measures it.
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/message.h"
#include "bench/base/watchdog.h"
#include "bench/commands/commands.h"
#include "bench/measure/harness.h"

static int sample(harness *lab, const word_list *files) {
  vmlab_error error;
  lab->has_hardware = counters_probe_all_cycles(&lab->counters, &error);
  if (!harness_load_workloads(lab, files) || !harness_pilot(lab, &lab->workloads[0]))
    return STATUS_UNUSABLE;
  workload *subject = &lab->workloads[0];
  harness_make_cells(lab, subject);
  cell *entry = &subject->cells[0];
  double figures[FIGURE_COUNT];
  if (!harness_run_cell(lab, subject, entry, figures)) {
    message("%s", entry->failure ? entry->failure : "stopped");
    return STATUS_FAILED;
  }
  printf("%.0f %016" PRIx64 " %s\n", figures[FIGURE_COUNTERS + COUNTER_CYCLES], entry->first.digest,
         lab->has_hardware ? "hardware" : "estimated");
  if (lab->counters_scaled)
    puts("scaled");
  return STATUS_FINE;
}

static int run(int count, char **words) {
  const double a_day = 86400; // the gate keeps the real time limit
  harness lab = {.setup = GUEST_DEFAULTS,
                 .time_limit = a_day,
                 .layouts = 1, // the gate pairs the link orders of its two sides

                 .without_native = true,
                 .shard = 1,
                 .shard_count = 1};
  word_list patterns = {0};
  const char *scratch = NULL;
  const option options[] = {
      {"engine", "ENGINE", "the cell's engine", 'e', .list = &patterns},
      {"scratch", "DIR", "a folder for temporary files, which stay there", .text = &scratch},
      GUEST_OPTIONS(lab.setup),
      {0},
  };
  parsed_words parsed = options_parse(&command_sample, options, count, words);
  if (parsed.operands.count != 1 || !scratch)
    options_refuse(&command_sample, "sample needs --scratch and one FILE");
  lab.setup.arguments = parsed.after_dashes;
  lab.scratch = (char *)scratch;
  int status = STATUS_UNUSABLE;
  if ((mkdir(scratch, S_IRWXU) != 0 && errno != EEXIST) || !watchdog_install())
    message("cannot prepare a sample: %s", strerror(errno));
  else if (engines_select(&patterns, &lab.engines))
    status = sample(&lab, &parsed.operands);
  lab.scratch = NULL;
  harness_free(&lab);
  word_list_free(&parsed.operands);
  word_list_free(&patterns);
  return status;
}

const command command_sample = {
    .name = "sample",
    .synopsis = "-e ENGINE --scratch DIR [OPTION]... FILE [-- ARG...]",
    .details = "gate runs this in each build. It prints the cycles, the digest and the source.",
    .run = run,
};

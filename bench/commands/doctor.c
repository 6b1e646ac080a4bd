// Tries each way of measuring, and says how to get those that fail.
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/platform/x86.h>

#include "bench/base/build_facts.h"
#include "bench/base/cpu.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/base/statistics.h"
#include "bench/commands/commands.h"
#include "bench/guest/bundled.h"
#include "bench/guest/source.h"
#include "bench/measure/simulation.h"
#include "bench/results/table.h"

__attribute__((format(printf, 3, 4))) static void finding(const char *topic, bool good,
                                                          const char *format, ...) {
  enum { TEXT_COLUMN = 26 };
  va_list arguments;
  va_start(arguments, format);
  char *text = format_text_list(format, arguments);
  va_end(arguments);
  printf("%-20s %s%-4s%s ", topic, colour_code(stdout, good ? COLOUR_GREEN : COLOUR_RED),
         good ? "yes" : "no", colour_code(stdout, COLOUR_PLAIN));
  table_print_wrapped(TEXT_COLUMN, text);
  free(text);
}

static void check_engines(void) {
  if (CPU_FEATURE_ACTIVE(AVX2))
    finding("engines", true, "%zu, on %s", vmlab_engine_count(), cpu_model_name());
  else
    finding("engines", false, "they need AVX2, which %s lacks", cpu_model_name());
  bundled_workloads bundle;
  vmlab_error error;
  if (workloads_load(&bundle, &error))
    finding("bundled workloads", true, "%zu", bundle.count);
  else
    finding("bundled workloads", false, "%s", error.message);
  workloads_free(&bundle);
}

static void check_hardware(void) {
  counter_group group;
  vmlab_error error;
  if (!counters_probe(&group, NULL, &error)) {
    finding("hardware counters", false, "%s", error.message);
    return;
  }
  word_list names = {0};
  for (int i = 0; i < COUNTER_COUNT; i++)
    if (group.member[i])
      word_list_add(&names, counter_names[i]);
  char *line = process_join(&names);
  finding("hardware counters", true, "%s", line);
  free(line);
  word_list_free(&names);
  bool counts_kernel = counters_probe_all_cycles(&group, &error);
  finding("kernel cycles", counts_kernel, "%s%s",
          counts_kernel ? "the gate counts them too" : "the gate estimates its cycles, since ",
          counts_kernel ? "" : error.message);
}

static void check_clock(void) {
  double rates[500];
  for (size_t i = 0; i < COUNT_OF(rates); i++)
    rates[i] = cpu_clock_rate();
  double rate = statistics_median(rates, COUNT_OF(rates));
  finding("estimated cycles", true, "the core runs at %.2f GHz, give or take %.1f%%", rate * 1e-9,
          100 * sqrt(statistics_variance(rates, COUNT_OF(rates))) / rate);
}

static void check_simulation(const char *scratch) {
  vmlab_error error;
  word_list words = {0};
  char *dump_path = format_text("%s/callgrind", scratch);
  char *self = process_own_path();
  simulation_add_command(&words, dump_path, 0);
  word_list_add(&words, self);
  word_list_add(&words, "--version");
  process_result result = {0};
  bool ran = simulation_tool(&error) &&
             process_run(&(process_options){.words = words.items}, &result, &error);
  if (ran)
    process_describe(&result, error.message, sizeof error.message);
  char *description = simulation_describe(0);
  if (ran && result.exit_code == 0)
    finding("simulated counters", true, "%s", description);
  else
    finding("simulated counters", false, "%s%s", ran ? "Callgrind " : "", error.message);
  process_result_free(&result);
  free(description);
  free(self);
  free(dump_path);
  word_list_free(&words);
}

static void check_format(const char *scratch, const char *extension, const char *text) {
  char *path = format_text("%s/probe%s", scratch, extension);
  char *topic = format_text("%s files", extension);
  vmlab_error error;
  source file;
  bool loaded =
      files_write(path, text, strlen(text), &error) && source_load(path, 0, &file, &error);
  finding(topic, loaded, "%s", loaded ? "a small one became a module" : error.message);
  if (loaded)
    source_free(&file);
  free(topic);
  free(path);
}

// The first line of a CPU's setting under /sys, or NULL.
static char *read_setting(int cpu, const char *name) {
  char *path = format_text("/sys/devices/system/cpu/cpu%d/%s", cpu, name);
  size_t size = 0;
  char *text = files_read(path, &size);
  if (text)
    text[strcspn(text, "\n")] = '\0';
  free(path);
  return text;
}

static void check_quiet(int cpu, size_t cpu_count) {
  char *governor = read_setting(cpu, "cpufreq/scaling_governor");
  if (governor && strcmp(governor, "performance") != 0)
    finding("steady clock", false,
            "the governor is '%s'; 'sudo cpupower frequency-set -g performance' narrows intervals",
            governor);
  free(governor);
  char *siblings = read_setting(cpu, "topology/thread_siblings_list");
  if (siblings && strpbrk(siblings, ",-"))
    finding("a core to itself", false, "CPUs %s share one core; keep them idle while timing",
            siblings);
  free(siblings);
  double load = 0;
  if (getloadavg(&load, 1) == 1)
    finding("idle machine", load < (double)cpu_count / 2, "the load is %.1f on %zu CPUs", load,
            cpu_count);
}

static int run(int count, char **words) {
  uint64_t wanted = UINT64_MAX;
  const option options[] = {
      {"cpu", "N", "try this CPU", .integer = &wanted, .maximum = INT_MAX},
      {0},
  };
  word_list operands = options_parse_operands(&command_doctor, options, count, words);
  if (operands.count > 0)
    options_refuse(&command_doctor, "unexpected '%s'", operands.items[0]);
  size_t cpu_count = cpu_allowed_count();
  int cpu = cpu_pin(wanted == UINT64_MAX ? CPU_ANY : (int)wanted);
  int pinning_failure = errno;
  if (cpu < 0 && wanted != UINT64_MAX)
    options_refuse(&command_doctor, CPU_REFUSAL, (int)wanted);
  vmlab_error error;
  char *scratch = files_make_scratch(&error);
  if (!scratch) {
    message("%s", error.message);
    return STATUS_UNUSABLE;
  }
  printf("vmlab " VMLAB_VERSION " (%s), built by %s\n\n", build_commit, build_compiler);
  check_engines();
  if (cpu >= 0)
    finding("pinning", true, "to CPU %d; --cpu chooses another", cpu);
  else
    finding("pinning", false, "%s", strerror(pinning_failure));
  check_hardware();
  check_clock();
  check_simulation(scratch);
  finding("exact counts", true, "dispatches, spills and code bytes need nothing of the machine");
  check_format(scratch, ".c", "#include <stdio.h>\nint main(void) { return puts(\"\"); }\n");
  check_format(scratch, ".wat", "(module)\n");
  check_quiet(cpu, cpu_count);
  files_remove_scratch(scratch);
  return STATUS_FINE;
}

const command command_doctor = {
    .name = "doctor",
    .summary = "Say what this machine can measure, and how to get more",
    .synopsis = "[--cpu N]",
    .example = "vmlab doctor",
    .run = run,
};

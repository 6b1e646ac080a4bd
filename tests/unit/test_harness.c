// The real `bench` command, with a wrong engine and with stand-ins for hardware counters. The
// linker routes three of its calls through this file; see `wraps` in scripts/rules.lua.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/guest/bundled.h"
#include "bench/guest/guest.h"
#include "bench/results/results.h"
#include "tests/unit/support_counters.h"

static const vmlab_engine *wrong_engine; // runs `wrong_module`, whatever it is given
static vmlab_module *wrong_module;
static char *folder;
static char *printed;
static results file;

vmlab_program *__real_vmlab_program_new(const vmlab_module *module, const vmlab_engine *engine,
                                        const vmlab_options *options, vmlab_error *error);
bool __real_counters_probe(counter_group *group, const counter_event *events, vmlab_error *error);

vmlab_program *__wrap_vmlab_program_new(const vmlab_module *module, const vmlab_engine *engine,
                                        const vmlab_options *options, vmlab_error *error) {
  bool is_wrong =
      wrong_engine && strcmp(vmlab_engine_name(engine), vmlab_engine_name(wrong_engine)) == 0;
  return __real_vmlab_program_new(is_wrong ? wrong_module : module, engine, options, error);
}

bool __wrap_counters_probe(counter_group *group, const counter_event *events, vmlab_error *error) {
  (void)events;
  return __real_counters_probe(group, software_events, error);
}

static int probes, first_shared, end_of_shared; // the core is shared for a range of the probes

double __wrap_cpu_issue_rate(double clock_rate) {
  (void)clock_rate;
  probes++;
  return probes >= first_shared && probes < end_of_shared ? 4 : 8;
}

static void write_module(const char *path, const char *body) {
  char *text = format_text("(module (func (export \"f\") (result i32) %s))", body);
  vmlab_error error;
  assert_true(files_write(path, text, strlen(text), &error));
  free(text);
}

static void break_engine(size_t index, const char *body) {
  write_module("wrong.wat", body);
  wrong_module = guest_load_module("wrong.wat", 0);
  wrong_engine = vmlab_engine_at(index);
}

static int enter_folder(void **state) {
  (void)state;
  vmlab_error error;
  folder = files_make_scratch(&error);
  if (!folder || chdir(folder) != 0)
    return 1;
  write_module("sum.wat", "(i32.add (i32.const 40) (i32.const 2))");
  return 0;
}

static int leave_folder(void **state) {
  (void)state;
  results_free(&file);
  free(printed);
  vmlab_module_free(wrong_module);
  printed = NULL;
  wrong_module = NULL;
  wrong_engine = NULL;
  probes = first_shared = end_of_shared = 0;
  int failed = chdir("/");
  files_remove_scratch(folder);
  return failed;
}

// Runs bench on the first engines, and keeps what it printed and wrote.
static int bench(size_t engine_count, char *const *more_words) {
  if (vmlab_engine_count() < engine_count)
    skip();
  word_list words = {0};
  word_list_add(&words, "--repetitions=2");
  for (size_t i = 0; i < engine_count; i++)
    word_list_addf(&words, "--engine=%s", vmlab_engine_name(vmlab_engine_at(i)));
  for (; *more_words; more_words++)
    word_list_add(&words, *more_words);
  fflush(stdout);
  int terminal = dup(STDOUT_FILENO);
  int capture = creat("printed", S_IRWXU);
  if (terminal < 0 || capture < 0 || dup2(capture, STDOUT_FILENO) < 0)
    abort();
  int status = command_bench.run((int)words.count, words.items);
  fflush(stdout);
  dup2(terminal, STDOUT_FILENO);
  close(terminal);
  close(capture);
  word_list_free(&words);
  size_t size = 0;
  vmlab_error error;
  printed = files_read("printed", &size);
  assert_true(results_read("vmlab-results.json", &file, &error));
  return status;
}

static int bench_sum(size_t engine_count) {
  return bench(engine_count, (char *[]){"--counters=time", "--invoke=f", "sum.wat", NULL});
}

static const result_cell *cell_of(const char *workload, size_t engine) {
  char *name = format_text("%s/%s", workload, vmlab_engine_name(vmlab_engine_at(engine)));
  const result_cell *cell = results_find(&file, name);
  free(name);
  assert_non_null(cell);
  return cell;
}

static void assert_failed(const result_cell *cell, const char *cause) {
  assert_non_null(cell->failure);
  assert_non_null(strstr(cell->failure, cause));
  assert_int_equal(json_array_size(cell->repetitions), 0);
  const char *failures = strstr(printed, "FAILED");
  assert_true(failures && strstr(failures, cell->name));
}

static void right_engines_pass(void **state) {
  (void)state;
  break_engine(0, "(i32.const 42)");
  assert_int_equal(bench_sum(3), STATUS_FINE);
  assert_null(strstr(printed, "FAILED"));
}

static void a_wrong_engine_fails_and_is_named(void **state) {
  (void)state;
  break_engine(0, "(i32.sub (i32.const 40) (i32.const 2))");
  assert_int_equal(bench_sum(3), STATUS_FAILED);
  assert_failed(cell_of("sum", 0), "wrong result");
  assert_int_equal(json_array_size(cell_of("sum", 1)->repetitions), 2);
  assert_int_equal(json_array_size(cell_of("sum", 2)->repetitions), 2);
}

static void with_no_majority_neither_is_believed(void **state) {
  (void)state;
  break_engine(0, "(i32.const 41)");
  assert_int_equal(bench_sum(2), STATUS_FAILED);
  assert_failed(cell_of("sum", 0), "no majority");
  assert_failed(cell_of("sum", 1), "no majority");
}

static void an_engine_that_traps_leaves_the_others(void **state) {
  (void)state;
  break_engine(0, "unreachable");
  assert_int_equal(bench_sum(2), STATUS_FAILED);
  assert_failed(cell_of("sum", 0), "trap");
  assert_int_equal(json_array_size(cell_of("sum", 1)->repetitions), 2);
}

static void the_native_build_exposes_an_engine_that_runs_alone(void **state) {
  (void)state;
  bundled_workloads bundle;
  vmlab_error error;
  assert_true(workloads_load(&bundle, &error));
  wrong_module = guest_load_module(workloads_find(&bundle, "sieve")->module_path, 0);
  wrong_engine = vmlab_engine_at(0);
  workloads_free(&bundle);
  assert_int_equal(bench(1, (char *[]){"--counters=time", "calls", "--", "3", NULL}),
                   STATUS_FAILED);
  assert_failed(cell_of("calls", 0), "native");
}

static void the_group_s_readings_reach_the_file(void **state) {
  (void)state;
  counter_group group;
  vmlab_error error;
  if (!__real_counters_probe(&group, software_events, &error))
    skip();
  assert_int_equal(bench(1, (char *[]){"--counters=hardware", "calls", NULL}), STATUS_FINE);
  assert_string_equal(results_source(&file, "cycles"), "hardware");
  assert_string_equal(results_source(&file, "instructions"), "hardware");
  assert_null(results_source(&file, "icache_misses"));
  assert_true(isnan(results_median(cell_of("calls", 0), "icache_misses")));
  // The stand-in counts page faults, as the harness also does by other means.
  assert_true(fabs(results_median(cell_of("calls", 0), "instructions") -
                   results_median(cell_of("calls", 0), "page_faults")) < 10);
  assert_true(results_median(cell_of("calls", 0), "cycles") > 0);
  assert_true(results_median(results_find(&file, "calls/peer/native"), "cycles") > 0);
}

// Returns the lowest issue rate in the file.
static double bench_while_shared(int first, int end) {
  first_shared = first;
  end_of_shared = end;
  char *words[] = {"--counters=time", "--no-native", "--repetitions=12", "calls", NULL};
  assert_int_equal(bench(1, words), STATUS_FINE);
  double lowest = INFINITY;
  const json_t *entries = cell_of("calls", 0)->repetitions;
  for (size_t i = 0; i < json_array_size(entries); i++)
    lowest = fmin(lowest, results_number(json_array_get(entries, i), "issue_rate"));
  assert_int_equal(results_layouts(cell_of("calls", 0)), 12);
  return lowest;
}

static void runs_on_a_shared_core_are_made_again(void **state) {
  (void)state;
  assert_true(bench_while_shared(5, 9) == 8000);
  assert_null(strstr(printed, "shared their core"));
}

static void a_core_that_stays_shared_is_named(void **state) {
  (void)state;
  assert_true(bench_while_shared(11, INT32_MAX) == 4000);
  assert_non_null(strstr(printed, "shared their core"));
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_folder, leave_folder)

int main(void) {
  const struct CMUnitTest tests[] = {
      IN_FOLDER(right_engines_pass),
      IN_FOLDER(runs_on_a_shared_core_are_made_again),
      IN_FOLDER(a_core_that_stays_shared_is_named),
      IN_FOLDER(a_wrong_engine_fails_and_is_named),
      IN_FOLDER(with_no_majority_neither_is_believed),
      IN_FOLDER(an_engine_that_traps_leaves_the_others),
      IN_FOLDER(the_native_build_exposes_an_engine_that_runs_alone),
      IN_FOLDER(the_group_s_readings_reach_the_file),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

// The perf_event group on software events and injected readings, and the other sources.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "bench/base/cpu.h"
#include "bench/base/files.h"
#include "bench/base/process.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"
#include "tests/unit/support_counters.h"

enum { PAGE = 4096, PAGES = 2000 };

static counter_group software_group(void) {
  counter_group group;
  vmlab_error error;
  if (!counters_probe(&group, software_events, &error)) {
    print_message("%s\n", error.message);
    skip();
  }
  return group;
}

static void fault_pages(void) {
  volatile char *memory =
      mmap(NULL, PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  madvise((void *)memory, PAGES * PAGE, MADV_NOHUGEPAGE);
  for (size_t i = 0; i < PAGES; i++)
    memory[i * PAGE] = 1;
  munmap((void *)memory, PAGES * PAGE);
}

static void a_group_counts_what_lies_between_start_and_stop(void **state) {
  (void)state;
  counter_group group = software_group();
  fault_pages();
  counters_start(&group, COUNT_THIS_THREAD);
  fault_pages();
  counter_reading reading = counters_stop(&group);
  assert_true(reading.values[COUNTER_CYCLES] > 0);
  assert_in_range(reading.values[COUNTER_INSTRUCTIONS], PAGES, PAGES * 3 / 2);
  assert_true(isnan(reading.values[COUNTER_ICACHE_MISSES]));
  assert_in_range(reading.values[COUNTER_BRANCH_MISSES], PAGES, PAGES * 3 / 2);
}

static void a_child_is_counted_without_its_parent(void **state) {
  (void)state;
  counter_group group = software_group();
  for (int run = 0; run < 3; run++) {
    counters_start(&group, COUNT_NEXT_CHILD);
    process_result result;
    vmlab_error error;
    assert_true(
        process_run(&(process_options){.words = (char *[]){"true", NULL}}, &result, &error));
    fault_pages();
    assert_in_range(counters_stop(&group).values[COUNTER_INSTRUCTIONS], 5, PAGES / 2);
    process_result_free(&result);
  }
}

static void a_leader_that_does_not_open_fails_the_group(void **state) {
  (void)state;
  const counter_event events[COUNTER_COUNT] = {software_events[COUNTER_ICACHE_MISSES]};
  counter_group group;
  vmlab_error error;
  assert_false(counters_probe(&group, events, &error));
  assert_int_equal(error.status, VMLAB_UNSUPPORTED);
  assert_non_null(strstr(counters_explain(ENOENT), "virtual machine"));
  assert_non_null(strstr(counters_explain(EACCES), "perf_event_paranoid"));
  assert_non_null(strstr(counters_explain(EPERM), "CAP_PERFMON"));
}

static void injected_readings_are_absent_or_scaled(void **state) {
  (void)state;
  const counter_group group = {.files = {3, -1, 4, -1, -1, -1}};
  counter_reading whole = counters_decode(&group, &(counter_record){2, 100, 100, {70, 0}});
  assert_false(whole.scaled);
  assert_true(whole.values[COUNTER_CYCLES] == 70 && whole.values[COUNTER_ICACHE_MISSES] == 0);
  assert_true(isnan(whole.values[COUNTER_INSTRUCTIONS]));

  counter_reading shared = counters_decode(&group, &(counter_record){2, 100, 25, {70, 5}});
  assert_true(shared.scaled);
  assert_true(shared.values[COUNTER_CYCLES] == 280 && shared.values[COUNTER_ICACHE_MISSES] == 20);

  counter_reading never_ran = counters_decode(&group, &(counter_record){2, 100, 0, {0, 0}});
  counter_reading cut_short = counters_decode(&group, &(counter_record){1, 100, 100, {70}});
  for (int i = 0; i < COUNTER_COUNT; i++)
    assert_true(isnan(never_ran.values[i]) && isnan(cut_short.values[i]));
}

static void write_attribute(const char *devices, const char *pmu, const char *name,
                            const char *text) {
  char *folder = format_text("%s/%s", devices, pmu);
  char *path = format_text("%s/%s", folder, name);
  vmlab_error error;
  mkdir(folder, S_IRWXU);
  assert_true(files_write(path, text, strlen(text), &error));
  free(path);
  free(folder);
}

static void events_suit_the_processor(void **state) {
  (void)state;
  vmlab_error error;
  char *devices = files_make_scratch(&error);
  counter_event events[COUNTER_COUNT];
  counters_events_for(devices, 0, true, events);
  assert_int_equal(events[COUNTER_CYCLES].config, PERF_COUNT_HW_CPU_CYCLES);
  assert_int_equal(events[COUNTER_ICACHE_MISSES].type, PERF_TYPE_RAW);
  assert_int_equal(events[COUNTER_ICACHE_MISSES].config, 0x1060);

  write_attribute(devices, "cpu_core", "cpus", "0-7,20\n");
  write_attribute(devices, "cpu_core", "type", "4\n");
  write_attribute(devices, "cpu_atom", "cpus", "8-19\n");
  write_attribute(devices, "cpu_atom", "type", "10\n");
  const int pmu_of_cpu[][2] = {{0, 4}, {7, 4}, {8, 10}, {19, 10}, {20, 4}};
  for (size_t i = 0; i < COUNT_OF(pmu_of_cpu); i++) {
    counters_events_for(devices, pmu_of_cpu[i][0], false, events);
    assert_int_equal(events[COUNTER_ICACHE_MISSES].type, PERF_TYPE_HW_CACHE);
    for (int member = 0; member < COUNTER_COUNT; member++)
      assert_int_equal(events[member].config >> 32, pmu_of_cpu[i][1]);
  }
  files_remove_scratch(devices);
}

static void a_counter_that_stays_at_zero_is_no_member(void **state) {
  (void)state;
  software_group();
  counter_event events[COUNTER_COUNT];
  memcpy(events, software_events, sizeof events);
  events[COUNTER_INSTRUCTIONS].config = PERF_COUNT_SW_DUMMY;
  counter_group group;
  vmlab_error error;
  assert_true(counters_probe(&group, events, &error));
  assert_false(group.member[COUNTER_INSTRUCTIONS]);
  assert_true(group.member[COUNTER_BRANCH_MISSES]);
}

static void a_failed_spawn_has_no_reading(void **state) {
  (void)state;
  counter_group group = software_group();
  counters_start(&group, COUNT_NEXT_CHILD);
  process_result result;
  vmlab_error error;
  assert_false(
      process_run(&(process_options){.words = (char *[]){"/no/such", NULL}}, &result, &error));
  fault_pages();
  assert_true(isnan(counters_stop(&group).values[COUNTER_CYCLES]));
}

static void pinning_holds_until_it_is_undone(void **state) {
  (void)state;
  size_t before = cpu_allowed_count();
  int cpu = cpu_pin(CPU_ANY);
  assert_int_equal(cpu, sched_getcpu());
  assert_int_equal(cpu_allowed_count(), 1);
  assert_in_range(cpu_clock_rate(), 1e8, 1e10);
  cpu_unpin();
  assert_int_equal(cpu_allowed_count(), before);
  assert_int_equal(cpu_pin(CPU_SETSIZE), -1);
}

static void callgrind_totals_are_read_by_label_and_name(void **state) {
  (void)state;
  const char *dump = "desc: Trigger: Client Request: a/b/window16\n"
                     "events: Ir I1mr Bc Bcm Bi Bim\nsummary: 1 1 1 1 1 1\ntotals: 90 8 7 6 5 4\n"
                     "desc: Trigger: Client Request: a/b/window1\n"
                     "events: Ir I1mr Bc Bcm Bi Bim\ntotals: 50 3\n"
                     "desc: Trigger: Client Request: cut\nevents: Ir I1mr Bc Bcm Bi Bim\ntotals: 5";
  json_t *facts = json_object();
  assert_true(simulation_read_dump(dump, "a/b/window16", "", facts));
  assert_true(simulation_read_dump(dump, "a/b/window1", REDUCED, facts));
  assert_false(simulation_read_dump(dump, "cut", "", facts));
  assert_false(simulation_read_dump(dump, "missing", "", facts));
  assert_true(results_number(facts, "instructions") == 90);
  assert_true(results_number(facts, "branch_misses") == 10);
  assert_true(results_number(facts, "reduced_icache_misses") == 3);
  assert_true(results_number(facts, "reduced_indirect_misses") == 0);
  json_decref(facts);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_group_counts_what_lies_between_start_and_stop),
      cmocka_unit_test(a_child_is_counted_without_its_parent),
      cmocka_unit_test(a_leader_that_does_not_open_fails_the_group),
      cmocka_unit_test(injected_readings_are_absent_or_scaled),
      cmocka_unit_test(events_suit_the_processor),
      cmocka_unit_test(a_counter_that_stays_at_zero_is_no_member),
      cmocka_unit_test(a_failed_spawn_has_no_reading),
      cmocka_unit_test(pinning_holds_until_it_is_undone),
      cmocka_unit_test(callgrind_totals_are_read_by_label_and_name),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

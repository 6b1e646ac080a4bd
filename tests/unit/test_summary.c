// Known numbers, from a result file to its ranking and the effects of its axes.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/results/summary.h"

#define assert_near(value, expected) assert_true(fabs(((value) / (expected)) - 1) < 1e-9)

static void add(json_t *entries, const char *name, double cycles, double misses) {
  for (int i = -1; i <= 1; i++) {
    json_t *entry = json_pack("{ss}", "name", name);
    results_set_number(entry, "cycles", cycles * pow(1.01, i));
    results_set_number(entry, "dispatches", 1e6);
    results_set_number(entry, "start_up_time", strcmp(name, "one/peer/native") == 0 ? 1 : NAN);
    results_set_number(entry, "reduced_icache_misses", misses);
    results_set_number(entry, "reduced_dispatches", 2000);
    json_array_append_new(entries, entry);
  }
}

// Goto halves the cycles of `a` and leaves those of `b`. The fastest engine, c, failed on `two`.
static int make_file(void **state) {
  json_t *entries = json_array();
  add(entries, "one/a/switch/table", 200, 2);
  add(entries, "one/a/goto/table", 100, 4);
  add(entries, "one/b/switch/table", 800, 0);
  add(entries, "one/b/goto/table", 800, 0);
  add(entries, "one/c/goto/table", 1, 0);
  add(entries, "one/peer/native", 10, NAN);
  add(entries, "two/peer/native", 999, NAN); // too short to tell from its start-up
  add(entries, "two/a/switch/table", 800, 100);
  add(entries, "two/a/goto/table", 400, NAN);
  add(entries, "two/b/switch/table", 3200, 100);
  add(entries, "two/b/goto/table", 3200, 100);
  add(entries, "three/d/goto/table", 50, 0);
  json_t *root = json_pack("{s{s{si s[{ss sb}] s{s{ss}}}} so}", "context", "vmlab", "format", 1,
                           "failures", "name", "two/c/goto/table", "error_occurred", true,
                           "workloads", "three", "language", "Cascade", "benchmarks", entries);
  vmlab_error error;
  char *folder = files_make_scratch(&error);
  char *path = format_text("%s/results.json", folder);
  static results file;
  *state = &file;
  bool made = results_write(root, path, &error) && results_read(path, &file, &error);
  json_decref(root);
  free(path);
  files_remove_scratch(folder);
  return !made;
}

static int free_file(void **state) {
  results_free(*state);
  return 0;
}

static void engines_are_ranked_by_geometric_mean(void **state) {
  summary overview = summary_of(*state);
  assert_int_equal(overview.ranked_count, 4);
  assert_string_equal(overview.rows[0].name, "a/goto/table");
  assert_near(exp(overview.rows[0].cycles.value), 200);
  assert_string_equal(overview.rows[4].name, "c/goto/table");
  assert_true(isnan(overview.rows[4].cycles.value));
  assert_false(
      summary_is_noise(summary_ratio(&overview, &overview.rows[1], overview.rows, "cycles")));
  assert_true(
      summary_is_noise(summary_ratio(&overview, &overview.rows[2], &overview.rows[3], "cycles")));
  const summary_row *native = summary_find(&overview, "peer/native");
  assert_near(exp(summary_ratio(&overview, overview.rows, native, "cycles").value), 10);
  summary_free(&overview);
}

static void an_effect_holds_the_other_axes_fixed(void **state) {
  summary overview = summary_of(*state);
  size_t count = 0;
  axis_effect *effects = summary_effects(&overview, false, &count);
  assert_int_equal(count, 2);
  assert_true(effects[0].confounded); // the file does not say that the models lack fusions
  assert_string_equal(effects[1].from, "switch");
  assert_int_equal(effects[1].pairs, 2);
  assert_near(exp(effects[1].ratio.value), sqrt(0.5));
  assert_near(exp(effects[1].lowest), 0.5);
  assert_near(exp(effects[1].highest), 1);
  free(effects);
  effects = summary_effects(&overview, true, &count);
  assert_string_equal(effects[1].from, "goto");
  free(effects);
  summary_free(&overview);
}

static void misses_are_set_against_the_dispatches_of_their_own_run(void **state) {
  summary overview = summary_of(*state);
  miss_rate misses = summary_misses(&overview, summary_find(&overview, "a/switch/table"), "icache");
  assert_near(misses.rate, 1);
  assert_int_equal(misses.workloads, 1);
  summary_free(&overview);
}

static results file_of(json_t *entries) {
  results file;
  vmlab_error error;
  assert_true(
      results_from_json(json_pack("{s{s{si s{si si}}} so}", "context", "vmlab", "format", 1,
                                  "superinstructions", "a", 0, "b", 48, "benchmarks", entries),
                        &file, &error));
  return file;
}

// `b` wins only through its superinstructions.
static void a_models_effect_leaves_superinstructions_out(void **state) {
  (void)state;
  json_t *entries = json_array();
  add(entries, "one/a/goto/table", 100, 0);
  add(entries, "one/b/goto/table", 50, 0);
  add(entries, "one/b/goto/table/unfused", 200, 0);
  results file = file_of(entries);
  summary overview = summary_of(&file);
  size_t count = 0;
  axis_effect *effects = summary_effects(&overview, false, &count);
  assert_int_equal(overview.ranked_count, 2);
  assert_int_equal(count, 2);
  assert_false(effects[0].confounded);
  assert_near(exp(effects[0].ratio.value), 2);
  assert_string_equal(summary_effect_factor(&effects[1]), "fusion");
  assert_near(exp(effects[1].ratio.value), 0.25);
  free(effects);
  summary_free(&overview);
  results_free(&file);
}

// Twenty repetitions in `layouts` layouts, of which every other is slower by `luck`.
static void add_layouts(json_t *entries, const char *name, int layouts, double luck) {
  for (int i = 0; i < 20; i++)
    json_array_append_new(entries, json_pack("{ss si sf}", "name", name, "layout", i % layouts,
                                             "cycles", i % layouts % 2 ? 100 * luck : 100));
}

static void repetitions_in_one_layout_are_one_sample_of_its_luck(void **state) {
  (void)state;
  json_t *entries = json_array();
  add_layouts(entries, "one/a/goto/table", 20, 1);
  add_layouts(entries, "one/a/switch/table", 4, 1.2);
  results file = file_of(entries);
  assert_int_equal(results_layouts(&file.cells[1]), 4);
  assert_near(results_estimate(&file.cells[1], "cycles").freedom, 3);
  summary overview = summary_of(&file);
  double *spreads = summary_layout_spreads(&overview);
  assert_true(spreads[0] < 1e-9);
  assert_near(spreads[1], log(1.2) / 2 / 1.645);
  free(spreads);
  summary_free(&overview);
  results_free(&file);
}

static void each_language_has_its_own_ranking(void **state) {
  const size_t workloads[] = {2, 1, 0};
  const size_t rows[] = {6, 1, 0};
  for (size_t i = 0; i < COUNT_OF(rows); i++) {
    summary overview = summary_of_language(*state, i);
    assert_int_equal(overview.workloads.count, workloads[i]);
    assert_int_equal(overview.row_count, rows[i]);
    assert_int_equal(summary_find(&overview, "d/goto/table") != NULL, i == 1);
    summary_free(&overview);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(engines_are_ranked_by_geometric_mean),
      cmocka_unit_test(each_language_has_its_own_ranking),
      cmocka_unit_test(an_effect_holds_the_other_axes_fixed),
      cmocka_unit_test(a_models_effect_leaves_superinstructions_out),
      cmocka_unit_test(repetitions_in_one_layout_are_one_sample_of_its_luck),
      cmocka_unit_test(misses_are_set_against_the_dispatches_of_their_own_run),
  };
  return cmocka_run_group_tests(tests, make_file, free_file);
}

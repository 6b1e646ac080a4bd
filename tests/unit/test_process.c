// Command lines as words, and child processes.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/process.h"

static void splitting_honours_quotes_and_expands_nothing(void **state) {
  (void)state;
  const char *expected[] = {"lua", "a b", "c\"d\\e", "", "f g", "$HOME;*"};
  word_list words;
  vmlab_error error;
  assert_true(process_split(" lua\t'a b' \"c\\\"d\\e\" '' f\\ g '$HOME;*' ", &words, &error));
  assert_int_equal(words.count, COUNT_OF(expected));
  for (size_t i = 0; i < COUNT_OF(expected); i++)
    assert_string_equal(words.items[i], expected[i]);
  word_list_free(&words);
  assert_false(process_split("lua 'open", &words, &error));
  assert_non_null(strstr(error.message, "quote"));
  assert_false(process_split("  ", &words, &error));
  assert_non_null(strstr(error.message, "empty"));
}

static void joined_words_split_into_the_same_words(void **state) {
  (void)state;
  static const char alphabet[] = "a '\"\\$\n{";
  unsigned short seed[3] = {4, 5, 6};
  for (int trial = 0; trial < 500; trial++) {
    word_list words = {0};
    for (int i = 0; i < 3; i++) {
      char word[6] = "";
      for (size_t j = 0; j + 1 < sizeof word; j++)
        word[j] = alphabet[(size_t)nrand48(seed) % sizeof alphabet];
      word_list_add(&words, word);
    }
    char *line = process_join(&words);
    word_list again;
    vmlab_error error;
    assert_true(process_split(line, &again, &error));
    assert_int_equal(again.count, words.count);
    for (size_t i = 0; i < words.count; i++)
      assert_string_equal(again.items[i], words.items[i]);
    word_list_free(&again);
    word_list_free(&words);
    free(line);
  }
}

static process_result run_script(char *script, double time_limit) {
  process_options options = {(char *[]){"sh", "-c", script, NULL}, .input = "in\0put",
                             .input_size = 6, .time_limit = time_limit};
  process_result result;
  vmlab_error error;
  assert_true(process_run(&options, &result, &error));
  return result;
}

static void streams_and_status_are_captured(void **state) {
  (void)state;
  process_result result = run_script("cat; echo first >&2; echo last >&2; exit 3", 0);
  assert_int_equal(result.output_size, 6);
  assert_memory_equal(result.output, "in\0put", 6);
  char text[64];
  process_describe(&result, text, sizeof text);
  assert_string_equal(text, "exited with status 3: last");
  process_result_free(&result);
}

static void a_time_limit_ends_the_child(void **state) {
  (void)state;
  process_result result = run_script("sleep 1000", 0.02);
  assert_true(result.timed_out);
  assert_int_equal(result.signal, SIGKILL);
  process_result_free(&result);
}

static void a_missing_program_is_named(void **state) {
  (void)state;
  process_result result;
  vmlab_error error;
  assert_true(process_exists("sh"));
  assert_false(process_exists("/"));
  assert_false(process_run(&(process_options){.words = (char *[]){"./no such program", NULL}},
                           &result, &error));
  assert_non_null(strstr(error.message, "no such program"));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(splitting_honours_quotes_and_expands_nothing),
      cmocka_unit_test(joined_words_split_into_the_same_words),
      cmocka_unit_test(streams_and_status_are_captured),
      cmocka_unit_test(a_time_limit_ends_the_child),
      cmocka_unit_test(a_missing_program_is_named),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

// Holds one engine's machine code to the promises of another's name.
#include "bench/audit/engine.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static bool has_problem(const char *real_name, const char *claimed_name, const char *problem) {
  const vmlab_engine *real = vmlab_engine_find(real_name);
  const vmlab_engine *claimed = vmlab_engine_find(claimed_name);
  if (!real || !claimed)
    skip();
  code_image image;
  vmlab_error error;
  assert_true(audit_open_self(&image, &error));
  engine_audit audit = audit_engine(&image, real);
  word_list_free(&audit.problems);
  audit.engine = claimed;
  audit_check_claims(&audit);
  bool found = false;
  for (size_t i = 0; i < audit.problems.count; i++)
    found |= strstr(audit.problems.items[i], problem) != NULL;
  engine_audit_free(&audit);
  image_close(&image);
  return found;
}

static void operands_in_memory_are_no_vector_stacks(void **state) {
  (void)state;
  assert_true(has_problem("reg3/musttail/table", "sse/musttail/table", "the stacks are in memory"));
  assert_true(has_problem("reg3/musttail/table", "sse/musttail/table", "outside the vector unit"));
  assert_true(has_problem("reg3/musttail/table", "sse/musttail/table", "a waiting vector goes"));
}

static void sse_is_not_avx(void **state) {
  (void)state;
  assert_true(has_problem("sse/musttail/table", "avx/musttail/table", "YMM"));
}

static void labels_are_no_tail_calls(void **state) {
  (void)state;
  assert_true(has_problem("reg3/goto/table", "reg3/musttail/table", "no function"));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(operands_in_memory_are_no_vector_stacks),
      cmocka_unit_test(sse_is_not_avx),
      cmocka_unit_test(labels_are_no_tail_calls),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

// Programs whose functions are lowered when they are first called.
#include "tests/unit/support_guests.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dispatch/engine.h"
#include "vm/include/vmlab_experiment.h"

enum { LINKS = 150, CASES = 40, THREADS = 4, ROUNDS = 10, WARM_UP = 300 };

static vmlab_module *chain, *wide;

static vmlab_module *module_written_by(void (*write)(FILE *text)) {
  char *text = NULL;
  size_t size = 0;
  FILE *stream = open_memstream(&text, &size);
  write(stream);
  (void)fclose(stream);
  vmlab_module *module = module_from_text(text);
  free(text);
  return module;
}

static void repeat(FILE *text, const char *piece, int count) {
  for (int i = 0; i < count; i++)
    (void)fputs(piece, text);
}

// Link N gives N more than its argument. It reaches the link below in one of four ways.
static void write_link(FILE *text, int number) {
  static const char *const ways[] = {
      "(call %d (local.get 0))",
      "(call_indirect (type 0) (local.get 0) (i32.const %d))",
      "(return_call %d (local.get 0))",
      "(try (result i32) (do (throw 0 (call %d (local.get 0)))) (catch 0))",
  };
  (void)fprintf(text, "(func (export \"%d\") (type 0)", number);
  (void)fputs("(local.set 0 (i32.add (local.get 0) (i32.const 1)))", text);
  (void)fprintf(text, ways[number % 4], number - 1);
  (void)fputs(")", text);
}

// Case N gives 1000 / N + 3 * N, and so the first traps.
static void write_switch(FILE *text) {
  (void)fputs("(func (export \"switch\") (type 0) (local i32)", text);
  repeat(text, " block", CASES + 1);
  (void)fputs(" local.get 0 br_table", text);
  for (int i = 0; i < CASES; i++)
    (void)fprintf(text, " %d", i);
  for (int i = 0; i < CASES; i++)
    (void)fprintf(text,
                  " end (local.set 1 (i32.div_u (i32.const 1000) (local.get 0)))"
                  " (local.set 1 (i32.add (local.get 1) (i32.const %d))) br %d",
                  3 * i, CASES - 1 - i);
  (void)fputs(" end local.get 1)", text);
}

static void write_chain(FILE *text) {
  (void)fputs("(module (type (func (param i32) (result i32))) (tag (param i32))"
              " (func (export \"0\") (type 0) (local.get 0))",
              text);
  for (int i = 1; i < LINKS; i++)
    write_link(text, i);
  write_switch(text);
  (void)fputs("(func (export \"sum\") (type 0) (local i32)"
              " (loop (local.set 1 (i32.add (local.get 1) (local.get 0)))"
              " (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))) (local.get 1))",
              text);
  (void)fputs("(table funcref (elem", text);
  for (int i = 0; i < LINKS; i++)
    (void)fprintf(text, " %d", i);
  (void)fputs(")))", text);
}

// The frame of "fits" takes three quarters of the limit, and "too_wide" is past it.
static void write_wide(FILE *text) {
  enum { RESULTS = 1000, CALLS = 99, LOCALS = 40000 };
  (void)fputs("(module (func $many (result", text);
  repeat(text, " v128", RESULTS);
  (void)fputs(")", text);
  repeat(text, " v128.const i64x2 1 1", RESULTS);
  (void)fputs(") (func (export \"fits\") (param i32) (result i32)", text);
  repeat(text, " call $many", CALLS);
  (void)fputs(" local.get 0 return) (func (export \"too_wide\") (param i32) (result i32) (local",
              text);
  repeat(text, " v128", LOCALS);
  (void)fputs(")", text);
  for (int i = 1; i <= LOCALS; i++)
    (void)fprintf(text, " (local.set %d (local.get %d))", i, (i % LOCALS) + 1);
  repeat(text, " call $many", CALLS);
  (void)fputs(" local.get 0 return))", text);
}

static bool is_direct(const vmlab_engine *engine) {
  return strcmp(vmlab_engine_decoding(engine), "direct") == 0;
}

static vmlab_options eager_options(void) {
  vmlab_options options = vmlab_default_options();
  options.window_shift += VMLAB_EAGER;
  return options;
}

static bool link_works(test_guest *guest, uint32_t number) {
  char name[16];
  (void)snprintf(name, sizeof name, "%u", number);
  return call_export(guest, name, 7) == VMLAB_OK && guest->result.i32 == 7 + number;
}

static bool case_works(test_guest *guest, uint32_t number) {
  vmlab_status status = call_export(guest, "switch", number);
  if (number == 0)
    return status == VMLAB_TRAP &&
           strcmp(guest->error.message, "integer divide by zero in function switch") == 0;
  return status == VMLAB_OK && guest->result.i32 == (1000 / number) + (3 * number);
}

static void only_what_is_reached_is_lowered(void **state) {
  (void)state;
  FOR_EACH_ENGINE(engine) {
    if (!is_direct(engine))
      continue;
    vmlab_program *program = program_for(chain, engine, vmlab_default_options());
    test_guest guest = guest_of(program, NULL, NULL);
    assert_int_equal(program->piece_count, 0);
    assert_true(link_works(&guest, 9));
    assert_int_equal(program->piece_count, 10);
    assert_true(case_works(&guest, 20));
    uint32_t before = program->piece_count;
    assert_true(case_works(&guest, 30));
    assert_int_equal(program->piece_count, before + engine->model->lowers_parts);
    vmlab_store_free(guest.store);
    vmlab_program_free(program);
  }
}

static void count_entry(void *data, void (*run)(void *state), void *state) {
  ++*(unsigned *)data;
  run(state);
}

static unsigned engine_entries(test_guest *guest) {
  unsigned count = 0;
  vmlab_store_intercept(guest->store, count_entry, &count);
  assert_true(link_works(guest, LINKS - 1));
  for (uint32_t i = 0; i < CASES; i++)
    assert_true(case_works(guest, i));
  return count;
}

// A stub leaves the engine, as nothing else does that an eager program lacks.
static void code_that_runs_often_passes_no_stub(void **state) {
  (void)state;
  FOR_EACH_ENGINE(engine) {
    vmlab_program *eager = program_for(chain, engine, eager_options());
    vmlab_program *lazy = program_for(chain, engine, vmlab_default_options());
    test_guest guests[] = {guest_of(eager, NULL, NULL), guest_of(lazy, NULL, NULL)};
    unsigned least = engine_entries(&guests[0]);
    assert_int_equal(engine_entries(&guests[0]), least);
    assert_int_equal(engine_entries(&guests[1]) > least, is_direct(engine));
    for (int i = 0; i < WARM_UP; i++)
      engine_entries(&guests[1]);
    assert_int_equal(engine_entries(&guests[1]), least);
    vmlab_store_free(guests[0].store);
    vmlab_store_free(guests[1].store);
    vmlab_program_free(eager);
    vmlab_program_free(lazy);
  }
}

static void a_loop_leaves_its_draft_while_it_runs(void **state) {
  (void)state;
  FOR_EACH_ENGINE(engine) {
    if (!is_direct(engine) || !engine->model->lowers_parts)
      continue;
    vmlab_program *program = program_for(chain, engine, vmlab_default_options());
    test_guest guest = guest_of(program, NULL, NULL);
    unsigned entries = 0;
    vmlab_store_intercept(guest.store, count_entry, &entries);
    assert_int_equal(call_export(&guest, "sum", 3), VMLAB_OK);
    assert_int_equal(program->piece_count, 1);
    assert_int_equal(call_export(&guest, "sum", 1000), VMLAB_OK);
    assert_int_equal(guest.result.i32, 500500);
    assert_int_equal(program->piece_count, 2);
    assert_in_range(entries, 3, WARM_UP);
    vmlab_store_free(guest.store);
    vmlab_program_free(program);
  }
}

static void write_line(void *stream, const char *line) {
  (void)fputs(line, stream);
}

static char *describe(const vmlab_engine *engine, vmlab_options options) {
  vmlab_program *program = program_for(chain, engine, options);
  test_guest guest = guest_of(program, NULL, NULL);
  assert_true(link_works(&guest, 5));
  char *text = NULL;
  size_t length = 0;
  FILE *stream = open_memstream(&text, &length);
  vmlab_program_size size = vmlab_measure(program);
  assert_true(size.instructions > LINKS);
  (void)fprintf(stream, "%zu %zu", size.instructions, size.stream_bytes);
  assert_int_equal(vmlab_disassemble(program, write_line, stream, &guest.error), VMLAB_OK);
  (void)fclose(stream);
  vmlab_store_free(guest.store);
  vmlab_program_free(program);
  return text;
}

static void sizes_and_listings_are_of_the_whole_program(void **state) {
  (void)state;
  FOR_EACH_ENGINE(engine) {
    char *lazy = describe(engine, vmlab_default_options());
    char *eager = describe(engine, eager_options());
    assert_string_equal(lazy, eager);
    free(lazy);
    free(eager);
  }
}

struct racer {
  test_guest guest;
  pthread_barrier_t *start;
  uint32_t stride;
  bool worked;
};

static void *race(void *data) {
  struct racer *racer = data;
  pthread_barrier_wait(racer->start);
  racer->worked = true;
  for (uint32_t i = 0; i < WARM_UP; i++)
    racer->worked &= link_works(&racer->guest, i * racer->stride % LINKS) &&
                     case_works(&racer->guest, i * racer->stride % CASES);
  return NULL;
}

static void race_on(const vmlab_program *program) {
  pthread_barrier_t start;
  pthread_t threads[THREADS];
  struct racer racers[THREADS];
  pthread_barrier_init(&start, NULL, THREADS);
  for (uint32_t i = 0; i < THREADS; i++) {
    racers[i] = (struct racer){guest_of(program, NULL, NULL), &start, .stride = 1 + (2 * i)};
    assert_int_equal(pthread_create(&threads[i], NULL, race, &racers[i]), 0);
  }
  for (size_t i = 0; i < THREADS; i++)
    pthread_join(threads[i], NULL);
  pthread_barrier_destroy(&start);
  for (size_t i = 0; i < THREADS; i++) {
    assert_true(racers[i].worked);
    vmlab_store_free(racers[i].guest.store);
  }
}

static void threads_run_what_others_are_lowering(void **state) {
  (void)state;
  FOR_EACH_ENGINE(engine) {
    for (int round = 0; is_direct(engine) && round < ROUNDS; round++) {
      vmlab_program *program = program_for(chain, engine, vmlab_default_options());
      race_on(program);
      vmlab_program_free(program);
    }
  }
}

static void a_late_limit_ends_only_that_call(void **state) {
  (void)state;
  const vmlab_engine *engine = engine_after(NULL);
  while (engine && !is_direct(engine))
    engine = engine_after(engine);
  if (!engine)
    skip();
  vmlab_error error;
  vmlab_options eager = eager_options();
  assert_null(vmlab_program_new(wide, engine, &eager, &error));
  assert_int_equal(error.status, VMLAB_LIMIT);
  char expected[sizeof error.message + 32];
  (void)snprintf(expected, sizeof expected, "%s in function too_wide", error.message);

  vmlab_program *program = program_for(wide, engine, vmlab_default_options());
  test_guest guest = guest_of(program, NULL, NULL);
  for (int i = 0; i < 2; i++) {
    assert_int_equal(call_export(&guest, "too_wide", 5), VMLAB_LIMIT);
    assert_string_equal(guest.error.message, expected);
    assert_int_equal(call_export(&guest, "fits", 5), VMLAB_OK);
    assert_int_equal(guest.result.i32, 5);
  }
  vmlab_store_free(guest.store);
  vmlab_program_free(program);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(only_what_is_reached_is_lowered),
      cmocka_unit_test(code_that_runs_often_passes_no_stub),
      cmocka_unit_test(a_loop_leaves_its_draft_while_it_runs),
      cmocka_unit_test(sizes_and_listings_are_of_the_whole_program),
      cmocka_unit_test(threads_run_what_others_are_lowering),
      cmocka_unit_test(a_late_limit_ends_only_that_call),
  };
  chain = module_written_by(write_chain);
  wide = module_written_by(write_wide);
  return cmocka_run_group_tests(tests, NULL, NULL);
}

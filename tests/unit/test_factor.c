// Factoring changes a program's bytes and nothing that a host can see: random programs give the
// same results, traps, pauses and counts with it and without.
#include "tests/unit/support_guests.h"

#include <stdio.h>
#include <stdlib.h>

#include "bench/study/points.h"
#include "dispatch/engine.h"

enum { FUNCTIONS = 8, STATEMENTS = 30, PROGRAMS = 3, ARGUMENTS = 12 };

// Few enough to repeat. Each changes the global, so a step too many or too few shows, and some trap
// on one value in hundreds.
static const char *const statements[] = {
    "(global.set 0 (i32.add (i32.mul (global.get 0) (i32.const 1664525)) (local.get 0)))",
    "(local.set 0 (i32.xor (local.get 0) (i32.shr_u (global.get 0) (i32.const 9))))"
    "(global.set 0 (i32.add (global.get 0) (i32.const 1013904223)))",
    "(global.set 0 (i32.add (global.get 0) (i32.div_u (local.get 0)"
    " (i32.rem_u (i32.xor (global.get 0) (local.get 0)) (i32.const 401)))))",
    "(i32.store (i32.rem_u (global.get 0) (i32.const 65700)) (local.get 0))"
    "(global.set 0 (i32.add (global.get 0) (i32.load8_u (i32.and (local.get 0) (i32.const 63)))))",
    "(global.set 0 (i32.wrap_i64 (i64.rotl (i64.mul (i64.extend_i32_u (global.get 0))"
    " (i64.const 0x9e3779b97f4a7c15)) (i64.const 29))))",
    "(global.set 0 (i32x4.extract_lane 2 (i32x4.add (i32x4.splat (global.get 0))"
    " (v128.const i32x4 1 2 3 4))))",
    "(global.set 0 (call $host (global.get 0)))",
};

static void write_statements(FILE *out, uint32_t *random, unsigned function, unsigned count) {
  for (; count > 0; count--) {
    unsigned kind = study_random(random) % 24, inner = count < 4 ? 0 : 3;
    if (kind == 0 && function > 0) {
      fprintf(out, "(try (do (local.set 0 (call $f%u (local.get 0)))) (catch $thrown local.set 0))",
              study_random(random) % function);
    } else if (kind == 1) {
      fputs("(if (i32.eqz (i32.rem_u (global.get 0) (i32.const 13)))"
            " (then (throw $thrown (global.get 0))))",
            out);
    } else if (kind == 2) {
      fputs("(if (i32.and (global.get 0) (i32.const 64)) (then", out);
      write_statements(out, random, function, inner);
      fputs("))", out);
    } else if (kind == 3 && inner) {
      fputs("(local.set 1 (i32.const 3)) (loop", out);
      write_statements(out, random, function, inner);
      fputs("(br_if 0 (local.tee 1 (i32.sub (local.get 1) (i32.const 1)))))", out);
    } else {
      fputs(statements[study_random(random) % COUNT_OF(statements)], out);
    }
  }
}

static vmlab_module *random_module(uint32_t random) {
  char *text = NULL;
  size_t size;
  FILE *out = open_memstream(&text, &size);
  fputs("(module (import \"host\" \"call\" (func $host (param i32) (result i32))) (memory 1)"
        " (global (mut i32) (i32.const 1)) (tag $thrown (param i32))"
        " (func (export \"state\") (param i32) (result i32) (global.get 0))",
        out);
  for (unsigned i = 0; i < FUNCTIONS; i++) {
    fprintf(out, "\n(func $f%u (export \"f%u\") (param i32) (result i32) (local i32)", i, i);
    write_statements(out, &random, i, STATEMENTS);
    fputs("(local.get 0))", out);
  }
  fputs(")", out);
  fclose(out);
  vmlab_module *module = module_from_text(text);
  free(text);
  return module;
}

static vmlab_status add_one(void *data, vmlab_instance *caller, vmlab_value *values,
                            vmlab_error *error) {
  (void)data, (void)caller, (void)error;
  values[0].i32++;
  return VMLAB_OK;
}

// Over all the runs, so that the test can tell that it met each.
typedef struct {
  size_t returns, traps, pauses;
} endings;

static void call_both(test_guest *plain, test_guest *factored, const char *name, uint32_t argument,
                      endings *met) {
  vmlab_set_fuel(plain->store, argument);
  vmlab_set_fuel(factored->store, argument);
  vmlab_status status = call_export(plain, name, argument);
  assert_int_equal(call_export(factored, name, argument), status);
  for (; status == VMLAB_PAUSED; met->pauses++) {
    assert_int_equal(vmlab_fuel(factored->store), vmlab_fuel(plain->store));
    vmlab_add_fuel(plain->store, 1 + (met->pauses % 40));
    vmlab_add_fuel(factored->store, 1 + (met->pauses % 40));
    status = vmlab_resume(plain->store, &plain->result, &plain->error);
    assert_int_equal(vmlab_resume(factored->store, &factored->result, &factored->error), status);
  }
  assert_int_equal(vmlab_fuel(factored->store), vmlab_fuel(plain->store));
  if (status == VMLAB_OK)
    assert_int_equal(factored->result.i32, plain->result.i32);
  else
    assert_string_equal(factored->error.message, plain->error.message);
  met->returns += status == VMLAB_OK;
  met->traps += status != VMLAB_OK && !strstr(plain->error.message, "exception");
}

static void check_counts(const vmlab_instance *plain, const vmlab_instance *factored) {
  assert_int_equal(vmlab_count(factored).dispatches, vmlab_count(plain).dispatches);
  assert_int_equal(vmlab_count(factored).frame_accesses, vmlab_count(plain).frame_accesses);
  assert_int_equal(vmlab_count(factored).spills, vmlab_count(plain).spills);
  assert_int_equal(vmlab_count(factored).prefixes, 0);
  assert_int_equal(vmlab_count_factoring(plain), 0);
  assert_true(vmlab_count_factoring(factored) > 0);
}

static void compare(const vmlab_module *module, const vmlab_engine *engine, vmlab_options options,
                    endings *met) {
  vmlab_program *whole = program_for(module, engine, options);
  options.window_shift += VMLAB_FACTOR;
  vmlab_program *smaller = program_for(module, engine, options);
  assert_true(vmlab_measure(smaller).instructions < vmlab_measure(whole).instructions);
  test_guest plain = guest_of(whole, add_one, NULL), factored = guest_of(smaller, add_one, NULL);
  for (uint32_t argument = 0; argument < ARGUMENTS; argument++) {
    char name[] = {'f', (char)('0' + (argument % FUNCTIONS)), '\0'};
    call_both(&plain, &factored, name, argument, met);
    call_both(&plain, &factored, "state", 10, &(endings){0});
  }
  if (options.counted)
    check_counts(plain.instance, factored.instance);
  vmlab_store_free(plain.store);
  vmlab_store_free(factored.store);
  vmlab_program_free(whole);
  vmlab_program_free(smaller);
}

static void random_programs_run_as_they_do_unfactored(void **state) {
  (void)state;
  endings met = {0};
  unsigned turn = 0;
  for (uint32_t seed = 1; seed <= PROGRAMS; seed++) {
    vmlab_module *module = random_module(seed * 2654435761U);
    FOR_EACH_ENGINE(engine) {
      for (unsigned way = 0; engine->layout.has_entries && way < 4; way++, turn++)
        compare(module, engine,
                (vmlab_options){turn % (VMLAB_MAX_WINDOW_SHIFT + 1), .metered = way & 1,
                                .counted = way & 2, .unfused = turn % 5 == 0},
                &met);
    }
    vmlab_module_free(module);
  }
  if (turn == 0)
    skip();
  assert_true(met.returns > 0 && met.traps > 0 && met.pauses > 0);
}

static size_t bytes_of(const vmlab_module *module, const vmlab_engine *engine, unsigned factor) {
  vmlab_options options = vmlab_default_options();
  options.window_shift += factor;
  vmlab_program *program = program_for(module, engine, options);
  vmlab_program_size size = vmlab_measure(program);
  vmlab_program_free(program);
  return size.stream_bytes + size.table_bytes;
}

static void only_a_window_is_factored(void **state) {
  (void)state;
  vmlab_module *module = random_module(1);
  FOR_EACH_ENGINE(engine) {
    size_t plain = bytes_of(module, engine, 0), factored = bytes_of(module, engine, VMLAB_FACTOR);
    if (engine->layout.has_entries)
      assert_true(factored < plain * 3 / 4);
    else
      assert_int_equal(factored, plain);
  }
  vmlab_module_free(module);
}

static void a_program_without_repeats_stays_as_it_is(void **state) {
  (void)state;
  static const char *const texts[] = {"(module)", "(module (func (result i32) i32.const 1))"};
  for (size_t i = 0; i < COUNT_OF(texts); i++) {
    vmlab_module *module = module_from_text(texts[i]);
    FOR_EACH_ENGINE(engine) {
      assert_int_equal(bytes_of(module, engine, VMLAB_FACTOR), bytes_of(module, engine, 0));
    }
    vmlab_module_free(module);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(random_programs_run_as_they_do_unfactored),
      cmocka_unit_test(only_a_window_is_factored),
      cmocka_unit_test(a_program_without_repeats_stays_as_it_is),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

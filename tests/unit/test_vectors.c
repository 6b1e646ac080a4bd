// Vectors through the library, on every engine.
#include "tests/unit/support_guests.h"

#include <string.h>

// `ask` keeps two vectors waiting while the host runs. `sum` costs 9 a trip.
static const char guest_text[] =
    "(module (import \"host\" \"swap\" (func $swap (param v128 i32 v128) (result v128 v128)))"
    " (global $seen (export \"seen\") (mut v128) (v128.const i64x2 1 2))"
    " (global (export \"scalar\") i64 (i64.const 3))"
    " (func (export \"ask\") (param $a v128) (param $n i32) (param $b v128) (result i32 v128)"
    "   (local.get $n)"
    "   (i64x2.sub (i64x2.shl (local.get $a) (i32.const 32))"
    "     (i64x2.sub (i64x2.shl (local.get $b) (i32.const 16))"
    "       (call $swap (local.get $a) (local.get $n) (local.get $b)) (global.set $seen))))"
    " (func (export \"sum\") (param $n i32) (param $step v128) (result v128) (local $sum v128)"
    "   (loop (local.set $sum (i64x2.add (local.get $sum) (local.get $step)))"
    "     (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))"
    "   (local.get $sum)))";

// Gives its vectors back in the other order, the first with the number added, and pauses.
static vmlab_status swap(void *data, vmlab_instance *caller, vmlab_value *values,
                         vmlab_error *error) {
  (void)data, (void)caller;
  vmlab_value results[] = {{values[3].i64 + values[2].i32}, values[4], values[0], values[1]};
  memcpy(values, results, sizeof results);
  return vmlab_fail(error, VMLAB_PAUSED, "waiting");
}

static void on_every_engine(void *module, void (*check)(test_guest *)) {
  FOR_EACH_ENGINE(engine) {
    vmlab_program *program = program_for(module, engine, metered_options());
    test_guest guest = {0};
    guest.store = vmlab_store_new(&guest.error);
    assert_int_equal(vmlab_define(guest.store, "host", "swap", "viv:vv", swap, NULL, &guest.error),
                     VMLAB_OK);
    guest.instance = vmlab_instantiate(guest.store, program, &guest.error);
    assert_non_null(guest.instance);
    check(&guest);
    vmlab_store_free(guest.store);
    vmlab_program_free(program);
  }
}

static const vmlab_function *exported(const test_guest *guest, const char *name) {
  return vmlab_find_function(guest->instance, vmlab_name_of(name));
}

static void check_passing(test_guest *guest) {
  const vmlab_function *ask = exported(guest, "ask");
  assert_string_equal(vmlab_function_signature(ask), "viv:iv");
  assert_int_equal(vmlab_value_count("viv:iv"), 5);
  vmlab_value results[3], arguments[] = {{1}, {2}, {.i32 = 0x50}, {3}, {4}};
  assert_int_equal(vmlab_call(ask, arguments, results, &guest->error), VMLAB_PAUSED);
  assert_int_equal(vmlab_resume(guest->store, results, &guest->error), VMLAB_OK);
  assert_int_equal(results[0].i32, 0x50);
  assert_int_equal(results[1].i64, 0x100000000 - 0x30000 + 0x53);
  assert_int_equal(results[2].i64, 0x200000000 - 0x40000 + 4);
}

static void vectors_pass_to_and_from_the_host(void **module) {
  on_every_engine(*module, check_passing);
}

static void check_globals(test_guest *guest) {
  vmlab_value value[2];
  assert_true(vmlab_read_vector_global(guest->instance, vmlab_name_of("seen"), value));
  assert_true(value[0].i64 == 1 && value[1].i64 == 2);
  assert_false(vmlab_read_global(guest->instance, vmlab_name_of("seen"), value));
  assert_false(vmlab_read_vector_global(guest->instance, vmlab_name_of("scalar"), value));
}

static void a_vector_global_has_a_reader_of_its_own(void **module) {
  on_every_engine(*module, check_globals);
}

static void check_payment(test_guest *guest) {
  vmlab_value sum[2], arguments[] = {{.i32 = 100}, {3}, {UINT64_MAX}};
  int64_t given = 0;
  vmlab_set_fuel(guest->store, 0);
  vmlab_status status = vmlab_call(exported(guest, "sum"), arguments, sum, &guest->error);
  for (; status == VMLAB_PAUSED; given++) {
    vmlab_add_fuel(guest->store, 1);
    status = vmlab_resume(guest->store, sum, &guest->error);
  }
  assert_int_equal(status, VMLAB_OK);
  assert_int_equal(given, 1 + (100 * 9) + 1);
  assert_true(sum[0].i64 == 300 && sum[1].i64 == (uint64_t)-100);
}

static void a_vector_instruction_costs_one_unit_of_fuel(void **module) {
  on_every_engine(*module, check_payment);
}

static int load_guest(void **module) {
  *module = module_from_text(guest_text);
  return 0;
}

static int free_guest(void **module) {
  vmlab_module_free(*module);
  return 0;
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(vectors_pass_to_and_from_the_host),
      cmocka_unit_test(a_vector_global_has_a_reader_of_its_own),
      cmocka_unit_test(a_vector_instruction_costs_one_unit_of_fuel),
  };
  return cmocka_run_group_tests(tests, load_guest, free_guest);
}

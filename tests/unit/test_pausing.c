// Fuel, pausing and resuming, on every engine.
#include "tests/unit/support_guests.h"

#include "bench/guest/bundled.h"
#include "bench/guest/trial.h"

// ---- Real programs ----

// Two runs take turns, so that each finds the other's values in the CPU's registers.
static void run_in_slices(const vmlab_program *program, guest_setup setup, outcome unbroken) {
  trial runs[2];
  setup.fuel = 0;
  for (size_t i = 0; i < COUNT_OF(runs); i++) {
    trial_open(&runs[i], program, &setup);
    trial_execute(&runs[i]);
  }
  size_t turns = 0;
  for (; runs[0].status == VMLAB_PAUSED || runs[1].status == VMLAB_PAUSED; turns++) {
    trial_resume(&runs[0], 1 + (turns % 400));
    trial_resume(&runs[1], 997);
  }
  assert_true(turns > 1000);
  for (size_t i = 0; i < COUNT_OF(runs); i++) {
    outcome sliced = trial_close(&runs[i]);
    assert_int_equal(sliced.error.status, VMLAB_OK);
    assert_int_equal(sliced.digest, unbroken.digest);
    assert_int_equal(sliced.fuel_used, unbroken.fuel_used);
  }
}

static outcome run_unbroken(const vmlab_module *module, guest_setup setup) {
  const vmlab_engine *engine = vmlab_engine_default_for(vmlab_module_language(module));
  vmlab_program *program = program_for(module, engine, metered_options());
  trial run;
  setup.fuel = 1000000000;
  trial_open(&run, program, &setup);
  trial_execute(&run);
  outcome unbroken = trial_close(&run);
  assert_true(unbroken.error.status == VMLAB_OK && !unbroken.out_of_fuel);
  vmlab_program_free(program);
  return unbroken;
}

static void check_workload(const bundled_workload *workload, const vmlab_engine *engine) {
  vmlab_module *module = guest_load_module(workload->module_path, 0);
  guest_setup setup = GUEST_DEFAULTS;
  word_list_add(&setup.arguments, workload->name);
  word_list_add(&setup.arguments, workload->small_argument);
  vmlab_program *program = program_for(module, engine, metered_options());
  run_in_slices(program, setup, run_unbroken(module, setup));
  vmlab_program_free(program);
  guest_setup_free(&setup);
  vmlab_module_free(module);
}

// Each engine takes the next workload of its language. A model has engines enough for them all.
static void a_paused_run_gives_the_digest_of_an_unbroken_one(void **state) {
  (void)state;
  vmlab_error error;
  bundled_workloads workloads;
  assert_true(workloads_load(&workloads, &error));
  for (size_t i = 0, next = 0; i < vmlab_engine_count(); i++, next++) {
    const vmlab_engine *engine = vmlab_engine_at(i);
    while (workloads.items[next % workloads.count].language != vmlab_engine_language(engine))
      next++;
    check_workload(&workloads.items[next % workloads.count], engine);
  }
  workloads_free(&workloads);
}

// ---- The rules ----

// `count` costs 5 a trip. `ask` gives 3 * (host(n) + host(n + 1)), with values live across calls.
static const char guest_text[] =
    "(module (import \"host\" \"call\" (func $host (param i32) (result i32)))"
    " (func (export \"count\") (param i32) (result i32)"
    "   (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))) (i32.const 7))"
    " (func (export \"ask\") (param i32) (result i32)"
    "   (i32.mul (i32.const 3) (i32.add (call $host (local.get 0))"
    "                                   (call $host (i32.add (local.get 0) (i32.const 1)))))))";

static void on_every_engine(void *module, vmlab_host_function host, void (*check)(test_guest *)) {
  FOR_EACH_ENGINE(engine) {
    vmlab_program *program = program_for(module, engine, metered_options());
    test_guest guest = guest_of(program, host, NULL);
    check(&guest);
    vmlab_store_free(guest.store);
    vmlab_program_free(program);
  }
}

static vmlab_status resume(test_guest *guest) {
  return vmlab_resume(guest->store, &guest->result, &guest->error);
}

static void check_payment(test_guest *guest) {
  assert_int_equal(resume(guest), VMLAB_MISUSE);
  vmlab_set_fuel(guest->store, 13);
  assert_int_equal(call_export(guest, "count", 10), VMLAB_PAUSED);
  assert_string_equal(guest->error.message, "out of fuel in function count");
  assert_int_equal(vmlab_fuel(guest->store), 13 - 1 - (3 * 5));
  vmlab_set_fuel(guest->store, 2);
  assert_int_equal(resume(guest), VMLAB_PAUSED);
  assert_int_equal(vmlab_fuel(guest->store), -1);
  vmlab_add_fuel(guest->store, 100);
  assert_int_equal(resume(guest), VMLAB_OK);
  assert_int_equal(guest->result.i32, 7);
  assert_int_equal(vmlab_fuel(guest->store), 115 - 52);
  assert_int_equal(resume(guest), VMLAB_MISUSE);
}

static void every_instruction_is_paid_for_once(void **module) {
  on_every_engine(*module, NULL, check_payment);
}

static void check_abandoning(test_guest *guest) {
  vmlab_set_fuel(guest->store, 100);
  assert_int_equal(call_export(guest, "count", 0), VMLAB_PAUSED);
  vmlab_add_fuel(guest->store, UINT64_MAX);
  assert_int_equal(call_export(guest, "count", 3), VMLAB_OK);
  assert_int_equal(resume(guest), VMLAB_MISUSE);
}

static void a_new_call_abandons_a_paused_one(void **module) {
  on_every_engine(*module, NULL, check_abandoning);
}

static vmlab_status square_and_wait(void *data, vmlab_instance *caller, vmlab_value *values,
                                    vmlab_error *error) {
  (void)data, (void)caller;
  values[0].i32 *= values[0].i32;
  return vmlab_fail(error, VMLAB_PAUSED, "waiting");
}

static void check_waiting(test_guest *guest) {
  assert_int_equal(call_export(guest, "ask", 3), VMLAB_PAUSED);
  assert_string_equal(guest->error.message, "waiting in function ask");
  assert_int_equal(resume(guest), VMLAB_PAUSED);
  assert_int_equal(resume(guest), VMLAB_OK);
  assert_int_equal(guest->result.i32, 3 * (9 + 16));
}

static void a_host_function_can_pause_its_caller(void **module) {
  on_every_engine(*module, square_and_wait, check_waiting);
}

static vmlab_status count_in_guest(void *data, vmlab_instance *caller, vmlab_value *values,
                                   vmlab_error *error) {
  (void)data;
  return vmlab_call(vmlab_find_function(caller, vmlab_name_of("count")), values, values, error);
}

static void check_calling_back(test_guest *guest) {
  assert_int_equal(call_export(guest, "ask", 100), VMLAB_OK);
  assert_int_equal(guest->result.i32, 3 * (7 + 7));
  vmlab_set_fuel(guest->store, 50);
  assert_int_equal(call_export(guest, "ask", 100), VMLAB_TRAP);
  assert_string_equal(guest->error.message,
                      "out of fuel beneath a host function in function count");
  assert_int_equal(resume(guest), VMLAB_MISUSE);
}

static void a_call_from_a_host_function_cannot_pause(void **module) {
  on_every_engine(*module, count_in_guest, check_calling_back);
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
      cmocka_unit_test(a_paused_run_gives_the_digest_of_an_unbroken_one),
      cmocka_unit_test(every_instruction_is_paid_for_once),
      cmocka_unit_test(a_new_call_abandons_a_paused_one),
      cmocka_unit_test(a_host_function_can_pause_its_caller),
      cmocka_unit_test(a_call_from_a_host_function_cannot_pause),
  };
  return cmocka_run_group_tests(tests, load_guest, free_guest);
}

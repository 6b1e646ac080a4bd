// The world that a guest sees while it is benchmarked: replayed input, a sink, a virtual clock.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "bench/guest/source_tools.h"
#include "vm/include/vmlab_wasi.h"

// Copies input to standard error in pieces of 3 bytes, rewinds, and copies it to standard output.
// Gives two clock readings, with an hour's sleep between them, and two random numbers.
static const char guest_text[] =
    "(module (type $io (func (param i32 i32 i32 i32) (result i32)))"
    " (import \"wasi_snapshot_preview1\" \"fd_read\" (func $read (type $io)))"
    " (import \"wasi_snapshot_preview1\" \"fd_write\" (func $write (type $io)))"
    " (import \"wasi_snapshot_preview1\" \"poll_oneoff\" (func $poll (type $io)))"
    " (import \"wasi_snapshot_preview1\" \"fd_seek\" (func $seek (param i32 i64 i32 i32) (result "
    "i32)))"
    " (import \"wasi_unstable\" \"clock_time_get\" (func $clock (param i32 i64 i32) (result i32)))"
    " (import \"wasi_unstable\" \"random_get\" (func $random (param i32 i32) (result i32)))"
    " (memory 1)"
    " (func $copy (param $to i32) (loop"
    "   (i64.store (i32.const 0) (i64.const 0x300000010))"
    "   (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 4)))"
    "   (drop (call $write (local.get $to) (i32.const 0) (i32.const 1) (i32.const 8)))"
    "   (br_if 0 (i32.load (i32.const 4)))))"
    " (func $now (result i64)"
    "   (drop (call $clock (i32.const 1) (i64.const 0) (i32.const 0))) (i64.load (i32.const 0)))"
    " (func (export \"main\") (result i64 i64 i64 i64)"
    "   (call $copy (i32.const 2))"
    "   (drop (call $seek (i32.const 0) (i64.const -4) (i32.const 2) (i32.const 0)))"
    "   (call $copy (i32.const 1))"
    "   (call $now)"
    "   (i64.store (i32.const 88) (i64.const 3600000000000))"
    "   (drop (call $poll (i32.const 64) (i32.const 128) (i32.const 1) (i32.const 0)))"
    "   (call $now)"
    "   (drop (call $random (i32.const 0) (i32.const 16)))"
    "   (i64.load (i32.const 0)) (i64.load (i32.const 8))))";

typedef struct {
  char streams[3][16];
  vmlab_value results[4];
} observation;

static void collect(void *data, int stream, const void *bytes, size_t size) {
  strncat(((observation *)data)->streams[stream], bytes, size);
}

static observation observe(const vmlab_module *module, const vmlab_engine *engine) {
  observation seen = {0};
  vmlab_error error;
  vmlab_wasi_options options = {.replay_input = true,
                                .input = "some input",
                                .input_size = 10,
                                .output = collect,
                                .output_data = &seen,
                                .virtual_world = true};
  vmlab_program *program = vmlab_program_new(module, engine, NULL, &error);
  vmlab_store *store = vmlab_store_new(&error);
  vmlab_wasi *wasi = vmlab_wasi_new(store, &options, &error);
  vmlab_instance *instance = vmlab_instantiate(store, program, &error);
  assert_non_null(instance);
  const vmlab_function *entry = vmlab_find_function(instance, vmlab_name_of("main"));
  assert_int_equal(vmlab_call(entry, NULL, seen.results, &error), VMLAB_OK);
  vmlab_wasi_free(wasi);
  vmlab_store_free(store);
  vmlab_program_free(program);
  return seen;
}

static void the_virtual_world_is_the_same_on_every_engine(void **state) {
  (void)state;
  vmlab_error error;
  source file = {SOURCE_WAT, (uint8_t *)strdup(guest_text), strlen(guest_text)};
  assert_true(source_assemble("guest", &file, &error));
  vmlab_module *module = vmlab_module_load(file.bytes, file.size, &error);
  observation first = observe(module, vmlab_engine_default());
  assert_string_equal(first.streams[2], "some input");
  assert_string_equal(first.streams[1], "nput");
  assert_int_equal(first.results[1].i64 - first.results[0].i64, 3610 * 1000000000ULL);
  assert_int_not_equal(first.results[2].i64, first.results[3].i64);
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    if (vmlab_engine_language(vmlab_engine_at(i)) != VMLAB_WEBASSEMBLY)
      continue;
    observation seen = observe(module, vmlab_engine_at(i));
    assert_memory_equal(&seen, &first, sizeof seen);
  }
  vmlab_module_free(module);
  source_free(&file);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_virtual_world_is_the_same_on_every_engine),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

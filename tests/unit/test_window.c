// The window encoder round-trips: through overrun, where a program needs entries faster than the
// window slides, and under-run, where the window slides away from entries that are still in use.
#include "tests/unit/support_guests.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "dispatch/engine.h"

enum { SEED = 12345 };

// `main` mixes a chain of literals, some of them from calls, into its argument.
typedef struct {
  vmlab_module *module;
  uint64_t expected;
  size_t steps, distinct;
} chain;

static uint64_t literal_of(size_t index) {
  return (index + 1) * 0x9e3779b97f4a7c15U;
}

static chain make_chain(size_t steps, size_t distinct) {
  enum { CALL_EVERY = 16 };
  chain made = {.expected = SEED, .steps = steps, .distinct = distinct};
  char *text = NULL;
  size_t size;
  FILE *stream = open_memstream(&text, &size);
  fputs("(module\n", stream);
  for (size_t i = 0; i < distinct; i += CALL_EVERY)
    fprintf(stream, "(func (result i64) i64.const %" PRIu64 ")\n", literal_of(i));
  fputs("(func (export \"main\") (param i32) (result i64) local.get 0 i64.extend_i32_u\n", stream);
  for (size_t step = 0; step < steps; step++) {
    size_t i = step % distinct;
    if (i % CALL_EVERY == 0)
      fprintf(stream, "call %zu ", i / CALL_EVERY);
    else
      fprintf(stream, "i64.const %" PRIu64 " ", literal_of(i));
    fputs(step % 2 ? "i64.add\n" : "i64.xor\n", stream);
    made.expected = step % 2 ? made.expected + literal_of(i) : made.expected ^ literal_of(i);
  }
  fputs("))", stream);
  fclose(stream);
  made.module = module_from_text(text);
  free(text);
  return made;
}

// Reads each instruction back. Returns how many rows are in use.
static size_t check_tokens(const vmlab_program *program) {
  size_t row_count = program->size.table_bytes / sizeof(struct window_row), used = 0;
  for (size_t i = 0; i < program->size.instructions; i++) {
    const struct site *site = &program->sites[i];
    struct decoded decoded = program->engine->decoding->decode(program, site->offset);
    assert_int_equal(decoded.opcode, site->instruction.opcode);
    assert_int_equal(!decoded.row, decoded.opcode == OPCODE_RETURN);
    if (decoded.row)
      assert_in_range(decoded.row, (site->offset >> program->options.window_shift) + 1,
                      row_count - 1);
  }
  for (size_t row = 0; row < row_count; row++)
    used += program->rows[row].handler || program->rows[row].value;
  return used;
}

static vmlab_counts run_chain(const chain *tested, const vmlab_program *program) {
  test_guest guest = guest_of(program, NULL, NULL);
  assert_int_equal(call_export(&guest, "main", SEED), VMLAB_OK);
  assert_int_equal(guest.result.i64, tested->expected);
  vmlab_counts counts = vmlab_count(guest.instance);
  vmlab_store_free(guest.store);
  return counts;
}

typedef struct {
  vmlab_program_size size;
  size_t rows_used;
  uint64_t dispatches;
} encoding;

static encoding round_trip(const chain *tested, const vmlab_engine *engine, unsigned shift) {
  vmlab_program *timed = program_for(tested->module, engine, (vmlab_options){shift, .counted = 0});
  vmlab_program *twin = program_for(tested->module, engine, (vmlab_options){shift, .counted = 1});
  run_chain(tested, timed);
  vmlab_counts counts = run_chain(tested, twin);
  encoding made = {vmlab_measure(timed), check_tokens(twin), counts.dispatches};
  assert_int_equal(made.size.stream_bytes, vmlab_measure(twin).stream_bytes);
  assert_int_equal(made.size.overruns > 0, made.size.padding_bytes > 0);
  assert_true(counts.padding <= made.size.overruns * (tested->steps / tested->distinct));
  vmlab_program_free(timed);
  vmlab_program_free(twin);
  return made;
}

// Only here is it certain that each literal takes an entry and a few bytes of stream.
static bool is_reg3(const vmlab_engine *engine) {
  return strcmp(vmlab_engine_model(engine), "reg3") == 0;
}

// The engines take the shifts in turn.
static void every_engine_round_trips_and_pads_apart_from_its_dispatches(void **state) {
  (void)state;
  chain chains[] = {make_chain(1500, 1500), make_chain(1500, 6)};
  unsigned turn = 0;
  FOR_EACH_ENGINE(engine) {
    for (size_t i = 0; engine->layout.has_entries && i < 2; i++, turn++) {
      encoding one = round_trip(&chains[i], engine, turn % VMLAB_MAX_WINDOW_SHIFT);
      encoding other = round_trip(&chains[i], engine, VMLAB_MAX_WINDOW_SHIFT);
      assert_int_equal(one.dispatches, other.dispatches);
    }
    turn += engine->layout.has_entries;
  }
  vmlab_module_free(chains[0].module);
  vmlab_module_free(chains[1].module);
}

static const vmlab_engine *reg3_with(const char *decoding) {
  FOR_EACH_ENGINE(engine) {
    if (is_reg3(engine) && strcmp(vmlab_engine_decoding(engine), decoding) == 0)
      return engine;
  }
  skip();
  return NULL;
}

static void check_overrun(const char *decoding, size_t literals) {
  const vmlab_engine *engine = reg3_with(decoding);
  chain crowded = make_chain(literals, literals);
  assert_int_equal(round_trip(&crowded, engine, 0).size.overruns, 0);
  for (unsigned shift = 6; shift <= VMLAB_MAX_WINDOW_SHIFT; shift++) {
    encoding made = round_trip(&crowded, engine, shift);
    assert_true(made.size.overruns > 0);
    assert_true(made.rows_used >= literals);
  }
  vmlab_module_free(crowded.module);
}

static void an_overrun_is_padded(void **state) {
  (void)state;
  check_overrun("window8", 1000);
  check_overrun("window16", 90000);
}

// Six literals need a handful of entries, and new ones each time that those slide out of view.
static void check_underrun(const char *decoding, size_t span, size_t steps, unsigned last_shift) {
  const vmlab_engine *engine = reg3_with(decoding);
  chain sparse = make_chain(steps, 6);
  for (unsigned shift = 0; shift <= last_shift; shift++) {
    encoding made = round_trip(&sparse, engine, shift);
    size_t slides = made.size.stream_bytes >> shift;
    assert_true(slides > 2 * span);
    assert_int_equal(made.size.overruns, 0);
    assert_in_range(made.rows_used, sparse.distinct * (slides / span), slides / 4);
  }
  vmlab_module_free(sparse.module);
}

static void an_underrun_enters_meanings_again(void **state) {
  (void)state;
  check_underrun("window8", UINT8_MAX, 8000, 4);
  check_underrun("window16", UINT16_MAX, 90000, 1);
}

// `main` makes three trips round a loop, and runs or skips a long stretch in each. Its jumps reach
// further than 16 bits, and with `locals` enough the frame of its call is too large for an entry.
static vmlab_module *far_module(size_t steps, size_t locals) {
  char *text = NULL;
  size_t size;
  FILE *stream = open_memstream(&text, &size);
  fputs("(module (func $next (param i32) (result i32) (i32.add (local.get 0) (i32.const 1)))"
        " (func (export \"main\") (param i32) (result i32) (local i32",
        stream);
  for (size_t i = 0; i < locals; i++)
    fputs(" i32", stream);
  fputs(") (loop (block (br_if 0 (i32.eq (local.get 0) (i32.const 2)))", stream);
  for (size_t i = 0; i < steps; i++)
    fputs("(local.set 1 (i32.add (i32.xor (local.get 1) (local.get 0)) (i32.const 7)))", stream);
  for (size_t i = 0; i < locals; i++)
    fprintf(stream, "(local.set %zu (local.get 0))", 2 + i);
  fputs("(local.set 1 (call $next (local.get 1)))", stream);
  for (size_t i = 0; i < locals; i++)
    fprintf(stream, "(local.set 1 (i32.add (local.get 1) (local.get %zu)))", 2 + i);
  fputs(") (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))) (local.get 1)))", stream);
  fclose(stream);
  vmlab_module *module = module_from_text(text);
  free(text);
  return module;
}

static void far_jumps_and_calls_arrive(void **state) {
  (void)state;
  enum { STEPS = 12000, LOCALS = 300 };
  uint32_t expected = 0;
  for (uint32_t trip = 1, left = 3; trip <= 2; trip++, left -= 2) {
    for (size_t i = 0; i < STEPS; i++)
      expected = (expected ^ left) + 7;
    expected += 1 + (LOCALS * left);
  }
  vmlab_module *module = far_module(STEPS, LOCALS);
  FOR_EACH_ENGINE(engine) {
    if (!engine->layout.has_entries)
      continue;
    vmlab_program *program = program_for(module, engine, vmlab_default_options());
    assert_true(vmlab_measure(program).stream_bytes > 1U << NEAR_TARGET_BITS >> 1);
    test_guest guest = guest_of(program, NULL, NULL);
    assert_int_equal(call_export(&guest, "main", 3), VMLAB_OK);
    assert_int_equal(guest.result.i32, expected);
    vmlab_store_free(guest.store);
    vmlab_program_free(program);
  }
  vmlab_module_free(module);
}

static size_t stream_bytes(const vmlab_engine *engine, const char *statement, size_t count) {
  char *text = NULL;
  size_t size;
  FILE *stream = open_memstream(&text, &size);
  fputs("(module (func $callee) (func (param i32) (result i32)", stream);
  for (size_t i = 0; i < count; i++)
    fputs(statement, stream);
  fputs("(local.get 0)))", stream);
  fclose(stream);
  vmlab_module *module = module_from_text(text);
  vmlab_program *program = program_for(module, engine, (vmlab_options){4, .unfused = true});
  size = vmlab_measure(program).stream_bytes;
  vmlab_program_free(program);
  vmlab_module_free(module);
  free(text);
  return size;
}

static void a_call_is_one_token_and_so_is_a_constant(void **state) {
  (void)state;
  const vmlab_engine *engine = reg3_with("window8");
  const char *call = "(call $callee)";
  const char *sum = "(local.set 0 (i32.add (local.get 0) (i32.const 100000)))"; // two registers
  assert_int_equal(stream_bytes(engine, call, 20) - stream_bytes(engine, call, 10), 10);
  assert_int_equal(stream_bytes(engine, sum, 20) - stream_bytes(engine, sum, 10), 10 * 4);
}

// The offsets lie on both sides of what a token can be, and come back after
// their entries have slid out of the upper half of the window.
static void small_and_large_offsets_are_read_right(void **state) {
  (void)state;
  enum { ROUNDS = 300 };
  static const uint32_t offsets[] = {0, 1, 127, 128, 129, 255, 256, 32767, 32768, 65535};
  uint32_t expected = 0;
  char *text = NULL;
  size_t size;
  FILE *stream = open_memstream(&text, &size);
  fputs("(module (memory 1) (func (export \"main\") (param i32) (result i32) (local i32)", stream);
  for (uint32_t i = 0; i < sizeof offsets / sizeof *offsets; i++)
    fprintf(stream, "(i32.store8 (i32.add (local.get 0) (i32.const %u)) (i32.const %u))",
            offsets[i], i + 1);
  for (uint32_t round = 0; round < ROUNDS; round++) {
    for (uint32_t i = 0; i < sizeof offsets / sizeof *offsets; i += 1 + (round % 3)) {
      fprintf(stream,
              "(local.set 1 (i32.add (i32.mul (local.get 1) (i32.const 31))"
              " (i32.load8_u offset=%u (local.get 0))))",
              offsets[i]);
      expected = (expected * 31) + i + 1;
    }
  }
  fputs("(local.get 1)))", stream);
  fclose(stream);
  vmlab_module *module = module_from_text(text);
  free(text);
  FOR_EACH_ENGINE(engine) {
    for (unsigned shift = 0; engine->layout.has_entries && shift <= 8; shift += 4) {
      vmlab_program *program = program_for(module, engine, (vmlab_options){.window_shift = shift});
      test_guest guest = guest_of(program, NULL, NULL);
      assert_int_equal(call_export(&guest, "main", 0), VMLAB_OK);
      assert_int_equal(guest.result.i32, expected);
      vmlab_store_free(guest.store);
      vmlab_program_free(program);
    }
  }
  vmlab_module_free(module);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(every_engine_round_trips_and_pads_apart_from_its_dispatches),
      cmocka_unit_test(an_overrun_is_padded),
      cmocka_unit_test(an_underrun_enters_meanings_again),
      cmocka_unit_test(far_jumps_and_calls_arrive),
      cmocka_unit_test(small_and_large_offsets_are_read_right),
      cmocka_unit_test(a_call_is_one_token_and_so_is_a_constant),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}

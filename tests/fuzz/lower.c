// Fuzzes the lowerings, the encoders and the engines. Every engine must take each valid module, and
// all must come to the same outcome.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "vm/base/limits.h"
#include "vm/include/vmlab_inspect.h"
#include "vm/module/instruction.h"

enum { FUEL = 3000, MAX_CALLS = 12, MAX_PAGES = 2, MAX_ELEMENTS = 1000 };

typedef struct {
  uint64_t digest;
  uint64_t fuel;   // used by the calls that did not trap
  bool spent;      // a call ran out of fuel
  bool comparable; // not where it depends on an engine's frame size or code size
} outcome;

static void note(outcome *seen, const void *bytes, size_t size) {
  seen->digest = XXH3_64bits_withSeed(bytes, size, seen->digest);
}

static void note_status(outcome *seen, vmlab_status status, const vmlab_error *error) {
  note(seen, &status, sizeof status);
  seen->spent |= status == VMLAB_PAUSED;
  if (status == VMLAB_TRAP)
    note(seen, error->message, strlen(error->message));
  if (status == VMLAB_NO_MEMORY || (status == VMLAB_TRAP && strstr(error->message, "exhausted")))
    seen->comparable = false;
}

// One instruction can fill a whole memory or table for one unit of fuel, so keep those small.
static void shrink(struct limits *limits, uint32_t most) {
  limits->minimum = limits->minimum < most ? limits->minimum : most;
  limits->maximum = limits->maximum < most ? limits->maximum : most;
  limits->bounded = true;
}

// The vector operators from ceil to nearest are scattered among the integer ones.
static bool may_give_nan(const struct wasm_instruction *instruction) {
  static const uint8_t scattered[] = {0x5e, 0x5f, 0x67, 0x68, 0x69, 0x6a, 0x74, 0x75, 0x7a, 0x94};
  unsigned code = instruction->code;
  if (code == WASM_VECTOR)
    return (instruction->vector >= VECTOR_f32x4_sqrt && instruction->vector <= VECTOR_f64x2_max) ||
           memchr(scattered, instruction->vector, sizeof scattered);
  return (code >= 0x8d && code <= 0xa5) || code == 0xb6 || code == 0xbb;
}

// Engines may differ in the sign and payload of a NaN that they compute. The module is valid, so
// reading it needs no guard.
static bool may_compute_nan(const vmlab_module *module) {
  for (uint32_t i = module->imported[EXTERNAL_FUNCTION]; i < module->functions.count; i++) {
    struct reader reader = module_body(module, i, NULL);
    for (uint32_t groups = read_u32(&reader); groups > 0; groups--)
      read_u32(&reader), read_value_type(&reader);
    while (reader.at < reader.end) {
      struct wasm_instruction instruction;
      read_instruction(&reader, &instruction);
      if (may_give_nan(&instruction))
        return true;
      for (uint64_t label = 0; instruction.code == WASM_BR_TABLE && label <= instruction.index;
           label++)
        read_u32(&reader);
    }
  }
  return false;
}

static void call_export(vmlab_store *store, const vmlab_function *function, uint64_t slice,
                        outcome *seen) {
  static vmlab_value arguments[2 * LIMIT_ARITY], results[2 * LIMIT_ARITY];
  const char *type = vmlab_function_signature(function);
  for (uint64_t i = 0; *type != ':'; type++)
    for (int half = 0; half <= (*type == 'v'); half++, i++)
      arguments[i].i64 = strchr("rex", *type) ? 0 : (i + 1) * 0x4000000100000003;
  vmlab_error error;
  uint64_t given = FUEL % slice;
  vmlab_add_fuel(store, INT64_MAX); // clears the debt of a call that was left paused
  vmlab_set_fuel(store, given);
  vmlab_status status = vmlab_call(function, arguments, results, &error);
  for (; status == VMLAB_PAUSED && given < FUEL; given += slice) {
    vmlab_add_fuel(store, slice);
    status = vmlab_resume(store, results, &error);
  }
  note_status(seen, status, &error);
  if (status != VMLAB_TRAP)
    seen->fuel += given - (uint64_t)vmlab_fuel(store);
  for (size_t i = 0; status == VMLAB_OK && *++type; i += *type == 'v' ? 2 : 1) {
    if (strchr("rex", *type))
      results[i].i64 = results[i].reference != NULL;
    note(seen, &results[i], strchr("if", *type) ? 4 : *type == 'v' ? 16 : 8);
  }
}

static outcome run(const vmlab_module *module, const vmlab_program *program, uint64_t slice) {
  outcome seen = {.comparable = true};
  vmlab_error error;
  vmlab_store *store = vmlab_store_new(&error);
  if (!store)
    abort();
  vmlab_defer_unknown_imports(store);
  vmlab_set_fuel(store, FUEL);
  vmlab_instance *instance = vmlab_instantiate(store, program, &error);
  note_status(&seen, instance ? VMLAB_OK : error.status, &error);
  for (size_t i = 0; instance && i < module->exports.count && i < MAX_CALLS; i++) {
    const vmlab_function *function = vmlab_find_function(instance, module->exports.items[i].name);
    if (function)
      call_export(store, function, slice, &seen);
  }
  size_t size = 0;
  const uint8_t *memory = instance ? vmlab_memory(instance, &size) : NULL;
  if (memory)
    note(&seen, memory, size);
  vmlab_store_free(store);
  return seen;
}

static void ignore_line(void *data, const char *line) {
  (void)data, (void)line;
}

static _Noreturn void fail(const vmlab_engine *engine, const char *reason) {
  fprintf(stderr, "%s: %s\n", vmlab_engine_name(engine), reason);
  abort();
}

// NULL for a module that is past a limit.
static vmlab_program *lower(const vmlab_module *module, const vmlab_engine *engine,
                            const vmlab_options *options) {
  vmlab_error error;
  vmlab_program *program = vmlab_program_new(module, engine, options, &error);
  if (!program && error.status != VMLAB_LIMIT)
    fail(engine, error.message);
  return program;
}

// The listing decodes what was encoded. It is slow, and so is done on one engine only.
static void list_unmetered(const vmlab_module *module, const vmlab_engine *engine) {
  vmlab_error error;
  vmlab_program *program = lower(module, engine, NULL);
  if (program && vmlab_disassemble(program, ignore_line, NULL, &error) != VMLAB_OK)
    fail(engine, error.message);
  vmlab_program_free(program);
}

static const vmlab_engine **engines; // those that run WebAssembly
static size_t engine_count;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  (void)argc, (void)argv;
  engines = (const vmlab_engine **)calloc(vmlab_engine_count(), sizeof(void *));
  for (size_t i = 0; engines && i < vmlab_engine_count(); i++)
    if (vmlab_engine_language(vmlab_engine_at(i)) == VMLAB_WEBASSEMBLY)
      engines[engine_count++] = vmlab_engine_at(i);
  return 0;
}

// The engines take turns at going first, at running in slices, and at running without fuel once
// the module is known to end.
static void compare_engines(const vmlab_module *module, uint64_t choice) {
  vmlab_options options = {.window_shift = (choice % (VMLAB_MAX_WINDOW_SHIFT + 1)) +
                                           (choice >> 10 & 1 ? VMLAB_FACTOR : 0) +
                                           (choice >> 11 & 1 ? VMLAB_EAGER : 0),
                           .unfused = (choice >> 8) % 4 == 0};
  bool exact = !may_compute_nan(module);
  outcome first = {0};
  for (size_t i = 0; i < engine_count; i++) {
    const vmlab_engine *engine = engines[(i + (choice >> 16)) % engine_count];
    options.metered = !(exact && first.comparable && !first.spent && i % 2);
    vmlab_program *program = lower(module, engine, &options);
    outcome seen = program ? run(module, program, i % 4 == 2 ? 7 : FUEL) : (outcome){0};
    if (!first.comparable)
      first = seen;
    if (exact && seen.comparable &&
        (seen.digest != first.digest || (options.metered && seen.fuel != first.fuel)))
      fail(engine, "its outcome differs from that of the engines before it");
    vmlab_program_free(program);
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  if (engine_count == 0)
    abort();
  uint64_t choice = XXH3_64bits(bytes, size);
  const vmlab_engine *lister = engines[(choice >> 32) % engine_count];
  vmlab_error error;
  vmlab_module *module = vmlab_module_load(bytes, size, &error);
  if (!module)
    return -1; // keeps it out of the corpus
  for (size_t i = 0; i < module->memories.count; i++)
    shrink(&module->memories.items[i], MAX_PAGES);
  for (size_t i = 0; i < module->tables.count; i++)
    shrink(&module->tables.items[i].limits, MAX_ELEMENTS);
  list_unmetered(module, lister);
  compare_engines(module, choice);
  vmlab_module_free(module);
  return 0;
}

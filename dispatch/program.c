// Makes a program: module -> shared form -> instruction list -> stream.
#include "dispatch/decodings/window_factor.h"
#include "dispatch/encoder.h"
#include "dispatch/lazy.h"
#include "vm/code/front_end.h"
#include "vm/form/builder.h"
#include "vm/include/vmlab_cascade.h"

#include <stdlib.h>
#include <sys/platform/x86.h>

struct translation {
  struct guard guard;
  vmlab_program *program;
  bool factors, is_eager;
  struct form_builder builder;
  struct code code;
  struct encoder encoder;
};

vmlab_options vmlab_default_options(void) {
  return (vmlab_options){.window_shift = VMLAB_DEFAULT_WINDOW_SHIFT};
}

vmlab_language vmlab_module_language(const vmlab_module *module) {
  return module->front_end ? module->front_end->language : VMLAB_WEBASSEMBLY;
}

vmlab_language vmlab_program_language(const vmlab_program *program) {
  return vmlab_module_language(program->module);
}

// A guess, which spares a large program the copies of growing. An array takes twice what it asks.
static void reserve_lists(struct code *code, const vmlab_module *module) {
  size_t bytes = 0;
  for (uint32_t i = module->imported[EXTERNAL_FUNCTION]; i < module->functions.count; i++)
    bytes += (size_t)(module->functions.items[i].body_end - module->functions.items[i].body);
  ARRAY_RESERVE(code->guard, code->instructions, bytes / 6);
  ARRAY_RESERVE(code->guard, code->operands, bytes / 3);
}

static void lower_functions(struct translation *work) {
  vmlab_program *program = work->program;
  const vmlab_module *module = program->module;
  code_begin(&work->code, module->functions.count);
  if (module->front_end) {
    program->largest_frame = module->front_end->largest_frame;
    module->front_end->lower(&work->code, module, program->options.metered);
    if (!program->options.unfused)
      code_fuse(&work->code);
    return;
  }
  reserve_lists(&work->code, module);
  for (uint32_t i = module->imported[EXTERNAL_FUNCTION]; i < module->functions.count; i++) {
    const struct form *form =
        form_build(&work->builder, module, i, &program->options, &work->guard);
    code_add_function(&work->code, i, form);
    if (!program->options.unfused)
      code_fuse(&work->code); // while the function is still in the cache
  }
}

static void place_landings(struct translation *work) {
  vmlab_program *program = work->program;
  size_t count = work->code.landings.count;
  program->landings = guard_allocate(&work->guard, count, sizeof(struct landing));
  program->landing_count = count;
  for (size_t i = 0; i < count; i++)
    program->landings[i] = encoder_landing(&work->encoder, i, 0);
}

static void translate(void *data) {
  struct translation *work = data;
  vmlab_program *program = work->program;
  if (!work->is_eager && lazy_begin(program, &work->guard))
    return;
  work->code = (struct code){.guard = &work->guard, .model = program->engine->model};
  lower_functions(work);
  if (work->factors && program->engine->layout.has_entries && !program->module->front_end)
    window_factor(&work->code, program);

  work->encoder = (struct encoder){.code = &work->code, .program = program};
  encoder_run(&work->encoder);
  size_t functions = program->module->functions.count;
  program->function_starts = guard_allocate(&work->guard, functions, sizeof(uint32_t));
  for (size_t i = 0; i < functions; i++)
    program->function_starts[i] = encoder_label_offset(&work->encoder, i);
  place_landings(work);
}

// Engines are compiled for x86-64-v3. No CPU has these three and lacks the rest of it. The C
// library has asked already; the compiler's built-in would ask again, which a hypervisor makes
// slow.
static bool cpu_runs_engines(void) {
  return CPU_FEATURE_ACTIVE(AVX2) && CPU_FEATURE_ACTIVE(BMI2) && CPU_FEATURE_ACTIVE(FMA);
}

static vmlab_status check_request(const vmlab_module *module, const vmlab_engine *engine,
                                  vmlab_options options, vmlab_error *error) {
  if (!engine)
    return vmlab_fail(error, VMLAB_MISUSE, "there is no such engine");
  if (vmlab_engine_language(engine) != vmlab_module_language(module))
    return vmlab_fail(error, VMLAB_MISUSE, "this is a %s program, and %s runs only %s",
                      vmlab_language_name(vmlab_module_language(module)), engine->name,
                      vmlab_language_name(vmlab_engine_language(engine)));
  if (options.window_shift > VMLAB_MAX_WINDOW_SHIFT)
    return vmlab_fail(error, VMLAB_MISUSE, "the window shift is %u, and can be %d at most",
                      options.window_shift, VMLAB_MAX_WINDOW_SHIFT);
  if (!cpu_runs_engines())
    return vmlab_fail(error, VMLAB_UNSUPPORTED,
                      "this CPU lacks AVX2, BMI2 or FMA, which every engine needs");
  return VMLAB_OK;
}

vmlab_program *vmlab_program_new(const vmlab_module *module, const vmlab_engine *engine,
                                 const vmlab_options *options, vmlab_error *error) {
  vmlab_options chosen = options ? *options : vmlab_default_options();
  bool factors = chosen.window_shift & VMLAB_FACTOR;
  bool is_eager = chosen.window_shift & VMLAB_EAGER;
  chosen.window_shift &= ~(unsigned)(VMLAB_FACTOR | VMLAB_EAGER);
  if (check_request(module, engine, chosen, error) != VMLAB_OK)
    return NULL;
  vmlab_program *program = malloc(sizeof *program);
  if (!program) {
    vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory");
    return NULL;
  }
  engine = chosen.counted ? engine->counting_twin : engine;
  *program =
      (vmlab_program){.module = module, .engine = engine, .options = chosen, .run = engine->run};

  struct translation work = {
      .guard.error = error, .program = program, .factors = factors, .is_eager = is_eager};
  bool translated = guard_run(&work.guard, translate, &work);
  encoder_release(&work.encoder);
  code_release(&work.code);
  form_builder_release(&work.builder);
  if (translated)
    return program;
  vmlab_program_free(program);
  return NULL;
}

void vmlab_program_free(vmlab_program *program) {
  if (!program)
    return;
  lazy_free(program->lazy);
  free(program->pieces);
  free(program->stream_block);
  free((void *)program->function_starts);
  free(program->entries_block);
  free(program->sites);
  free(program->landings);
  free(program);
}

vmlab_program *program_eager_copy(const vmlab_program *program, vmlab_error *error) {
  vmlab_options options = program->options;
  options.window_shift += VMLAB_EAGER;
  return vmlab_program_new(program->module, program->engine, &options, error);
}

vmlab_program_size vmlab_measure(const vmlab_program *program) {
  if (!program->lazy)
    return program->size;
  vmlab_error ignored;
  vmlab_program *copy = program_eager_copy(program, &ignored);
  vmlab_program_size size = copy ? copy->size : (vmlab_program_size){0};
  vmlab_program_free(copy);
  return size;
}

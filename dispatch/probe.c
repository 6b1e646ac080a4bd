// Makes and runs the programs of the probe engines, which the build lists in PROBES as
// PROBE(loop, decoding).
#include "dispatch/encoder.h"
#include "vm/include/vmlab_probe.h"
#include "vm/runtime/execution.h"

#include <stdlib.h>

#ifndef PROBES
#define PROBES
#endif

#define PROBE(loop, decoding) extern const vmlab_engine probe_##loop##_##decoding##_engine;
PROBES
#undef PROBE

#define PROBE(loop, decoding) &probe_##loop##_##decoding##_engine,
static const vmlab_engine *const probes[] = {PROBES NULL};
#undef PROBE

const vmlab_engine *vmlab_probe_engine(const vmlab_engine *engine) {
  const vmlab_engine *const *probe = probes;
  while (*probe && (strcmp((*probe)->loop_name, engine->loop_name) != 0 ||
                    strcmp((*probe)->decoding_name, engine->decoding_name) != 0))
    probe++;
  return *probe;
}

struct sequence {
  struct guard guard;
  const uint8_t *steps;
  size_t count;
  struct code code;
  struct encoder encoder;
};

// The steps are function 0, so its label is where `repeat` goes.
static void encode_sequence(void *data) {
  struct sequence *work = data;
  struct code *code = &work->code;
  unsigned first_empty = (unsigned)code->model->opcode_count - VMLAB_PROBE_HANDLERS;
  code_begin(code, 1);
  code_place_label(code, 0);
  for (size_t i = 0; i < work->count; i++) {
    if (work->steps[i] >= VMLAB_PROBE_HANDLERS)
      guard_fail(&work->guard, VMLAB_MISUSE, "a probe has no handler %d", work->steps[i]);
    EMIT(code, first_empty + work->steps[i], 0);
  }
  EMIT(code, first_empty - 1, 0);
  EMIT(code, OPCODE_HALT, 0);
  encoder_run(&work->encoder);
  vmlab_program *program = work->encoder.program;
  program->function_starts = guard_allocate(&work->guard, 1, sizeof(uint32_t));
  program->function_starts[0] = encoder_label_offset(&work->encoder, 0);
}

vmlab_program *vmlab_probe_new(const vmlab_engine *probe, const uint8_t *steps, size_t count,
                               vmlab_error *error) {
  if (!probe || !probes[0] || probe->model != probes[0]->model) {
    vmlab_fail(error, VMLAB_MISUSE, "there is no such probe engine");
    return NULL;
  }
  vmlab_program *program = malloc(sizeof *program);
  if (!program) {
    vmlab_fail(error, VMLAB_NO_MEMORY, "out of memory");
    return NULL;
  }
  *program =
      (vmlab_program){.engine = probe, .options = vmlab_default_options(), .run = probe->run};
  struct sequence work = {.guard.error = error, .steps = steps, .count = count};
  work.code = (struct code){.guard = &work.guard, .model = probe->model};
  work.encoder = (struct encoder){.code = &work.code, .program = program};
  if (!guard_run(&work.guard, encode_sequence, &work))
    program = NULL;
  encoder_release(&work.encoder);
  code_release(&work.code);
  if (!program)
    vmlab_program_free(work.encoder.program);
  return program;
}

void vmlab_probe_run(const vmlab_program *program, uint64_t passes) {
  vmlab_instance instance = {.program = program};
  vmlab_value passes_left = {.i64 = passes};
  struct execution execution = {.instance = &instance,
                                .pc = program->stream + program->function_starts[0],
                                .frame = &passes_left};
  program->run(&execution);
}

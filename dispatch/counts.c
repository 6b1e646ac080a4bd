// Adds up what the counting loop saw.
#include "dispatch/engine.h"
#include "vm/runtime/runtime.h"

vmlab_instruction_count vmlab_count_instruction(const vmlab_instance *instance, size_t index) {
  if (!instance->program->sites)
    return (vmlab_instruction_count){0};
  const struct site *site = &instance->program->sites[index];
  return (vmlab_instruction_count){site->instruction.opcode, instance->counter.runs[site->offset],
                                   site->instruction.starts_block};
}

vmlab_counts vmlab_count(const vmlab_instance *instance) {
  const vmlab_program *program = instance->program;
  vmlab_counts counts = {.padding = instance->counter.padding,
                         .prefixes = instance->counter.prefixes};
  for (size_t i = 0; program->sites && i < program->size.instructions; i++) {
    const struct site *site = &program->sites[i];
    uint64_t runs = instance->counter.runs[site->offset];
    counts.dispatches += runs;
    counts.spills += runs * site->instruction.spills;
    counts.frame_accesses += runs * site->instruction.frame_accesses;
  }
  return counts;
}

uint64_t vmlab_count_factoring(const vmlab_instance *instance) {
  return instance->counter.factoring;
}

void vmlab_trace(vmlab_instance *instance, vmlab_tracer tracer, void *data) {
  instance->counter.tracer = tracer;
  instance->counter.tracer_data = data;
}

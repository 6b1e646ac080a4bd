// Finds where an exception lands, by the return address in each frame.
#include "vm/runtime/execution.h"

#include "vm/form/form.h"

static uint32_t landing_for(const vmlab_program *program, const uint8_t *return_address) {
  size_t count = program->landing_count;
  const struct landing *landings = program->landings;
  size_t low = 0;
  for (size_t high = count; low < high;) {
    size_t middle = low + ((high - low) / 2);
    if (landings[middle].after_call < (size_t)(return_address - program->stream))
      low = middle + 1;
    else
      high = middle;
  }
  return low < count ? landings[low].target : NO_LANDING;
}

// An execution's outermost frame returns to the halt at the start of the stream.
static bool land_within(struct execution *execution) {
  const vmlab_program *program = execution->instance->program;
  const uint8_t *address = execution->pc;
  vmlab_value *frame = execution->frame;
  for (uint32_t frames_left = 0; address != program->stream; frames_left++) {
    uint32_t target = landing_for(program, address);
    if (target != NO_LANDING) {
      execution->position = execution->pc = program->stream + target;
      execution->frame = frame;
      execution->request = (struct request){.kind = ANSWER_CAUGHT, .first = frames_left};
      return true;
    }
    address = frame[FRAME_RETURN_ADDRESS].reference;
    frame = frame[FRAME_CALLER].reference;
  }
  return false;
}

struct execution *unwind(struct execution *execution) {
  while (execution && !land_within(execution))
    execution = execution->caller;
  return execution;
}

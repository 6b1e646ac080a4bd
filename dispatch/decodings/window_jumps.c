// Keeps a window's 16-bit jumps within reach. One that would not reach goes to a relay: a `pad`
// that jumps on with 32 bits. Relays stand in islands, which another `pad` jumps over.
#include "dispatch/decodings/window_codec.h"

enum { REACH = (1 << (NEAR_TARGET_BITS - 1)) - 1, LONGEST_PAD = 6 };

struct island {
  struct encoder *encoder;
  size_t start, pad_target; // 0 until it has a relay
};

static struct jumps *jumps_of(const struct encoder *encoder) {
  return &((struct window *)encoder->state)->jumps;
}

static bool reaches(size_t from, size_t to) {
  return (from < to ? to - from : from - to) <= REACH;
}

static void add_relay(struct island *island, uint32_t label) {
  struct encoder *encoder = island->encoder;
  struct jumps *jumps = jumps_of(encoder);
  if (!island->pad_target) {
    island->start = encoder->stream.count;
    island->pad_target = window_write_pad(encoder, NO_LABEL);
  }
  jumps->relays[label] = (uint32_t)encoder->stream.count;
  window_write_pad(encoder, label);
}

static void end_island(const struct island *island) {
  if (!island->pad_target)
    return;
  struct encoder *encoder = island->encoder;
  encoder_land(encoder, island->pad_target);
  encoder->program->size.padding_bytes += encoder->stream.count - island->start;
  encoder->program->size.overruns++;
}

static void divert(struct island *island, size_t fixup) {
  struct encoder *encoder = island->encoder;
  struct fixup jump = encoder->fixups.items[fixup];
  const uint32_t *relay = &jumps_of(encoder)->relays[jump.label];
  if (!*relay || !reaches(jump.origin, *relay))
    add_relay(island, jump.label);
  write_field(encoder->stream.items + jump.offset, (struct field){jump.bit, jump.bits},
              (uint64_t)*relay - jump.origin);
  encoder->fixups.items[fixup].bits = 0;
}

// Whether the oldest jump whose label is yet to come cannot wait for `bytes` more, and then for an
// island with the relays of all that are waiting.
static bool is_due(const struct encoder *encoder, size_t index, size_t bytes) {
  struct jumps *jumps = jumps_of(encoder);
  for (; jumps->oldest < jumps->pending.count; jumps->oldest++) {
    const struct fixup *jump = &encoder->fixups.items[jumps->pending.items[jumps->oldest]];
    if (encoder->code->labels.items[jump->label] < index)
      continue;
    size_t relays = jumps->pending.count - jumps->oldest + (2 * MOST_PARTS * MOST_OPERANDS);
    return !reaches(jump->origin, encoder->stream.count + bytes + (relays * LONGEST_PAD));
  }
  return false;
}

// An island also takes the jumps that would soon call for the next.
void jumps_keep_in_reach(struct encoder *encoder, size_t index, size_t bytes) {
  struct jumps *jumps = jumps_of(encoder);
  struct island island = {.encoder = encoder};
  while (is_due(encoder, index, bytes + (island.pad_target ? REACH / 4 : 0)))
    divert(&island, jumps->pending.items[jumps->oldest++]);
  end_island(&island);
}

// The jumps of a superinstruction that ends in a long jump table may reach no island after it.
void jumps_open(struct encoder *encoder, size_t index, size_t bytes) {
  if (bytes < REACH / 2)
    return;
  jumps_keep_in_reach(encoder, index, bytes);
  const struct code *code = encoder->code;
  const struct instruction *instruction = &code->instructions.items[index];
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  struct island island = {.encoder = encoder};
  struct operand_walk walk = walk_operands(code->model, instruction->opcode);
  for (const struct operand_info *operand; (operand = next_operand(&walk)); value++)
    if (operand->role == ROLE_target)
      add_relay(&island, (uint32_t)*value);
  end_island(&island);
}

void jumps_close(struct encoder *encoder, size_t index) {
  struct jumps *jumps = jumps_of(encoder);
  struct island island = {.encoder = encoder};
  for (; jumps->seen < encoder->fixups.count; jumps->seen++) {
    const struct fixup *jump = &encoder->fixups.items[jumps->seen];
    if (jump->bits != NEAR_TARGET_BITS)
      continue;
    if (encoder->code->labels.items[jump->label] > index)
      *ARRAY_PUSH(encoder->code->guard, jumps->pending) = (uint32_t)jumps->seen;
    else if (!reaches(jump->origin, encoder_label_offset(encoder, jump->label)))
      divert(&island, jumps->seen);
  }
  end_island(&island);
}

#include "dispatch/decodings/table_codec.h"

#include "dispatch/encoder.h"
#include "vm/code/second_table.h"

#include <stdlib.h>

// The encoder's state, from the first switch of tables on. After an odd number the second is in
// use.
struct switches {
  ARRAY(uint32_t) offsets;
};

static unsigned number_of(struct encoder *encoder, unsigned opcode) {
  const struct second_table *table = encoder->code->model->second_table;
  struct guard *guard = encoder->code->guard;
  if (!table || (!encoder->state && opcode != table->begin))
    return opcode;
  if (!encoder->state)
    encoder->state = guard_allocate(guard, 1, sizeof(struct switches));
  struct switches *switches = encoder->state;
  unsigned number = switches->offsets.count % 2 ? exchanged_opcode(table, opcode) : opcode;
  if (opcode == table->begin || opcode == table->end)
    *ARRAY_PUSH(guard, switches->offsets) = (uint32_t)encoder->stream.count;
  return number;
}

static struct opening open_instruction(struct encoder *encoder, size_t index) {
  struct layout layout = encoder->layout;
  unsigned number = number_of(encoder, encoder->code->instructions.items[index].opcode);
  size_t offset = encoder->stream.count;
  if (number >> layout.opcode_bits)
    write_field(encoder_extend(encoder, prefix_bytes(layout)), prefix_high_field(layout),
                number >> layout.opcode_bits);
  return (struct opening){offset, number};
}

static void finish(struct encoder *encoder) {
  const struct switches *switches = encoder->state;
  const struct model *model = encoder->code->model;
  if (!switches)
    return;
  size_t offset_bytes = switches->offsets.count * sizeof(uint32_t);
  struct table_switching *made = encoder->program->entries_block =
      guard_allocate(encoder->code->guard, 1,
                     sizeof *made + (model->opcode_count * sizeof(handler_word)) + offset_bytes);
  made->switches =
      memcpy(made->second + model->opcode_count, switches->offsets.items, offset_bytes);
  made->switch_count = switches->offsets.count;
  made->first = encoder->handlers;
  for (unsigned number = 0; number < model->opcode_count; number++)
    made->second[number] = encoder_handler(encoder, exchanged_opcode(model->second_table, number));
}

static void release(struct encoder *encoder) {
  struct switches *switches = encoder->state;
  free(switches->offsets.items);
  free(switches);
}

static bool is_in_second_table(const struct table_switching *switching, size_t offset) {
  size_t before = 0;
  for (size_t high = switching ? switching->switch_count : 0; before < high;) {
    size_t middle = before + ((high - before) / 2);
    if (switching->switches[middle] < offset)
      before = middle + 1;
    else
      high = middle;
  }
  return before % 2;
}

static struct decoded decode(const vmlab_program *program, size_t offset) {
  struct layout layout = program->engine->layout;
  const uint8_t *start = program->stream + offset;
  struct decoded decoded = {.opcode = (unsigned)read_opcode_field(start, layout)};
  if (decoded.opcode == OPCODE_PREFIX)
    decoded =
        (struct decoded){(unsigned)read_prefixed_opcode(start, layout), prefix_bytes(layout), 0};
  if (is_in_second_table(program->entries_block, offset))
    decoded.opcode = exchanged_opcode(program->engine->model->second_table, decoded.opcode);
  return decoded;
}

const struct decoding table_codec = {
    .open = open_instruction, .decode = decode, .finish = finish, .release = release};

// Turns a checked image into the instruction list. Nearly every instruction stays as it is: this
// gives blocks their labels, buffers their addresses, and inner loops a slot for the outer counter.
#include "stacks/cascade/image.h"

#include "vm/code/opcode_table.h"

struct block {
  uint32_t body, past; // labels
  bool is_loop;
};

struct lowering {
  struct code *code;
  const vmlab_module *module;
  bool metered;
  size_t cost; // the operand of this basic block's `fuel`; 0 until the block has one
  struct block blocks[MOST_NESTING];
  unsigned depth, loops;
};

static uint32_t new_label(struct code *code) {
  *ARRAY_PUSH(code->guard, code->labels) = 0;
  return (uint32_t)code->labels.count - 1;
}

static void place_label(struct lowering *work, uint32_t label) {
  code_place_label(work->code, label);
  work->cost = 0;
}

// Each written instruction costs one unit, and so does each trip round a loop.
static void charge(struct lowering *work) {
  if (!work->metered)
    return;
  if (work->cost == 0)
    work->cost = EMIT(work->code, OP_fuel, 0)->first_operand;
  work->code->operands.items[work->cost]++;
}

// ---- Blocks ----

static void open_block(struct lowering *work, unsigned opcode, uint64_t times) {
  struct code *code = work->code;
  enum format format = format_of(opcode);
  struct block block = {new_label(code), new_label(code), .is_loop = format != FORMAT_block};
  work->blocks[work->depth++] = block;
  if (block.is_loop && work->loops++ > 0)
    EMIT(code, OP_save_loop, STATE_KEPT + work->loops - 2);
  if (format == FORMAT_block || format == FORMAT_loop)
    EMIT(code, opcode, block.past);
  else
    EMIT(code, opcode, times, block.past);
  if (block.is_loop)
    place_label(work, block.body);
  work->cost = 0;
}

static void close_block(struct lowering *work) {
  struct block block = work->blocks[--work->depth];
  if (block.is_loop) {
    charge(work);
    EMIT(work->code, OP_end_loop, block.body);
    if (--work->loops > 0)
      EMIT(work->code, OP_restore_loop, STATE_KEPT + work->loops - 1);
  }
  place_label(work, block.past);
}

// ---- Instructions ----

// The value that was written last goes on top, and so in the lower lane.
static uint64_t as_pushed(uint64_t pair) {
  return pair << 32 | pair >> 32;
}

static uint32_t buffer_size(const vmlab_module *module, size_t buffer) {
  return buffer_position(module, buffer + 1) - buffer_position(module, buffer);
}

static void lower_native(struct lowering *work, uint32_t import) {
  const struct function_type *type = module_function_type(work->module, import);
  EMIT(work->code, OP_native, import, type->parameters.count)->frame_accesses =
      (uint16_t)type->parameters.count;
  if (type->results.count > 0)
    EMIT(work->code, OP_push_result, 0)->frame_accesses = 1;
}

// Beside the two links, a call stores b, c, the shadows and the loop, and a return loads them.
enum { STATE_ACCESSES = 4 };

static void lower_call(struct lowering *work, uint64_t function) {
  unsigned used = STATE_KEPT + work->loops + FRAME_LINK_SLOTS;
  EMIT(work->code, OP_call, function, used + (-used % FRAME_ALIGNMENT))->frame_accesses =
      STATE_ACCESSES;
}

static void lower_plain(struct lowering *work, struct written written) {
  struct code *code = work->code;
  const vmlab_module *module = work->module;
  uint64_t value = written.first;
  switch (format_of(written.opcode)) {
  case FORMAT_two_values:
    EMIT(code, written.opcode, (uint32_t)value, value >> 32);
    break;
  case FORMAT_pair:
  case FORMAT_quad:
    EMIT(code, written.opcode, as_pushed(value), as_pushed(written.second));
    break;
  case FORMAT_constants:
    EMIT(code, written.opcode, value, item_count(module) - value);
    break;
  case FORMAT_pool:
    EMIT(code, written.opcode, item_count(module));
    break;
  case FORMAT_buffer:
  case FORMAT_written_buffer:
  case FORMAT_stream:
  case FORMAT_written_stream:
    EMIT(code, written.opcode, buffer_position(module, value), buffer_size(module, value), value);
    break;
  case FORMAT_function:
    EMIT(code, written.opcode, start_function(module) + 1 + value);
    break;
  case FORMAT_call:
    lower_call(work, start_function(module) + 1 + value);
    break;
  case FORMAT_native:
    lower_native(work, SERVICE_COUNT + (uint32_t)value);
    break;
  default:
    EMIT(code, written.opcode, value)->frame_accesses =
        written.opcode == OP_return ? STATE_ACCESSES : 0;
  }
}

// Returns whether control can go on to the next instruction.
static bool lower_instruction(struct lowering *work, struct written written) {
  unsigned opcode = written.opcode;
  charge(work);
  if (opcode == OP_set_loop_slot)
    open_block(work, opcode, buffer_size(work->module, written.first));
  else if (syntax_of(opcode).opens_block)
    open_block(work, opcode, written.first);
  else
    lower_plain(work, written);
  if (opcode == OP_pow)
    EMIT(work->code, OP_push_result, 0)->frame_accesses = 1;
  if (opcode == OP_end || opcode == OP_error)
    EMIT(work->code, OP_halt, 0);
  bool leaves = opcode == OP_end || opcode == OP_error || opcode == OP_return || opcode == OP_jump;
  if (leaves)
    work->cost = 0;
  return !leaves;
}

static void lower_function(struct lowering *work, uint32_t function) {
  place_label(work, function);
  struct reader body = module_body(work->module, function, work->code->guard);
  bool goes_on = true;
  while (body.at < body.end - 1) { // up to the function's own CLOSE
    struct written written = read_written(&body);
    if (written.opcode == CLOSE)
      close_block(work);
    goes_on = written.opcode == CLOSE || lower_instruction(work, written);
  }
  if (goes_on)
    lower_instruction(work, (struct written){.opcode = OP_return});
}

static void lower_module(struct code *code, const vmlab_module *module, bool metered) {
  struct lowering work = {.code = code, .module = module, .metered = metered};
  code->first_label = 0; // labels count through the whole program
  place_label(&work, start_function(module));
  EMIT(code, OP_start, module->start);
  place_label(&work, new_label(code));
  EMIT(code, OP_end, 0);
  EMIT(code, OP_halt, 0);
  for (uint32_t i = start_function(module) + 1; i < module->functions.count; i++)
    lower_function(&work, i);
}

const struct front_end cascade_front_end = {VMLAB_CASCADE, FRAME_LARGEST, lower_module};

const struct model cascade_model = {.name = "cascade",
                                    .opcodes = opcode_table,
                                    .opcode_count = OPCODE_COUNT,
                                    .language = VMLAB_CASCADE,
                                    .spell = spell_operand};

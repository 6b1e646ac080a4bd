// Fills the window's table.
//
// The table gains a row for every 2^shift bytes of stream, and an entry serves only one meaning for
// ever. A meaning that is not in view goes in the lowest free entry that will stay in view until
// its last use within reach: so one-off meanings go low and often-used ones high. When no entry in
// view is free (an overrun) the stream is padded, which slides the window on.
#include "dispatch/decodings/window_codec.h"

enum { NONE = UINT32_MAX };

// ---- Uses and loops ----

static void link_uses(struct window *window, const struct code *code) {
  const struct needs *needs = &window->needs;
  for (size_t i = code->instructions.count; i-- > 0;) {
    for (uint32_t use = needs->first[i + 1]; use-- > needs->first[i];) {
      uint32_t *seen = &window->states[needs->list.items[use]].seen;
      window->next_uses[use] = *seen; // the first use is never a next one
      window->users[use] = (uint32_t)i;
      *seen = use;
    }
  }
  for (size_t i = 0; i < needs->meanings.count; i++)
    window->states[i].seen = NONE;
}

static void find_loops(struct window *window, const struct code *code) {
  for (uint32_t i = 0; i < code->instructions.count; i++) {
    const uint64_t *value = &code->operands.items[code->instructions.items[i].first_operand];
    struct operand_walk walk = walk_operands(code->model, code->instructions.items[i].opcode);
    for (const struct operand_info *operand; (operand = next_operand(&walk)); value++)
      if (operand->role == ROLE_target && code->labels.items[*value] <= i)
        window->loop_ends[code->labels.items[*value]] = i;
  }
}

static void begin(struct encoder *encoder) {
  const struct code *code = encoder->code;
  struct guard *guard = code->guard;
  struct window *window = encoder->state = guard_allocate(guard, 1, sizeof *window);
  window->shift = encoder->program->options.window_shift;
  window->span = window_span(encoder->program->engine);
  needs_survey(&window->needs, code, encoder->layout);
  window->next_uses = guard_allocate(guard, window->needs.list.count, sizeof(uint32_t));
  window->users = guard_allocate(guard, window->needs.list.count, sizeof(uint32_t));
  window->loop_ends = guard_allocate(guard, code->instructions.count, sizeof(uint32_t));
  window->states = guard_allocate(guard, window->needs.meanings.count, sizeof *window->states);
  window->jumps.relays = guard_allocate(guard, code->labels.count, sizeof(uint32_t));
  link_uses(window, code);
  find_loops(window, code);
}

// ---- Entries ----

// One handler's entry in every span is kept for `pad`, so that one is always in view.
static void cover(struct window *window, size_t last_row, struct guard *guard) {
  while (window->taken[0].count <= last_row / 64) {
    size_t first = window->taken[0].count * 64;
    size_t kept = (window->span - first % window->span) % window->span;
    *ARRAY_PUSH(guard, window->taken[0]) = kept < 64 ? 1ULL << kept : 0;
    *ARRAY_PUSH(guard, window->taken[1]) = 0;
  }
}

// The rows among `word`'s 64 that are within first..last, and in which `entries` are free.
static uint64_t free_bits(const struct window *window, unsigned entries, size_t word, size_t first,
                          size_t last) {
  uint64_t bits = UINT64_MAX;
  for (unsigned i = 0; i < ROW_ENTRIES; i++)
    bits &= entries >> i & 1 ? ~window->taken[i].items[word] : UINT64_MAX;
  if (word == first / 64)
    bits &= UINT64_MAX << (first % 64);
  if (word == last / 64)
    bits &= UINT64_MAX >> (63 - last % 64);
  return bits;
}

// The lowest such row in wanted..last, or else the highest in first..wanted, or else 0.
static size_t find_free(const struct window *window, unsigned entries, size_t first, size_t wanted,
                        size_t last) {
  for (size_t word = wanted / 64; word <= last / 64; word++) {
    uint64_t bits = free_bits(window, entries, word, wanted, last);
    if (bits)
      return (word * 64) + (size_t)__builtin_ctzll(bits);
  }
  for (size_t word = (wanted / 64) + 1; word-- > first / 64;) {
    uint64_t bits = free_bits(window, entries, word, first, wanted);
    if (bits)
      return (word * 64) + 63 - (size_t)__builtin_clzll(bits);
  }
  return 0;
}

static void fill(struct window *window, size_t row, uint32_t meaning, struct guard *guard) {
  unsigned entries = entries_of(&window->needs.meanings.items[meaning]);
  for (unsigned i = 0; i < ROW_ENTRIES; i++)
    window->taken[i].items[row / 64] |= (uint64_t)(entries >> i & 1) << (row % 64);
  *ARRAY_PUSH(guard, window->fillings) = (struct filling){(uint32_t)row, meaning};
  window->states[meaning].row = (uint32_t)row;
  if (row >= window->row_count)
    window->row_count = row + 1;
}

static size_t window_base(const struct encoder *encoder) {
  const struct window *window = encoder->state;
  return encoder->stream.count >> window->shift;
}

static size_t least_token(const struct encoder *encoder, const struct meaning *meaning) {
  return meaning->kind == MEANS_LARGE_NUMBER ? window_small_limit(encoder->layout) : 1;
}

// How many slides an entry for this use should outlast, if it can outlast `most`.
static size_t wanted_life(const struct window *window, uint32_t first_use, size_t most) {
  const uint32_t *offsets = window->needs.offsets;
  uint32_t start = offsets[window->users[first_use]];
  size_t life = 0;
  for (uint32_t use = window->next_uses[first_use]; use; use = window->next_uses[use]) {
    size_t slides = ((offsets[window->users[use]] - start) >> window->shift) + 1;
    if (slides > most)
      break;
    life = slides;
  }
  return life;
}

// Brings all that the instruction needs into view. False for an overrun.
static bool bring_into_view(struct encoder *encoder, size_t index) {
  struct window *window = encoder->state;
  const struct needs *needs = &window->needs;
  size_t base = window_base(encoder);
  cover(window, base + window->span, encoder->code->guard);
  for (uint32_t use = needs->first[index]; use < needs->first[index + 1]; use++) {
    uint32_t meaning = needs->list.items[use];
    unsigned entries = entries_of(&needs->meanings.items[meaning]);
    size_t first = base + least_token(encoder, &needs->meanings.items[meaning]);
    if (!entries || window->states[meaning].row >= first)
      continue;
    size_t last = base + window->span;
    size_t row =
        find_free(window, entries, first, first + wanted_life(window, use, last - first), last);
    if (!row)
      return false;
    fill(window, row, meaning, encoder->code->guard);
  }
  return true;
}

// ---- Padding ----

size_t window_write_pad(struct encoder *encoder, uint32_t label) {
  struct window *window = encoder->state;
  size_t base = window_base(encoder);
  if (window->states[PAD_MEANING].row <= base) {
    cover(window, base + window->span, encoder->code->guard);
    size_t row = find_free(window, HANDLER_ENTRY, base + 1, base + 1, base + window->span);
    size_t kept = ((base / window->span) + 1) * window->span;
    fill(window, row ? row : kept, PAD_MEANING, encoder->code->guard);
  }
  return encoder_write_pad(encoder, window->states[PAD_MEANING].row - base, label);
}

// Jumps to where the window has slid on by `slides`.
static void pad(struct encoder *encoder, size_t index, size_t slides) {
  const struct window *window = encoder->state;
  jumps_keep_in_reach(encoder, index, slides << window->shift);
  size_t start = encoder->stream.count;
  size_t end = (window_base(encoder) + slides) << window->shift;
  size_t target = window_write_pad(encoder, NO_LABEL);
  if (end > encoder->stream.count)
    encoder_extend(encoder, end - encoder->stream.count);
  encoder_land(encoder, target);
  encoder->program->size.padding_bytes += encoder->stream.count - start;
  encoder->program->size.overruns++;
}

static size_t count_free(const struct window *window, unsigned entries, size_t first, size_t last) {
  size_t count = 0;
  for (size_t word = first / 64; word <= last / 64; word++)
    count += (size_t)__builtin_popcountll(free_bits(window, entries, word, first, last));
  return count;
}

// A pad within a loop runs on every trip. This estimates how many rows the loop that starts at
// `index` would be short of, so that it can have them before it starts.
static size_t loop_shortfall(struct encoder *encoder, uint32_t index) {
  enum { LONGEST_LOOP = 1024, MARGIN = 2 };
  struct window *window = encoder->state;
  const struct needs *needs = &window->needs;
  uint32_t end = window->loop_ends[index];
  if (end <= index || end - index > LONGEST_LOOP)
    return 0;
  size_t base = window_base(encoder), shortfall = 0;
  cover(window, base + window->span, encoder->code->guard);
  size_t spare[WHOLE_ROW + 1], missing[WHOLE_ROW + 1] = {0};
  for (unsigned entries = 1; entries <= WHOLE_ROW; entries++)
    spare[entries] = count_free(window, entries, base + 1, base + window->span);
  for (uint32_t use = needs->first[index]; use < needs->first[end + 1]; use++) {
    const struct meaning *meaning = &needs->meanings.items[needs->list.items[use]];
    struct meaning_state *state = &window->states[needs->list.items[use]];
    size_t slides = (needs->offsets[window->users[use]] - needs->offsets[index]) >> window->shift;
    // Padding for the shortfall so far also slides old entries out of view.
    if (state->seen == index ||
        state->row >= base + least_token(encoder, meaning) + slides + shortfall + MARGIN)
      continue;
    state->seen = index;
    unsigned wanted = entries_of(meaning);
    for (unsigned entries = 1; entries <= WHOLE_ROW; entries++)
      if ((wanted & entries) == entries && ++missing[entries] > spare[entries] + slides + shortfall)
        shortfall = missing[entries] - spare[entries] - slides;
  }
  return shortfall == 0 || shortfall > window->span / 2 ? 0 : shortfall + MARGIN;
}

static struct opening open_instruction(struct encoder *encoder, size_t index) {
  enum { OVERRUN_SLIDES = 8 }; // more than one, so that the next overrun is some way off
  struct window *window = encoder->state;
  const struct needs *needs = &window->needs;
  size_t bytes = needs->offsets[index + 1] - needs->offsets[index];
  size_t shortfall = loop_shortfall(encoder, (uint32_t)index);
  if (shortfall)
    pad(encoder, index, shortfall);
  jumps_open(encoder, index, bytes);
  for (;;) {
    jumps_keep_in_reach(encoder, index, bytes);
    if (bring_into_view(encoder, index))
      break;
    pad(encoder, index, OVERRUN_SLIDES);
  }
  struct opening opening = {encoder->stream.count, 0};
  for (uint32_t first = needs->first[index], use = first; use < needs->first[index + 1]; use++) {
    const struct meaning *meaning = &needs->meanings.items[needs->list.items[use]];
    size_t token = meaning->kind == MEANS_SMALL_NUMBER
                       ? meaning->value
                       : window->states[needs->list.items[use]].row - window_base(encoder);
    if (use == first)
      opening.opcode_field = token;
    else
      encoder->tokens[use - first - 1] = (uint16_t)token;
  }
  return opening;
}

// ---- The table ----

static struct window_call call_of(const struct encoder *encoder, const struct meaning *meaning) {
  return (struct window_call){encoder_label_offset(encoder, (uint32_t)meaning->value),
                              (uint32_t)(meaning->value >> 32)};
}

static bool is_far_call(const struct encoder *encoder, const struct meaning *meaning) {
  if (meaning->kind != MEANS_CALL)
    return false;
  struct window_call call = call_of(encoder, meaning);
  return call.offset >> CALL_OFFSET_BITS || call.frame >> CALL_FRAME_BITS || call.frame == 0;
}

// `far_number` counts if the meaning is a far call.
static uint32_t value_of(const struct encoder *encoder, const struct meaning *meaning,
                         uint32_t far_number) {
  if (meaning->kind == MEANS_SUBROUTINE)
    return encoder_label_offset(encoder, meaning->value);
  if (meaning->kind != MEANS_CALL)
    return (uint32_t)meaning->value;
  struct window_call call = call_of(encoder, meaning);
  if (!is_far_call(encoder, meaning))
    return call.offset << CALL_FRAME_BITS | call.frame;
  *window_far_call(encoder->program, far_number << CALL_FRAME_BITS) = call;
  return far_number << CALL_FRAME_BITS;
}

static void write_entries(const struct encoder *encoder, struct filling filling) {
  const struct window *window = encoder->state;
  const struct meaning *meaning = &window->needs.meanings.items[filling.meaning];
  struct window_row *row = &encoder->program->rows[filling.row];
  if (meaning->kind == MEANS_WIDE_VALUE) {
    memcpy(row, &meaning->value, sizeof *row);
    return;
  }
  uintptr_t origin = encoder->handlers ? window_origin(encoder->handlers, window->shift) : 0;
  if (entries_of(meaning) & HANDLER_ENTRY)
    row->handler = (uint32_t)(encoder_handler(encoder, meaning->opcode) - origin);
  if (entries_of(meaning) & VALUE_ENTRY)
    row->value = value_of(encoder, meaning, window->states[filling.meaning].far_number);
}

static void finish(struct encoder *encoder) {
  const struct window *window = encoder->state;
  vmlab_program *program = encoder->program;
  size_t far_calls = 0;
  for (size_t i = 0; i < window->needs.meanings.count; i++)
    if (is_far_call(encoder, &window->needs.meanings.items[i]))
      window->states[i].far_number = (uint32_t)far_calls++;
  if (far_calls >> CALL_OFFSET_BITS)
    guard_fail(encoder->code->guard, VMLAB_LIMIT,
               "too many distinct far calls for a window: the limit is %d", 1 << CALL_OFFSET_BITS);
  size_t offset = program->engine->entries_offset, before = far_calls * sizeof(struct window_call);
  size_t bytes = program->size.table_bytes = before + (window->row_count * sizeof *program->rows);
  program->entries_block = guard_allocate_aligned(encoder->code->guard, offset + bytes);
  uint8_t *start = memset((uint8_t *)program->entries_block + offset, 0, bytes);
  program->rows = (struct window_row *)(start + before);
  for (size_t i = 0; i < window->fillings.count; i++)
    write_entries(encoder, window->fillings.items[i]);
}

static void release(struct encoder *encoder) {
  struct window *window = encoder->state;
  needs_release(&window->needs);
  free(window->next_uses);
  free(window->users);
  free(window->loop_ends);
  free(window->states);
  free(window->taken[0].items);
  free(window->taken[1].items);
  free(window->fillings.items);
  free(window->jumps.pending.items);
  free(window->jumps.relays);
  free(window);
}

static struct decoded decode(const vmlab_program *program, size_t offset) {
  const vmlab_engine *engine = program->engine;
  unsigned shift = program->options.window_shift;
  uint64_t token = read_opcode_field(program->stream + offset, engine->layout);
  if (token == 0)
    return (struct decoded){.opcode = OPCODE_RETURN};
  size_t row = (offset >> shift) + token;
  uintptr_t origin = engine->handlers ? window_origin(engine->handlers(), shift) : 0;
  handler_word word = origin + program->rows[row].handler;
  return (struct decoded){.opcode = engine_opcode_of(engine, word), .row = row};
}

const struct decoding window_codec = {open_instruction, decode, begin,
                                      jumps_close,      finish, release};

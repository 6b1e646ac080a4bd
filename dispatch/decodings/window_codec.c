// Fills the window's table.
//
// The table gains one entry for every 2^shift bytes of stream, and an entry serves only one meaning
// for ever. A meaning that is not in view goes in the lowest free entry that will stay in view
// until its last use within reach: so one-off meanings go low and often-used ones high. When no
// entry in view is free (an overrun) the stream is padded, which slides the window on.
#include "dispatch/encoder.h"
#include "vm/base/map.h"

enum { NONE = UINT32_MAX };

// An opcode with the literal or callee that its entry holds.
struct meaning {
  uint64_t literal;
  uint32_t entry; // the latest that holds it, or 0
  uint32_t seen;  // the latest instruction at which a scan met it
  uint16_t opcode;
  bool is_call;
};

struct use {
  uint32_t meaning;
  uint32_t next;     // the next instruction with the same meaning
  uint32_t offset;   // in a stream without padding
  uint32_t loop_end; // the last instruction that jumps back here, or 0
};

struct window {
  unsigned shift;
  uint32_t span; // the largest token
  struct use *uses;
  ARRAY(struct meaning) meanings;
  struct map known;        // each meaning's index + 1
  ARRAY(uint32_t) entries; // the meaning + 1 of each
  ARRAY(uint64_t) taken;   // a bit for each entry
  uint32_t pad_meaning;
};

// ---- Meanings and their uses ----

static uint32_t intern(struct window *window, struct meaning meaning, struct guard *guard) {
  uint32_t *bucket = map_at(&window->known, meaning.literal, meaning.opcode, guard);
  if (*bucket == 0) {
    meaning.seen = NONE;
    *ARRAY_PUSH(guard, window->meanings) = meaning;
    *bucket = (uint32_t)window->meanings.count;
  }
  return *bucket - 1;
}

// Notes the instruction's meaning, and any loop that it closes.
static void survey(struct window *window, const struct code *code, uint32_t index) {
  const struct instruction *instruction = &code->instructions.items[index];
  const uint64_t *value = &code->operands.items[instruction->first_operand];
  struct meaning meaning = {.opcode = instruction->opcode};
  bool has_literal = false;
  struct operand_walk walk = walk_operands(code->model, instruction->opcode);
  for (const struct operand_info *operand; (operand = next_operand(&walk)); value++) {
    if (operand->role == ROLE_target && code->labels.items[*value] <= index)
      window->uses[code->labels.items[*value]].loop_end = index;
    if (goes_in_entry(operand->role) && !has_literal) {
      has_literal = true;
      meaning.literal = *value;
      meaning.is_call = operand->role == ROLE_callee;
    }
  }
  uint32_t id = window->uses[index].meaning = intern(window, meaning, code->guard);
  uint32_t *seen = &window->meanings.items[id].seen;
  if (*seen != NONE)
    window->uses[*seen].next = index;
  *seen = index;
  window->uses[index].next = NONE;
}

static void begin(struct encoder *encoder) {
  const struct code *code = encoder->code;
  struct window *window = encoder->state = guard_allocate(code->guard, 1, sizeof *window);
  window->shift = encoder->program->options.window_shift;
  unsigned token_bits = encoder->layout.opcode_bits + encoder->program->engine->unstored_token_bits;
  window->span = (1U << token_bits) - 1;
  window->uses = guard_allocate(code->guard, code->instructions.count + 1, sizeof *window->uses);
  window->pad_meaning = intern(window, (struct meaning){.opcode = OPCODE_PAD}, code->guard);
  for (uint32_t i = 0; i < code->instructions.count; i++) {
    survey(window, code, i);
    window->uses[i + 1].offset = window->uses[i].offset + (uint32_t)encoder_measure(encoder, i);
  }
  for (size_t i = 0; i < window->meanings.count; i++)
    window->meanings.items[i].seen = NONE;
}

// ---- Entries ----

// One entry in every span is kept for `pad`, so that one is always in view.
static void cover(struct window *window, size_t last_entry, struct guard *guard) {
  while (window->taken.count <= last_entry / 64) {
    size_t first = window->taken.count * 64;
    size_t kept = (window->span - first % window->span) % window->span;
    *ARRAY_PUSH(guard, window->taken) = kept < 64 ? 1ULL << kept : 0;
  }
}

// The free entries among `word`'s 64 that are within first..last.
static uint64_t free_bits(const struct window *window, size_t word, size_t first, size_t last) {
  uint64_t bits = ~window->taken.items[word];
  if (word == first / 64)
    bits &= UINT64_MAX << (first % 64);
  if (word == last / 64)
    bits &= UINT64_MAX >> (63 - last % 64);
  return bits;
}

// The lowest free entry in wanted..last, or else the highest in first..wanted, or else 0.
static size_t find_free(const struct window *window, size_t first, size_t wanted, size_t last) {
  for (size_t word = wanted / 64; word <= last / 64; word++) {
    uint64_t bits = free_bits(window, word, wanted, last);
    if (bits)
      return (word * 64) + (size_t)__builtin_ctzll(bits);
  }
  for (size_t word = (wanted / 64) + 1; word-- > first / 64;) {
    uint64_t bits = free_bits(window, word, first, wanted);
    if (bits)
      return (word * 64) + 63 - (size_t)__builtin_clzll(bits);
  }
  return 0;
}

static void fill_entry(struct window *window, size_t entry, uint32_t meaning, struct guard *guard) {
  while (window->entries.count <= entry)
    *ARRAY_PUSH(guard, window->entries) = 0;
  window->entries.items[entry] = meaning + 1;
  window->taken.items[entry / 64] |= 1ULL << (entry % 64);
  window->meanings.items[meaning].entry = (uint32_t)entry;
}

static size_t window_base(const struct encoder *encoder) {
  const struct window *window = encoder->state;
  return encoder->stream.count >> window->shift;
}

// How many slides an entry for this instruction should outlast.
static size_t wanted_life(const struct window *window, uint32_t index) {
  size_t life = 0;
  for (uint32_t use = window->uses[index].next; use != NONE; use = window->uses[use].next) {
    size_t slides = ((window->uses[use].offset - window->uses[index].offset) >> window->shift) + 1;
    if (slides >= window->span)
      break;
    life = slides;
  }
  return life;
}

// ---- Padding ----

// Jumps to where the window has slid on by `slides`.
static void pad(struct encoder *encoder, size_t slides) {
  struct window *window = encoder->state;
  size_t start = encoder->stream.count;
  size_t base = window_base(encoder);
  size_t entry = ((base / window->span) + 1) * window->span;
  cover(window, entry, encoder->code->guard);
  fill_entry(window, entry, window->pad_meaning, encoder->code->guard);
  encoder_write_pad(encoder, entry - base, (base + slides) << window->shift);
  encoder->program->size.padding_bytes += encoder->stream.count - start;
  encoder->program->size.overruns++;
}

static size_t count_free(const struct window *window, size_t first, size_t last) {
  size_t count = 0;
  for (size_t word = first / 64; word <= last / 64; word++)
    count += (size_t)__builtin_popcountll(free_bits(window, word, first, last));
  return count;
}

// A pad within a loop runs on every trip. This estimates how many entries the loop that starts at
// `index` would be short of, so that it can have them before it starts.
static size_t loop_shortfall(struct encoder *encoder, uint32_t index) {
  enum { LONGEST_LOOP = 1024, MARGIN = 2 };
  struct window *window = encoder->state;
  uint32_t end = window->uses[index].loop_end;
  if (end < index || end - index > LONGEST_LOOP)
    return 0;
  size_t base = window_base(encoder);
  size_t spare = count_free(window, base + 1, base + window->span);
  size_t missing = 0;
  size_t shortfall = 0;
  for (uint32_t i = index; i <= end; i++) {
    struct meaning *meaning = &window->meanings.items[window->uses[i].meaning];
    size_t slides = (window->uses[i].offset - window->uses[index].offset) >> window->shift;
    // Padding for the shortfall so far also slides old entries out of view.
    if (meaning->seen != index && meaning->entry <= base + slides + shortfall + MARGIN) {
      meaning->seen = index;
      missing++;
    }
    if (missing > spare + slides + shortfall)
      shortfall = missing - spare - slides;
  }
  return shortfall == 0 || shortfall > window->span / 2 ? 0 : shortfall + MARGIN;
}

static struct opening open_instruction(struct encoder *encoder, size_t index) {
  enum { OVERRUN_SLIDES = 16 }; // more than one, so that the next overrun is some way off
  struct window *window = encoder->state;
  struct guard *guard = encoder->code->guard;
  uint32_t id = window->uses[index].meaning;
  if (window->meanings.items[id].opcode == OPCODE_RETURN)
    return (struct opening){encoder->stream.count, 0};

  cover(window, window_base(encoder) + window->span, guard);
  size_t shortfall = loop_shortfall(encoder, (uint32_t)index);
  if (shortfall)
    pad(encoder, shortfall);
  while (window->meanings.items[id].entry <= window_base(encoder)) {
    size_t base = window_base(encoder);
    cover(window, base + window->span, guard);
    size_t wanted = base + 1 + wanted_life(window, (uint32_t)index);
    size_t entry = find_free(window, base + 1, wanted, base + window->span);
    if (entry)
      fill_entry(window, entry, id, guard);
    else
      pad(encoder, OVERRUN_SLIDES);
  }
  return (struct opening){encoder->stream.count,
                          window->meanings.items[id].entry - window_base(encoder)};
}

static void finish(struct encoder *encoder) {
  const struct window *window = encoder->state;
  vmlab_program *program = encoder->program;
  size_t offset = program->engine->entries_offset;
  size_t bytes = program->size.table_bytes = window->entries.count * ENTRY_BYTES;
  program->entries_block = guard_allocate_aligned(encoder->code->guard, offset + bytes);
  program->entries = memset((uint8_t *)program->entries_block + offset, 0, bytes);
  for (size_t i = 0; i < window->entries.count; i++) {
    if (window->entries.items[i] == 0)
      continue;
    const struct meaning *meaning = &window->meanings.items[window->entries.items[i] - 1];
    program->entries[i] = encoder_handler(encoder, meaning->opcode);
    entry_literals(program)[i] =
        meaning->is_call
            ? (uintptr_t)(program->stream + encoder_label_offset(encoder, meaning->literal))
            : meaning->literal;
  }
}

static void release(struct encoder *encoder) {
  struct window *window = encoder->state;
  free(window->uses);
  free(window->meanings.items);
  free(window->known.slots);
  free(window->entries.items);
  free(window->taken.items);
  free(window);
}

static struct decoded decode(const vmlab_program *program, size_t offset) {
  uint64_t token = read_opcode_field(program->stream + offset, program->engine->layout);
  if (token == 0)
    return (struct decoded){.opcode = OPCODE_RETURN};
  size_t entry = (offset >> program->options.window_shift) + token;
  return (struct decoded){.opcode = engine_opcode_of(program->engine, program->entries[entry]),
                          .entry = entry};
}

const struct decoding window_codec = {open_instruction, decode, begin, finish, release};

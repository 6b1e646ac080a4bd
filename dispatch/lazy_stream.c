#include "dispatch/lazy_stream.h"

#include "vm/base/limits.h"

#include <stdlib.h>
#include <sys/mman.h>

enum { PLACES_TRIED = 8, SMALL_STREAM_BYTES = 2 << 20 };

static bool shares_upper_half(const uint8_t *start) {
  return (uintptr_t)start >> 32 == ((uintptr_t)start + LIMIT_CODE_BYTES) >> 32;
}

// A place that does not suit is held while the next is found, so that it is not offered again.
static uint8_t *find_place(unsigned tries) {
  uint8_t *start = mmap(NULL, LIMIT_CODE_BYTES, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start == MAP_FAILED)
    return NULL;
  if (shares_upper_half(start))
    return start;
  uint8_t *other = tries > 1 ? find_place(tries - 1) : NULL;
  munmap(start, LIMIT_CODE_BYTES);
  return other;
}

uint8_t *lazy_stream_reserve(void) {
  return find_place(PLACES_TRIED);
}

void lazy_stream_begin(struct lazy_stream *stream, const struct encoder *halt,
                       uint32_t most_stubs) {
  vmlab_program *program = stream->program;
  stream->most_stubs = most_stubs;
  stream->first_waiting = guard_allocate(stream->guard, most_stubs, sizeof(uint32_t));
  program->function_starts = guard_allocate(stream->guard, most_stubs, sizeof(uint32_t));
  program->pieces = guard_allocate(stream->guard, 2 * (size_t)most_stubs, sizeof *program->pieces);
  (void)madvise(stream->start, LIMIT_CODE_BYTES, MADV_NOHUGEPAGE);
  program->stream = memcpy(stream->start, halt->stream.items, halt->stream.count);
  program->stub_bytes = (uint32_t)halt->stream.count;
  stream->bytes = program_stub_offset(program, most_stubs);
}

void lazy_stream_release(struct lazy_stream *stream) {
  for (size_t i = 0; i < stream->outgrown.count; i++)
    free(stream->outgrown.items[i]);
  free((void *)stream->outgrown.items);
  free(stream->waiting.items);
  free(stream->first_waiting);
  munmap(stream->start, LIMIT_CODE_BYTES);
}

void lazy_stream_add_stubs(struct lazy_stream *stream, uint32_t count) {
  vmlab_program *program = stream->program;
  for (uint32_t stub = stream->stub_count; stub < stream->stub_count + count; stub++) {
    uint32_t offset = program_stub_offset(program, stub);
    memcpy(program->stream + offset, program->stream, program->stub_bytes);
    atomic_init(&program->function_starts[stub], offset);
  }
  stream->stub_count += count;
}

// ---- Appending ----

static void reserve_landings(struct lazy_stream *stream, size_t more) {
  vmlab_program *program = stream->program;
  size_t needed = program->landing_count + more;
  if (needed <= stream->landing_capacity)
    return;
  ARRAY_RESERVE(stream->guard, stream->outgrown, stream->outgrown.count + 1);
  struct landing *larger = guard_allocate(stream->guard, 2 * needed, sizeof *larger);
  if (program->landings)
    memcpy(larger, program->landings, program->landing_count * sizeof *larger);
  *ARRAY_PUSH(stream->guard, stream->outgrown) = program->landings;
  stream->landing_capacity = 2 * needed;
  program->landings = larger;
}

static void add_landings(vmlab_program *program, const struct encoder *encoder, uint32_t origin) {
  size_t count = program->landing_count;
  for (size_t i = 0; i < encoder->code->landings.count; i++)
    program->landings[count++] = encoder_landing(encoder, i, origin);
  atomic_store_explicit(&program->landing_count, count, memory_order_release);
}

static void make_room(struct lazy_stream *stream, const struct encoder *encoder) {
  size_t end = stream->bytes + encoder->stream.count + STREAM_SLACK;
  encoder_check_size(encoder, end);
  reserve_landings(stream, encoder->code->landings.count);
  ARRAY_RESERVE(stream->guard, stream->waiting, stream->waiting.count + encoder->fixups.count);
  if (!stream->has_huge_pages && end > SMALL_STREAM_BYTES) {
    (void)madvise(stream->start, LIMIT_CODE_BYTES, MADV_HUGEPAGE);
    stream->has_huge_pages = true;
  }
}

// The offsets are the stream's.
static void aim(struct lazy_stream *stream, struct fixup fixup, uint32_t target) {
  uintptr_t from = fixup.bits == ADDRESS_BITS ? 0 : (uintptr_t)(stream->start + fixup.origin);
  write_field(stream->start + fixup.offset, (struct field){fixup.bit, fixup.bits},
              (uintptr_t)(stream->start + target) - from);
}

static void aim_at_stub(struct lazy_stream *stream, struct fixup fixup, uint32_t stub) {
  aim(stream, fixup, stream->program->function_starts[stub]);
  if (program_bypasses(stream->program, stub))
    return;
  *ARRAY_PUSH(stream->guard, stream->waiting) =
      (struct waiting){fixup.offset, stream->first_waiting[stub]};
  stream->first_waiting[stub] = (uint32_t)stream->waiting.count;
}

// The encoder's stream starts with a halt, as any does, and that is left behind.
uint32_t lazy_stream_append(struct lazy_stream *stream, const struct encoder *encoder,
                            uint32_t function, stub_finder stub_of, const void *data) {
  vmlab_program *program = stream->program;
  make_room(stream, encoder);
  uint32_t start = (uint32_t)stream->bytes;
  uint32_t origin = start - program->stub_bytes;
  size_t bytes = encoder->stream.count - program->stub_bytes;
  memcpy(stream->start + start, encoder->stream.items + program->stub_bytes, bytes);
  stream->bytes += bytes + STREAM_SLACK;
  for (size_t i = 0; i < encoder->fixups.count; i++) {
    struct fixup fixup = encoder->fixups.items[i];
    uint32_t stub = stub_of(data, fixup);
    fixup.offset += origin;
    fixup.origin += origin;
    if (stub == NO_STUB)
      aim(stream, fixup, origin + encoder_label_offset(encoder, fixup.label));
    else
      aim_at_stub(stream, fixup, stub);
  }
  add_landings(program, encoder, origin);
  uint32_t count = program->piece_count;
  program->pieces[count] = (struct placed_piece){start, function};
  atomic_store_explicit(&program->piece_count, count + 1, memory_order_release);
  return origin;
}

// An address and a distance both grow by how far the code is from its stub.
void lazy_stream_bypass(struct lazy_stream *stream, uint32_t stub, uint32_t entry) {
  vmlab_program *program = stream->program;
  uint32_t further = entry - program_stub_offset(program, stub);
  atomic_store_explicit(&program->function_starts[stub], entry, memory_order_release);
  for (uint32_t next = stream->first_waiting[stub]; next;
       next = stream->waiting.items[next - 1].next) {
    uint32_t *field = (uint32_t *)(program->stream + stream->waiting.items[next - 1].offset);
    __atomic_store_n(field, *field + further, __ATOMIC_RELEASE);
  }
}

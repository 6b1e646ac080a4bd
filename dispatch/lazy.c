// The stream of a lazy program starts as a row of halts: the one that the outermost call returns
// to, and a stub for each function. A call to a function that is not lowered yet goes to its stub,
// and so leaves the engine. The function is then appended to the stream, and the calls that went to
// the stub are pointed at it. From there on they are the very calls of an eager program.
//
// Most of a large function is seldom reached, so the first such functions go in part by part, with
// a stub for each label. Their forms have to be kept for that, which is why the later ones do not.
//
// Other threads may be running the stream meanwhile, and take no lock. So nothing in it moves, and
// a target changes in one aligned store of 32 bits: all of the stream's addresses have the
// same upper half.
#include "dispatch/lazy.h"

#include "dispatch/encoder.h"
#include "vm/base/limits.h"
#include "vm/form/builder.h"
#include "vm/form/parts.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { PLACES_TRIED = 8, SMALL_STREAM_BYTES = 2 << 20 };

// The workspace is given back after a larger form than this.
enum { MOST_KEPT_NODES = 32 << 10 };

// What the functions that are cut into parts may take together.
enum { MOST_KEPT_BYTES = 1 << 20, MODULE_BYTES_A_LABEL = 16, MOST_LABEL_STUBS = 4096 };

// A call, a jump or an entry of a jump table that goes to a stub.
struct waiting {
  uint32_t offset; // of its address or distance in the stream
  uint32_t next;   // to the same stub, counted from 1
};

struct cut_function {
  struct form_parts *parts;
  uint32_t function;
  uint32_t first_stub; // that of its label 0
};

// What is appended to the stream at one time.
struct piece {
  struct cut_function of; // without `parts` for a whole function
  uint32_t part;
  uint32_t origin; // the offset in the stream that the encoder's offsets count from
};

struct workspace {
  struct form_builder builder;
  struct code code;
  struct encoder encoder;
};

struct lazy {
  pthread_mutex_t lock; // for everything here, and for changes to the program
  vmlab_program *program;
  struct guard guard;
  uint32_t wanted; // the stub whose code is being lowered
  struct workspace workspace;

  uint8_t *reservation;
  size_t stream_bytes;
  bool has_huge_pages; // once it is no longer small
  size_t pieces_left;
  uint32_t stub_count, most_stubs;
  uint32_t *first_waiting; // by stub, counted from 1
  ARRAY(struct waiting) waiting;
  ARRAY(struct cut_function) cut;
  size_t kept_bytes;
  size_t landing_capacity;
  ARRAY(struct landing *) outgrown; // tables of landings, which a thread may still be searching
};

static void clear_workspace(struct workspace *workspace) {
  encoder_release(&workspace->encoder);
  code_release(&workspace->code);
  form_builder_release(&workspace->builder);
  *workspace = (struct workspace){0};
}

// Leaves the workspace with a program of no functions.
static void begin_code(struct lazy *lazy) {
  struct workspace *workspace = &lazy->workspace;
  size_t function_count = lazy->program->module->functions.count;
  if (workspace->code.model) {
    code_restart(&workspace->code, function_count);
    return;
  }
  workspace->code = (struct code){.guard = &lazy->guard, .model = lazy->program->engine->model};
  workspace->encoder = (struct encoder){.code = &workspace->code, .program = lazy->program};
  code_begin(&workspace->code, function_count);
}

// The stream already starts with a halt.
static void add_stubs(struct lazy *lazy, uint32_t count) {
  vmlab_program *program = lazy->program;
  for (uint32_t stub = lazy->stub_count; stub < lazy->stub_count + count; stub++) {
    uint32_t offset = program_stub_offset(program, stub);
    memcpy(program->stream + offset, program->stream, program->stub_bytes);
    atomic_init(&program->function_starts[stub], offset);
  }
  lazy->stub_count += count;
}

// ---- Choosing a piece ----

static struct piece piece_at_label(const struct lazy *lazy, uint32_t stub) {
  const struct cut_function *cut = ARRAY_LAST(lazy->cut);
  while (cut->first_stub > stub)
    cut--;
  return (struct piece){.of = *cut, .part = cut->parts->part_of_label[stub - cut->first_stub]};
}

static struct piece piece_at_entry(struct lazy *lazy, uint32_t function) {
  const vmlab_program *program = lazy->program;
  const struct form *form = form_build(&lazy->workspace.builder, program->module, function,
                                       &program->options, &lazy->guard);
  struct cut_function cut = {.function = function, .first_stub = lazy->stub_count};
  ARRAY_RESERVE(&lazy->guard, lazy->cut, lazy->cut.count + 1);
  if (program->engine->model->lowers_parts &&
      form->label_count <= lazy->most_stubs - lazy->stub_count)
    cut.parts = form_cut(form, MOST_KEPT_BYTES - lazy->kept_bytes, &lazy->guard);
  if (cut.parts) {
    *ARRAY_PUSH(&lazy->guard, lazy->cut) = cut;
    lazy->kept_bytes += cut.parts->bytes;
    lazy->pieces_left += cut.parts->count - 1;
    add_stubs(lazy, form->label_count);
  }
  return (struct piece){.of = cut};
}

// ---- Appending it ----

static void reserve_landings(struct lazy *lazy, size_t more) {
  vmlab_program *program = lazy->program;
  size_t needed = program->landing_count + more;
  if (needed <= lazy->landing_capacity)
    return;
  ARRAY_RESERVE(&lazy->guard, lazy->outgrown, lazy->outgrown.count + 1);
  struct landing *larger = guard_allocate(&lazy->guard, 2 * needed, sizeof *larger);
  if (program->landings)
    memcpy(larger, program->landings, program->landing_count * sizeof *larger);
  *ARRAY_PUSH(&lazy->guard, lazy->outgrown) = program->landings;
  lazy->landing_capacity = 2 * needed;
  program->landings = larger;
}

static void add_landings(struct lazy *lazy, uint32_t origin) {
  const struct encoder *encoder = &lazy->workspace.encoder;
  vmlab_program *program = lazy->program;
  size_t count = program->landing_count;
  for (size_t i = 0; i < encoder->code->landings.count; i++)
    program->landings[count++] = encoder_landing(encoder, i, origin);
  program->landing_count = count;
}

enum { NO_STUB = UINT32_MAX };

// For a label of the encoder's code. NO_STUB if it lies within the piece.
static uint32_t stub_of(const struct lazy *lazy, const struct piece *piece, uint32_t label) {
  uint32_t first_label = lazy->workspace.code.first_label;
  if (label < first_label)
    return label;
  const struct form_parts *parts = piece->of.parts;
  return parts && parts->part_of_label[label - first_label] != piece->part
             ? piece->of.first_stub + label - first_label
             : NO_STUB;
}

// Fills in the calls and jumps of a piece that has been copied into the stream.
static void link_piece(struct lazy *lazy, const struct piece *piece) {
  const struct encoder *encoder = &lazy->workspace.encoder;
  const vmlab_program *program = lazy->program;
  uint8_t *origin = program->stream + piece->origin;
  for (size_t i = 0; i < encoder->fixups.count; i++) {
    struct fixup fixup = encoder->fixups.items[i];
    uint32_t stub = stub_of(lazy, piece, fixup.label);
    const uint8_t *target = stub == NO_STUB ? origin + encoder_label_offset(encoder, fixup.label)
                                            : program_entry(program, stub);
    write_field(origin + fixup.offset, (struct field){fixup.bit, fixup.bits},
                (uintptr_t)target -
                    (fixup.bits == ADDRESS_BITS ? 0 : (uintptr_t)(origin + fixup.origin)));
    if (stub != NO_STUB && !program_has_lowered(program, stub)) {
      *ARRAY_PUSH(&lazy->guard, lazy->waiting) =
          (struct waiting){piece->origin + fixup.offset, lazy->first_waiting[stub]};
      lazy->first_waiting[stub] = (uint32_t)lazy->waiting.count;
    }
  }
}

// An address and a distance both grow by how far the code is from its stub.
static void bypass_stub(struct lazy *lazy, uint32_t stub, uint32_t entry) {
  vmlab_program *program = lazy->program;
  uint32_t further = entry - program_stub_offset(program, stub);
  atomic_store_explicit(&program->function_starts[stub], entry, memory_order_release);
  for (uint32_t next = lazy->first_waiting[stub]; next; next = lazy->waiting.items[next - 1].next) {
    uint32_t *field = (uint32_t *)(program->stream + lazy->waiting.items[next - 1].offset);
    __atomic_store_n(field, *field + further, __ATOMIC_RELEASE);
  }
}

static void publish(struct lazy *lazy, const struct piece *piece, const struct form *form) {
  const struct encoder *encoder = &lazy->workspace.encoder;
  vmlab_program *program = lazy->program;
  uint32_t start = piece->origin + program->stub_bytes;
  program->lowered[program->lowered_count] = (struct lowered){start, piece->of.function};
  program->lowered_count++;
  if (piece->part == 0)
    bypass_stub(lazy, piece->of.function, start);
  for (size_t i = 0; piece->of.parts && i < form->statements.count; i++) {
    const struct node *statement = form_statement(form, i);
    if (statement->kind == NODE_LABEL)
      bypass_stub(lazy, piece->of.first_stub + (uint32_t)statement->value,
                  piece->origin +
                      encoder_label_offset(encoder, encoder->code->first_label + statement->value));
  }
}

// All that can fail comes before the first change that a running thread could see. The encoder's
// stream starts with a halt, as any does, and that is left behind.
static void append_piece(void *data) {
  struct lazy *lazy = data;
  struct workspace *workspace = &lazy->workspace;
  struct encoder *encoder = &workspace->encoder;
  const vmlab_program *program = lazy->program;
  struct piece piece = lazy->wanted < program->module->functions.count
                           ? piece_at_entry(lazy, lazy->wanted)
                           : piece_at_label(lazy, lazy->wanted);
  struct form form =
      piece.of.parts ? form_part(piece.of.parts, piece.part) : workspace->builder.form;
  begin_code(lazy);
  code_add_function(&workspace->code, piece.of.function, &form);
  if (!program->options.unfused)
    code_fuse(&workspace->code);
  encoder_write(encoder);

  size_t bytes = encoder->stream.count - program->stub_bytes;
  encoder_check_size(encoder, lazy->stream_bytes + bytes + STREAM_SLACK);
  reserve_landings(lazy, workspace->code.landings.count);
  ARRAY_RESERVE(&lazy->guard, lazy->waiting, lazy->waiting.count + encoder->fixups.count);
  if (!lazy->has_huge_pages && lazy->stream_bytes + bytes > SMALL_STREAM_BYTES) {
    (void)madvise(lazy->reservation, LIMIT_CODE_BYTES, MADV_HUGEPAGE);
    lazy->has_huge_pages = true;
  }
  piece.origin = (uint32_t)lazy->stream_bytes - program->stub_bytes;
  memcpy(program->stream + lazy->stream_bytes, encoder->stream.items + program->stub_bytes, bytes);
  lazy->stream_bytes += bytes + STREAM_SLACK;
  lazy->pieces_left--;
  link_piece(lazy, &piece);
  add_landings(lazy, piece.origin);
  publish(lazy, &piece, &form);
}

static bool lower(const vmlab_program *program, uint32_t stub, vmlab_error *error) {
  struct lazy *lazy = program->lazy;
  pthread_mutex_lock(&lazy->lock);
  lazy->guard.error = error;
  lazy->wanted = stub;
  bool is_lowered =
      program_has_lowered(program, stub) || guard_run(&lazy->guard, append_piece, lazy);
  if (!is_lowered || lazy->pieces_left == 0 ||
      lazy->workspace.builder.form.nodes.count > MOST_KEPT_NODES)
    clear_workspace(&lazy->workspace);
  pthread_mutex_unlock(&lazy->lock);
  return is_lowered;
}

// ---- Making and freeing ----

static bool shares_upper_half(const uint8_t *start) {
  return (uintptr_t)start >> 32 == ((uintptr_t)start + LIMIT_CODE_BYTES) >> 32;
}

static uint8_t *map_stream(void) {
  uint8_t *start = mmap(NULL, LIMIT_CODE_BYTES, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return start == MAP_FAILED ? NULL : start;
}

// Only the pages that get code take memory. A place that does not suit is held while the next is
// found, so that it is not offered again.
static uint8_t *reserve_stream(unsigned tries) {
  uint8_t *start = tries > 0 ? map_stream() : NULL;
  if (!start || shares_upper_half(start))
    return start;
  uint8_t *other = reserve_stream(tries - 1);
  munmap(start, LIMIT_CODE_BYTES);
  return other;
}

static void set_up(void *data) {
  struct lazy *lazy = data;
  vmlab_program *program = lazy->program;
  const vmlab_module *module = program->module;
  size_t labels = module->size / MODULE_BYTES_A_LABEL;
  uint32_t most = lazy->most_stubs =
      (uint32_t)(module->functions.count + (labels < MOST_LABEL_STUBS ? labels : MOST_LABEL_STUBS));
  lazy->pieces_left = module->functions.count - module->imported[EXTERNAL_FUNCTION];
  lazy->first_waiting = guard_allocate(&lazy->guard, most, sizeof(uint32_t));
  program->function_starts = guard_allocate(&lazy->guard, most, sizeof(uint32_t));
  program->lowered = guard_allocate(&lazy->guard, most, sizeof *program->lowered);
  program->lower = lower;

  (void)madvise(lazy->reservation, LIMIT_CODE_BYTES, MADV_NOHUGEPAGE);
  struct encoder *halt = &lazy->workspace.encoder;
  begin_code(lazy);
  encoder_write(halt);
  program->stream = memcpy(lazy->reservation, halt->stream.items, halt->stream.count);
  program->stub_bytes = (uint32_t)halt->stream.count;
  add_stubs(lazy, (uint32_t)module->functions.count);
  lazy->stream_bytes = program_stub_offset(program, most);
}

// Counts are kept by offset into a finished stream, and a moved engine asks for a certain layout.
static bool can_be_lazy(const vmlab_program *program) {
  return !program->options.counted && !program->module->front_end &&
         program->engine->layout.has_addresses && program->engine->stream_offset == 0;
}

bool lazy_begin(vmlab_program *program, struct guard *guard) {
  if (!can_be_lazy(program))
    return false;
  struct lazy *lazy = guard_allocate(guard, 1, sizeof *lazy);
  *lazy = (struct lazy){.lock = PTHREAD_MUTEX_INITIALIZER,
                        .program = program,
                        .guard.error = guard->error,
                        .reservation = reserve_stream(PLACES_TRIED)};
  if (!lazy->reservation) {
    free(lazy);
    return false;
  }
  program->lazy = lazy;
  if (!guard_run(&lazy->guard, set_up, lazy))
    guard_fail(guard, guard->error->status, "%s", guard->error->message);
  return true;
}

void lazy_free(struct lazy *lazy) {
  if (!lazy)
    return;
  clear_workspace(&lazy->workspace);
  for (size_t i = 0; i < lazy->outgrown.count; i++)
    free(lazy->outgrown.items[i]);
  for (size_t i = 0; i < lazy->cut.count; i++)
    free(lazy->cut.items[i].parts);
  free(lazy->cut.items);
  free((void *)lazy->outgrown.items);
  free(lazy->waiting.items);
  free(lazy->first_waiting);
  munmap(lazy->reservation, LIMIT_CODE_BYTES);
  pthread_mutex_destroy(&lazy->lock);
  free(lazy);
}

// The stream of a lazy program starts as a row of halts: the one that the outermost call returns
// to, and a stub for each function. A call to a function that is not lowered yet goes to its stub,
// and so leaves the engine. The function is then appended to the stream, and the calls that went to
// the stub are pointed at it. From there on they are the very calls of an eager program.
//
// Other threads may be running the stream meanwhile, and take no lock. So nothing in it moves, and
// a call changes in one aligned store of 32 bits: the stream lies within one aligned GiB, so the
// upper half of an address stays as it is.
#include "dispatch/lazy.h"

#include "dispatch/encoder.h"
#include "vm/base/limits.h"
#include "vm/form/builder.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

// Lowering takes about 40 bytes for each of a body's, which are not kept after a large one.
enum { LARGE_BODY_BYTES = 64 << 10, HUGE_PAGE_BYTES = 2 << 20 };

// A call that goes to a stub.
struct waiting_call {
  uint32_t offset; // of its address in the stream
  uint32_t next;   // to the same function, counted from 1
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
  uint32_t function; // being lowered
  struct workspace workspace;

  uint8_t *reservation;
  size_t stream_bytes;
  uint32_t *first_waiting; // by function, counted from 1
  ARRAY(struct waiting_call) waiting;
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

// ---- Appending a function ----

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

static void add_landings(struct lazy *lazy, uint32_t start) {
  const struct encoder *encoder = &lazy->workspace.encoder;
  vmlab_program *program = lazy->program;
  size_t count = program->landing_count;
  for (size_t i = 0; i < encoder->code->landings.count; i++)
    program->landings[count++] = encoder_landing(encoder, i, start);
  program->landing_count = count;
}

// Fills in the jumps and calls of the function that has been copied to `start`.
static void link_function(struct lazy *lazy, uint32_t start) {
  const struct encoder *encoder = &lazy->workspace.encoder;
  const vmlab_program *program = lazy->program;
  uint8_t *copy = program->stream + start;
  for (size_t i = 0; i < encoder->fixups.count; i++) {
    struct fixup fixup = encoder->fixups.items[i];
    if (fixup.bits != ADDRESS_BITS) {
      encoder_resolve(encoder, copy, fixup);
      continue;
    }
    bool calls = fixup.label < program->module->functions.count;
    const uint8_t *address = calls ? program_entry(program, fixup.label)
                                   : copy + encoder_label_offset(encoder, fixup.label);
    memcpy(copy + fixup.offset, (const void *)&address, sizeof address);
    if (calls && !program_has_lowered(program, fixup.label)) {
      *ARRAY_PUSH(&lazy->guard, lazy->waiting) =
          (struct waiting_call){start + fixup.offset, lazy->first_waiting[fixup.label]};
      lazy->first_waiting[fixup.label] = (uint32_t)lazy->waiting.count;
    }
  }
}

static void publish(struct lazy *lazy, uint32_t entry) {
  vmlab_program *program = lazy->program;
  program->lowered[program->lowered_count] = (struct lowered){entry, lazy->function};
  program->lowered_count++;
  program->function_starts[lazy->function] = entry;
  uint32_t lower_half = (uint32_t)(uintptr_t)(program->stream + entry);
  for (uint32_t next = lazy->first_waiting[lazy->function]; next;) {
    struct waiting_call call = lazy->waiting.items[next - 1];
    __atomic_store_n((uint32_t *)(program->stream + call.offset), lower_half, __ATOMIC_RELEASE);
    next = call.next;
  }
}

// All that can fail comes before the first change that a running thread could see.
static void append_function(void *data) {
  struct lazy *lazy = data;
  struct workspace *workspace = &lazy->workspace;
  struct encoder *encoder = &workspace->encoder;
  const vmlab_program *program = lazy->program;
  begin_code(lazy);
  code_add_function(&workspace->code, lazy->function,
                    form_build(&workspace->builder, program->module, lazy->function,
                               &program->options, &lazy->guard));
  if (!program->options.unfused)
    code_fuse(&workspace->code);
  encoder_write(encoder);

  uint32_t start = (uint32_t)lazy->stream_bytes;
  size_t end = start + encoder->stream.count + STREAM_SLACK;
  encoder_check_size(encoder, end);
  reserve_landings(lazy, workspace->code.landings.count);
  ARRAY_RESERVE(&lazy->guard, lazy->waiting, lazy->waiting.count + encoder->fixups.count);
  memcpy(program->stream + start, encoder->stream.items, encoder->stream.count);
  link_function(lazy, start);
  add_landings(lazy, start);
  publish(lazy, start + encoder_label_offset(encoder, lazy->function));
  lazy->stream_bytes = end;
}

static bool lower_function(const vmlab_program *program, uint32_t function, vmlab_error *error) {
  struct lazy *lazy = program->lazy;
  const vmlab_module *module = program->module;
  const struct function *code = &module->functions.items[function];
  pthread_mutex_lock(&lazy->lock);
  lazy->guard.error = error;
  lazy->function = function;
  bool is_lowered =
      program_has_lowered(program, function) || guard_run(&lazy->guard, append_function, lazy);
  if (!is_lowered || code->body_end - code->body > LARGE_BODY_BYTES ||
      program->lowered_count == module->functions.count - module->imported[EXTERNAL_FUNCTION])
    clear_workspace(&lazy->workspace);
  pthread_mutex_unlock(&lazy->lock);
  return is_lowered;
}

// ---- Making and freeing ----

// Only the pages that get code take memory, and those after the first few may be huge ones.
static uint8_t *reserve_stream(void) {
  const size_t bytes = LIMIT_CODE_BYTES;
  uint8_t *twice = mmap(NULL, 2 * bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (twice == MAP_FAILED)
    return NULL;
  size_t before = -(uintptr_t)twice % bytes;
  if (before > 0)
    munmap(twice, before);
  munmap(twice + before + bytes, bytes - before);
  (void)madvise(twice + before, HUGE_PAGE_BYTES, MADV_NOHUGEPAGE);
  (void)madvise(twice + before + HUGE_PAGE_BYTES, bytes - HUGE_PAGE_BYTES, MADV_HUGEPAGE);
  return twice + before;
}

static void write_stubs(struct lazy *lazy) {
  vmlab_program *program = lazy->program;
  struct encoder *encoder = &lazy->workspace.encoder;
  uint32_t count = (uint32_t)program->module->functions.count;
  begin_code(lazy);
  encoder_write(encoder);
  uint32_t bytes = program->stub_bytes = (uint32_t)encoder->stream.count;
  for (uint32_t i = 0; i <= count; i++)
    memcpy(program->stream + ((size_t)i * bytes), encoder->stream.items, bytes);
  for (uint32_t i = 0; i < count; i++)
    atomic_init(&program->function_starts[i], (1 + i) * bytes);
  lazy->stream_bytes = ((1 + (size_t)count) * bytes) + STREAM_SLACK;
}

static void set_up(void *data) {
  struct lazy *lazy = data;
  vmlab_program *program = lazy->program;
  size_t count = program->module->functions.count;
  program->stream = lazy->reservation;
  program->lower = lower_function;
  program->function_starts = guard_allocate(&lazy->guard, count, sizeof(uint32_t));
  program->lowered = guard_allocate(&lazy->guard, count, sizeof *program->lowered);
  lazy->first_waiting = guard_allocate(&lazy->guard, count, sizeof(uint32_t));
  write_stubs(lazy);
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
                        .reservation = reserve_stream()};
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
  free((void *)lazy->outgrown.items);
  free(lazy->waiting.items);
  free(lazy->first_waiting);
  munmap(lazy->reservation, LIMIT_CODE_BYTES);
  pthread_mutex_destroy(&lazy->lock);
  free(lazy);
}

// Decides what a lazy program lowers when its engine comes to a stub.
//
// That is the whole function, once a program is under way. But a short run reaches only a little of
// each function, and most of that only once. So the first functions go in part by part, and a part
// first as a draft, without superinstructions. All calls and jumps into a draft, and those back
// within it, keep passing through stubs. When one stub has seen enough of them, the part is lowered
// for good. The forms have to be kept for all this, which is why the later functions go without.
#include "dispatch/lazy.h"

#include "dispatch/lazy_stream.h"
#include "vm/form/builder.h"
#include "vm/form/parts.h"

#include <pthread.h>
#include <stdlib.h>

enum {
  DRAFT_VISITS = 256,         // of 16, 64, 256 and 1,024, the best for runs of 2 to 10 ms
  MOST_KEPT_BYTES = 1 << 20,  // for the forms of functions that are cut into parts
  MOST_LABEL_STUBS = 4096,    // likewise
  MODULE_BYTES_A_LABEL = 16,  // which a small module has fewer of
  MOST_KEPT_NODES = 32 << 10, // the workspace is given back after a larger form
};

struct cut_function {
  struct form_parts *parts;
  uint32_t function;
  uint32_t first_stub; // that of its label 0
};

struct stub {
  uint32_t draft; // where its code starts in one, or 0
  uint16_t cut;   // its function in `cut`, counted from 1
  uint16_t visits;
};

struct workspace {
  struct form_builder builder;
  struct code code;
  struct encoder encoder;
};

struct lazy {
  pthread_mutex_t lock; // for everything here, and for changes to the program
  struct guard guard;
  struct lazy_stream stream;
  struct workspace workspace;
  struct stub *stubs;
  ARRAY(struct cut_function) cut;
  size_t kept_bytes;
  size_t pieces_left; // to lower for good
};

// What is appended to the stream at one time.
struct piece {
  struct lazy *lazy;
  uint32_t wanted;        // the stub that the engine has come to
  struct cut_function of; // without `parts` for a whole function
  uint32_t part;
  bool is_draft;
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
  vmlab_program *program = lazy->stream.program;
  size_t function_count = program->module->functions.count;
  if (workspace->code.model) {
    code_restart(&workspace->code, function_count);
    return;
  }
  workspace->code = (struct code){.guard = &lazy->guard, .model = program->engine->model};
  workspace->encoder = (struct encoder){.code = &workspace->code, .program = program};
  code_begin(&workspace->code, function_count);
}

// ---- Lowering a piece ----

static void try_to_cut(struct lazy *lazy, uint32_t function, const struct form *form) {
  struct lazy_stream *stream = &lazy->stream;
  if (!stream->program->engine->model->lowers_parts ||
      form->label_count > stream->most_stubs - stream->stub_count)
    return;
  ARRAY_RESERVE(&lazy->guard, lazy->cut, lazy->cut.count + 1);
  struct form_parts *parts = form_cut(form, MOST_KEPT_BYTES - lazy->kept_bytes, &lazy->guard);
  if (!parts)
    return;
  *ARRAY_PUSH(&lazy->guard, lazy->cut) = (struct cut_function){parts, function, stream->stub_count};
  lazy->kept_bytes += parts->bytes;
  lazy->pieces_left += parts->count - 1;
  _Static_assert(MOST_KEPT_BYTES / sizeof *parts < UINT16_MAX, "`cut` has 16 bits");
  lazy->stubs[function].cut = (uint16_t)lazy->cut.count;
  for (uint32_t label = 0; label < form->label_count; label++)
    lazy->stubs[stream->stub_count + label].cut = (uint16_t)lazy->cut.count;
  lazy_stream_add_stubs(stream, form->label_count);
}

// Fills in the rest of `piece`, and returns its statements.
static struct form choose_piece(struct piece *piece) {
  struct lazy *lazy = piece->lazy;
  const vmlab_program *program = lazy->stream.program;
  const struct stub *stub = &lazy->stubs[piece->wanted];
  if (!stub->cut) {
    piece->of.function = piece->wanted;
    const struct form *whole = form_build(&lazy->workspace.builder, program->module, piece->wanted,
                                          &program->options, &lazy->guard);
    try_to_cut(lazy, piece->wanted, whole);
    if (!stub->cut)
      return *whole;
  }
  piece->of = lazy->cut.items[stub->cut - 1];
  if (piece->wanted != piece->of.function)
    piece->part = piece->of.parts->part_of_label[piece->wanted - piece->of.first_stub];
  piece->is_draft = !stub->draft && !program->options.unfused;
  return form_part(piece->of.parts, piece->part);
}

static uint32_t stub_of(const void *data, struct fixup fixup) {
  const struct piece *piece = data;
  const struct encoder *encoder = &piece->lazy->workspace.encoder;
  if (fixup.label < encoder->code->first_label)
    return fixup.label;
  uint32_t label = fixup.label - encoder->code->first_label;
  if (!piece->of.parts)
    return NO_STUB;
  bool leaves_part = piece->of.parts->part_of_label[label] != piece->part;
  return leaves_part ||
                 (piece->is_draft && encoder_label_offset(encoder, fixup.label) <= fixup.offset)
             ? piece->of.first_stub + label
             : NO_STUB;
}

static void open_entry(const struct piece *piece, uint32_t stub, uint32_t offset) {
  if (piece->is_draft)
    piece->lazy->stubs[stub].draft = offset;
  else
    lazy_stream_bypass(&piece->lazy->stream, stub, offset);
}

static void lower_piece(void *data) {
  struct piece *piece = data;
  struct lazy *lazy = piece->lazy;
  struct code *code = &lazy->workspace.code;
  struct encoder *encoder = &lazy->workspace.encoder;
  struct form form = choose_piece(piece);
  uint32_t function = piece->of.function;
  begin_code(lazy);
  code_add_function(code, function, &form);
  if (!piece->is_draft && !lazy->stream.program->options.unfused)
    code_fuse(code);
  encoder_write(encoder);
  uint32_t origin = lazy_stream_append(&lazy->stream, encoder, function, stub_of, piece);
  lazy->pieces_left -= !piece->is_draft;

  if (piece->part == 0)
    open_entry(piece, function, origin + encoder_label_offset(encoder, function));
  for (size_t i = 0; piece->of.parts && i < form.statements.count; i++) {
    const struct node *statement = form_statement(&form, i);
    uint32_t label = (uint32_t)statement->value;
    if (statement->kind == NODE_LABEL)
      open_entry(piece, piece->of.first_stub + label,
                 origin + encoder_label_offset(encoder, code->first_label + label));
  }
}

static bool lower_at(struct lazy *lazy, uint32_t stub, vmlab_error *error) {
  lazy->guard.error = error;
  bool is_lowered = guard_run(&lazy->guard, lower_piece, &(struct piece){lazy, .wanted = stub});
  if (!is_lowered || lazy->pieces_left == 0 ||
      lazy->workspace.builder.form.nodes.count > MOST_KEPT_NODES)
    clear_workspace(&lazy->workspace);
  return is_lowered;
}

static const uint8_t *pass_stub(const vmlab_program *program, uint32_t number, vmlab_error *error) {
  struct lazy *lazy = program->lazy;
  struct stub *stub = &lazy->stubs[number];
  const uint8_t *entry = NULL;
  pthread_mutex_lock(&lazy->lock);
  bool has_code = program_bypasses(program, number) || (stub->draft && stub->visits < DRAFT_VISITS);
  if (has_code || lower_at(lazy, number, error)) {
    stub->visits++;
    entry = program_bypasses(program, number) ? program_entry(program, number)
                                              : program->stream + stub->draft;
  }
  pthread_mutex_unlock(&lazy->lock);
  return entry;
}

// ---- Making and freeing ----

static void set_up(void *data) {
  struct lazy *lazy = data;
  const vmlab_module *module = lazy->stream.program->module;
  size_t labels = module->size / MODULE_BYTES_A_LABEL;
  size_t most_stubs =
      module->functions.count + (labels < MOST_LABEL_STUBS ? labels : MOST_LABEL_STUBS);
  lazy->stubs = guard_allocate(&lazy->guard, most_stubs, sizeof *lazy->stubs);
  lazy->pieces_left = module->functions.count - module->imported[EXTERNAL_FUNCTION];
  begin_code(lazy);
  encoder_write(&lazy->workspace.encoder);
  lazy_stream_begin(&lazy->stream, &lazy->workspace.encoder, (uint32_t)most_stubs);
  lazy_stream_add_stubs(&lazy->stream, (uint32_t)module->functions.count);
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
                        .guard.error = guard->error,
                        .stream = {program, &lazy->guard, .start = lazy_stream_reserve()}};
  if (!lazy->stream.start) {
    free(lazy);
    return false;
  }
  program->lazy = lazy;
  program->pass_stub = pass_stub;
  if (!guard_run(&lazy->guard, set_up, lazy))
    guard_fail(guard, guard->error->status, "%s", guard->error->message);
  return true;
}

void lazy_free(struct lazy *lazy) {
  if (!lazy)
    return;
  clear_workspace(&lazy->workspace);
  for (size_t i = 0; i < lazy->cut.count; i++)
    free(lazy->cut.items[i].parts);
  free(lazy->cut.items);
  free(lazy->stubs);
  lazy_stream_release(&lazy->stream);
  pthread_mutex_destroy(&lazy->lock);
  free(lazy);
}

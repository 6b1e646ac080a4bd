// The engines of this build. The build lists them in ENGINES, as ENGINE(model, loop, decoding),
// and the best for each language in DEFAULT_ENGINES.
#include "dispatch/engine.h"
#include "vm/include/vmlab_experiment.h"

#include <stdlib.h>

#define ENGINE(model, loop, decoding) \
  extern const vmlab_engine model##_##loop##_##decoding##_engine;
ENGINES
#undef ENGINE

#define ENGINE(model, loop, decoding) &model##_##loop##_##decoding##_engine,
static const vmlab_engine *const engines[] = {ENGINES};
#undef ENGINE

// The names once more, side by side: looking at each engine's own would touch a page for each.
#define ENGINE(model, loop, decoding) #model "/" #loop "/" #decoding "\0"
static const char names[] = ENGINES;
#undef ENGINE

size_t vmlab_engine_count(void) {
  return sizeof engines / sizeof(void *);
}

const vmlab_engine *vmlab_engine_at(size_t index) {
  return index < vmlab_engine_count() ? engines[index] : NULL;
}

// The count of engines if none has the name.
static size_t index_of(const char *name) {
  size_t i = 0;
  for (const char *next = names; i < vmlab_engine_count() && strcmp(next, name) != 0; i++)
    next += strlen(next) + 1;
  return i;
}

const vmlab_engine *vmlab_engine_find(const char *name) {
  return vmlab_engine_at(index_of(name));
}

const char *vmlab_language_name(vmlab_language language) {
  return (const char *[]){
      [VMLAB_WEBASSEMBLY] = "WebAssembly", [VMLAB_CASCADE] = "Cascade"}[language];
}

vmlab_language vmlab_engine_language(const vmlab_engine *engine) {
  return engine->model->language;
}

// A build of only some engines may lack the best.
const vmlab_engine *vmlab_engine_default_for(vmlab_language language) {
  size_t best = index_of((const char *[]){DEFAULT_ENGINES}[language]);
  for (size_t i = 0; i < vmlab_engine_count() && best == vmlab_engine_count(); i++)
    if (vmlab_engine_language(engines[i]) == language)
      best = i;
  return vmlab_engine_at(best);
}

const vmlab_engine *vmlab_engine_default(void) {
  const vmlab_engine *found = vmlab_engine_default_for(VMLAB_WEBASSEMBLY);
  return found ? found : engines[0];
}

const char *vmlab_engine_name(const vmlab_engine *engine) {
  return engine->name;
}
const char *vmlab_engine_model(const vmlab_engine *engine) {
  return engine->model->name;
}
const char *vmlab_engine_loop(const vmlab_engine *engine) {
  return engine->loop_name;
}
const char *vmlab_engine_decoding(const vmlab_engine *engine) {
  return engine->decoding_name;
}
unsigned vmlab_engine_claims(const vmlab_engine *engine) {
  return engine->claims;
}

size_t vmlab_opcode_count(const vmlab_engine *engine) {
  return engine->model->opcode_count;
}

const char *vmlab_opcode_name(const vmlab_engine *engine, size_t opcode) {
  return engine->model->opcodes[opcode].name;
}

bool vmlab_opcode_has_filler(const vmlab_engine *engine, size_t opcode) {
  const struct filler *filler = engine->model->fillers;
  while (filler && filler->opcode && filler->opcode != opcode)
    filler++;
  return filler && filler->opcode;
}

vmlab_engine *vmlab_engine_moved(const vmlab_engine *engine, const vmlab_engine *code,
                                 uint32_t seed) {
  enum { WORDS_A_PAGE = 512 };
  vmlab_engine *moved = malloc(sizeof *moved);
  if (!moved)
    return NULL;
  *moved = *engine;
  moved->run = (code ? code : engine)->run;
  moved->handlers = (code ? code : engine)->handlers;
  moved->stream_offset = seed % WORDS_A_PAGE * sizeof(uint64_t);
  moved->entries_offset = seed / WORDS_A_PAGE % WORDS_A_PAGE * sizeof(uint64_t);
  return moved;
}

unsigned engine_opcode_of(const vmlab_engine *engine, handler_word word) {
  if (!engine->handlers)
    return (unsigned)word;
  const handler_word *handlers = engine->handlers();
  unsigned opcode = (unsigned)engine->model->opcode_count - 1;
  while (opcode > 0 && handlers[opcode] != word)
    opcode--;
  return opcode;
}

// Reads an engine's linked machine code, and checks it against what the engine's name says.
#ifndef BENCH_AUDIT_ENGINE_H
#define BENCH_AUDIT_ENGINE_H

#include <jansson.h>

#include "bench/audit/listing.h"
#include "bench/guest/engines.h"

// A handler's hot code is all that lies on a path from its symbol to the next dispatch.
typedef struct {
  const char *name;
  bool is_function; // and not a label in the loop's function
  size_t instructions, bytes;
  size_t sites;     // the indirect jumps that it reaches
  size_t own_sites; // those that no other handler reaches
  size_t returns;   // the `ret`s that it reaches, under a loop that calls its handlers
  size_t stack_accesses, vector_stack_accesses, vector_memory_accesses;
  unsigned traits;     // of all its hot instructions together
  word_list mnemonics; // of its vector instructions
} handler_audit;

static inline bool handler_has_frame(const handler_audit *handler) {
  return handler->traits & (TRAIT_FRAME | TRAIT_CALL);
}

typedef struct {
  const vmlab_engine *engine;
  handler_audit *handlers;
  size_t handler_count;
  word_list without_symbol; // opcodes

  size_t sites;                  // the indirect jumps that handlers reach
  size_t loop_jumps, loop_calls; // the indirect jumps and calls of the loop's function
  size_t bytes;                  // of hot code, with what handlers share counted once
  size_t hot_handlers;           // the others always leave for the runtime
  size_t instructions;           // summed over the hot handlers
  size_t frames;                 // hot handlers that push, move the stack pointer or call
  size_t stack_accesses;         // in hot code, with what handlers share counted once
  size_t vector_stack_accesses;  // those of them that move a vector register
  word_list problems;            // none if the engine is what its name says
} engine_audit;

// Opens the running program. Fails if it has been stripped of its symbols.
bool audit_open_self(code_image *image, vmlab_error *error);

engine_audit audit_engine(const code_image *image, const vmlab_engine *engine);
void engine_audit_free(engine_audit *audit);

// claims.c
void audit_check_claims(engine_audit *audit);

// engine_print.c
json_t *audit_as_json(const engine_audit *audit, bool with_handlers);
void audit_print_engines(const engine_audit *audits, size_t count, bool with_handlers);

// For a result file: each engine's figures and problems, by name. Adds a note for each engine that
// fails, or one that says why there was no audit.
json_t *audit_for_results(const engine_list *engines, word_list *notes);

#endif

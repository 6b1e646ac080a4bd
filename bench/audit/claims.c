// Checks the claims that an engine's loop and model make about its machine code.
#include <fnmatch.h>
#include <string.h>

#include "bench/audit/engine.h"
#include "vm/include/vmlab_claims.h"
#include "vm/include/vmlab_inspect.h"

static const char conditional_branches[] =
    "*@(jump_if|jump_unless|_@(eq|eqz|ne|lt|gt|le|ge)?(_s|_u)_jump|when|end_loop)*";

// Under VMLAB_VECTOR_STACKS, what a handler of that name must do its arithmetic with.
static const struct {
  const char *handler, *mnemonic;
} vector_arithmetic[] = {
    {"i32_add?(_*)", "vpaddd"}, {"add?(_*)", "vadd?s"},        {"i32_sub?(_*)", "vp@(sub|add)d"},
    {"i32_mul?(_*)", "vpmul*"}, {"i32_and?(_*)", "v?(p)and*"}, {"i32_xor?(_*)", "v?(p)xor*"},
    {"i64_add?(_*)", "vpaddq"},
};

// What a vector operator must be done with in any model, and not lane by lane. Under
// VMLAB_VECTOR_STACKS, the handler of exactly that name has both operands in registers.
static const struct {
  const char *handler, *mnemonic;
} packed_arithmetic[] = {
    {"i8x16_add", "vpaddb"},  {"i16x8_mul", "vpmullw"}, {"i32x4_add", "vpaddd"},
    {"i32x4_mul", "vpmulld"}, {"i64x2_add", "vpaddq"},  {"f32x4_add", "vaddps"},
    {"f32x4_mul", "vmulps"},  {"f64x2_mul", "vmulpd"},  {"v128_xor", "v?(p)xor*"},
};

static bool matches(const char *pattern, const char *name) {
  return fnmatch(pattern, name, FNM_EXTMATCH) == 0;
}

// ---- Faults of one handler ----

static bool is_undecodable(const handler_audit *handler) {
  return handler->traits & TRAIT_UNKNOWN;
}

static bool shares_its_dispatch(const handler_audit *handler) {
  return handler->own_sites == 0;
}

static bool hides_its_direction(const handler_audit *handler) {
  return handler->sites < 2 && matches(conditional_branches, handler->name);
}

static bool is_label(const handler_audit *handler) {
  return !handler->is_function;
}

static bool uses_the_stack(const handler_audit *handler) {
  return handler_has_frame(handler) || handler->stack_accesses > 0;
}

static bool never_returns(const handler_audit *handler) {
  return !handler->is_function || handler->returns == 0;
}

static bool spills_vectors(const handler_audit *handler) {
  return handler->vector_stack_accesses > 0;
}

static bool clears_ymm(const handler_audit *handler) {
  return handler->traits & TRAIT_CLEARS_YMM;
}

static bool has_mnemonic(const handler_audit *handler, const char *pattern) {
  for (size_t i = 0; i < handler->mnemonics.count; i++)
    if (matches(pattern, handler->mnemonics.items[i]))
      return true;
  return false;
}

static bool computes_in_scalars(const handler_audit *handler) {
  for (size_t i = 0; i < COUNT_OF(vector_arithmetic); i++)
    if (matches(vector_arithmetic[i].handler, handler->name))
      return !has_mnemonic(handler, vector_arithmetic[i].mnemonic);
  return false;
}

static const char *packed_mnemonic(const handler_audit *handler) {
  for (size_t i = 0; i < COUNT_OF(packed_arithmetic); i++)
    if (strcmp(packed_arithmetic[i].handler, handler->name) == 0)
      return packed_arithmetic[i].mnemonic;
  return NULL;
}

static bool computes_by_the_lane(const handler_audit *handler) {
  return packed_mnemonic(handler) && !has_mnemonic(handler, packed_mnemonic(handler));
}

static bool moves_a_vector_through_memory(const handler_audit *handler) {
  return (packed_mnemonic(handler) || strcmp(handler->name, "push128") == 0) &&
         handler->vector_memory_accesses > 0;
}

// Adds a problem if more than `tolerated` hot handlers have the fault.
static void forbid(engine_audit *audit, bool (*has_fault)(const handler_audit *), size_t tolerated,
                   const char *fault) {
  enum { EXAMPLES = 3 };
  word_list examples = {0};
  size_t count = 0;
  for (size_t i = 0; i < audit->handler_count; i++)
    if (audit->handlers[i].instructions > 0 && has_fault(&audit->handlers[i]) && count++ < EXAMPLES)
      word_list_addf(&examples, "%s%s", count > 1 ? ", " : "", audit->handlers[i].name);
  if (count > tolerated)
    word_list_addf(&audit->problems, "%s: %zu of %zu handlers (%s%s%s%s)", fault, count,
                   audit->hot_handlers, examples.items[0], count > 1 ? examples.items[1] : "",
                   count > 2 ? examples.items[2] : "", count > EXAMPLES ? ", ..." : "");
  word_list_free(&examples);
}

// ---- Claims ----

static void check_replicated(engine_audit *audit) {
  // The compiler may fold the like tails of a few handlers; a merged loop has next to no sites.
  enum { TOLERATED_PERCENT = 5 };
  forbid(audit, shares_its_dispatch, audit->hot_handlers * TOLERATED_PERCENT / 100,
         "merged dispatch, with no site of the handler's own");
  forbid(audit, hides_its_direction, 0, "one dispatch site for both ways of a branch");
}

static void check_loop(engine_audit *audit, unsigned claims) {
  if (!(claims & (VMLAB_ONE_SHARED_JUMP | VMLAB_JUMP_IN_EACH_HANDLER | VMLAB_ONE_SHARED_CALL)))
    word_list_addf(&audit->problems, "the LOOP_CLAIMS of %s do not say how it dispatches",
                   vmlab_engine_loop(audit->engine));
  // A second site, at the loop's entry, is fine. The shared paths, for numbers and for vectors,
  // each have a jump of their own to execute.
  size_t most_jumps = claims & VMLAB_SHARED_EXECUTE_PATH ? 4 : 2;
  if ((claims & VMLAB_ONE_SHARED_JUMP) && (audit->loop_jumps < 1 || audit->loop_jumps > most_jumps))
    word_list_addf(&audit->problems, "%zu indirect jumps, where all should share one",
                   audit->loop_jumps);
  if ((claims & VMLAB_ONE_SHARED_CALL) && (audit->loop_calls < 1 || audit->loop_calls > 2))
    word_list_addf(&audit->problems, "%zu indirect calls, where all should share one",
                   audit->loop_calls);
  if (claims & VMLAB_ONE_SHARED_CALL)
    forbid(audit, never_returns, 0, "no return to the loop");
  if (claims & VMLAB_JUMP_IN_EACH_HANDLER)
    check_replicated(audit);
  if (claims & VMLAB_FRAMELESS_FUNCTIONS) {
    forbid(audit, is_label, 0, "no function of the handler's own");
    forbid(audit, uses_the_stack, 0, "a stack frame, a spill or a call on the hot path");
  }
}

// An addition that reads and writes no vector in memory has its operands from the handler before.
static bool adds_within_registers(const engine_audit *audit) {
  for (size_t i = 0; i < audit->handler_count; i++) {
    const handler_audit *handler = &audit->handlers[i];
    if (has_mnemonic(handler, "v@(paddd|add?s)") && handler->vector_memory_accesses == 0)
      return true;
  }
  return false;
}

// The last two opcodes run every operator. Each has one jump to the operator's stub, and then one
// dispatch, unless it returns. Any more mean that the compiler has copied the pop or the push.
static void check_shared_path(engine_audit *audit, const handler_audit *path, unsigned claims) {
  size_t expected = claims & VMLAB_ONE_SHARED_CALL ? 1 : 2;
  if (path->sites != expected)
    word_list_addf(&audit->problems,
                   "%s is not one shared path: it has %zu indirect jumps, not %zu", path->name,
                   path->sites, expected);
}

static void check_model(engine_audit *audit, unsigned claims) {
  for (size_t i = 1; (claims & VMLAB_SHARED_EXECUTE_PATH) && i <= 2 && i <= audit->handler_count;
       i++)
    check_shared_path(audit, &audit->handlers[audit->handler_count - i], claims);
  forbid(audit, computes_by_the_lane, 0, "a vector operator without its packed instruction");
  if (claims & VMLAB_VECTOR_STACKS)
    forbid(audit, computes_in_scalars, 0, "arithmetic outside the vector unit");
  if (claims & VMLAB_STATE_IN_MEMORY)
    return;
  if (claims & VMLAB_VECTOR_STACKS) {
    forbid(audit, spills_vectors, 0, "vector registers go through the machine stack");
    forbid(audit, moves_a_vector_through_memory, 0, "a waiting vector goes through memory");
    if (!adds_within_registers(audit))
      word_list_add(&audit->problems, "the stacks are in memory: no handler adds two vector "
                                      "registers without loading or storing one");
  }
  unsigned traits = 0;
  for (size_t i = 0; i < audit->handler_count; i++)
    traits |= audit->handlers[i].traits;
  if ((claims & VMLAB_YMM_STACKS) && !(traits & TRAIT_YMM))
    word_list_add(&audit->problems, "no handler uses a YMM register");
  if (claims & VMLAB_YMM_STACKS)
    forbid(audit, clears_ymm, 0, "vzeroupper clears a shadow stack");
}

void audit_check_claims(engine_audit *audit) {
  unsigned claims = vmlab_engine_claims(audit->engine);
  if (audit->without_symbol.count > 0)
    word_list_addf(&audit->problems, "%zu opcodes have no handler symbol, first %s",
                   audit->without_symbol.count, audit->without_symbol.items[0]);
  if (audit->hot_handlers * 2 <= audit->handler_count)
    word_list_addf(&audit->problems, "only %zu of %zu handlers reach a dispatch",
                   audit->hot_handlers, audit->handler_count);
  forbid(audit, is_undecodable, 0, "code that Capstone cannot decode");
  check_loop(audit, claims);
  check_model(audit, claims);
}

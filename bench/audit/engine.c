// Follows control flow from each handler's symbol, since the compiler scatters a handler's blocks.
#include "bench/audit/engine.h"

#include <stdlib.h>

#include "vm/include/vmlab_claims.h"
#include "vm/include/vmlab_inspect.h"

// What is known about one instruction. Handlers and searches are numbered from 1, so that 0 is
// none.
typedef struct {
  size_t starts;       // the handler that starts here
  size_t reached_by;   // the last search that came here
  size_t hot_in;       // the last search that found it hot
  size_t users;        // how many handlers it is hot in
  bool is_jump_target; // of a direct jump
} instruction_marks;

typedef struct {
  size_t *items;
  size_t count;
} index_list;

typedef struct {
  const code_image *image;
  engine_audit *audit;
  bool handlers_return;
  symbol_list *symbols; // for each handler
  index_list *hot;      // for each handler
  listing code;
  instruction_marks *marks;
  size_t searches;
} engine_walk;

bool audit_open_self(code_image *image, vmlab_error *error) {
  if (!image_open("/proc/self/exe", image, error))
    return false;
  if (!image->stripped)
    return true;
  image_close(image);
  vmlab_fail(error, VMLAB_UNSUPPORTED,
             "this vmlab was stripped of its symbols, so its handlers cannot be found");
  return false;
}

static symbol_list find_symbols(const engine_walk *walk, const char *suffix) {
  const vmlab_engine *engine = walk->audit->engine;
  char *name = format_text("%s_%s_%s_%s", vmlab_engine_model(engine), vmlab_engine_loop(engine),
                           vmlab_engine_decoding(engine), suffix);
  symbol_list found = image_find(walk->image, name);
  free(name);
  return found;
}

static void find_handlers(engine_walk *walk) {
  engine_audit *audit = walk->audit;
  for (size_t opcode = 0; opcode < vmlab_opcode_count(audit->engine); opcode++) {
    const char *name = vmlab_opcode_name(audit->engine, opcode);
    symbol_list found = find_symbols(walk, name);
    if (found.count == 0) {
      word_list_add(&audit->without_symbol, name);
      continue;
    }
    walk->symbols[audit->handler_count] = found;
    audit->handlers[audit->handler_count++] = (handler_audit){
        .name = name, .is_function = found.items[0].range.end > found.items[0].range.start};
  }
}

// Decodes the loop's function and the handlers'. The cold path's function is left out.
static void decode_engine(engine_walk *walk) {
  engine_audit *audit = walk->audit;
  symbol_list loop = find_symbols(walk, "run");
  symbol_list parts = {0};
  for (size_t i = 0; i <= audit->handler_count; i++) {
    symbol_list symbols = i < audit->handler_count ? walk->symbols[i] : loop;
    for (size_t j = 0; j < symbols.count; j++)
      symbol_list_add(&parts, symbols.items[j].range, symbols.items[j].name);
  }
  symbol_list_sort(&parts);
  uint64_t decoded = 0;
  for (size_t i = 0; i < parts.count; i++) {
    address_range range = parts.items[i].range;
    if (range.start < decoded || range.end == range.start)
      continue;
    listing_decode(&walk->code, walk->image, range);
    decoded = range.end;
  }
  free(parts.items);
  for (size_t i = 0; loop.count > 0 && i < walk->code.count; i++) {
    const machine_instruction *instruction = &walk->code.items[i];
    if (range_holds(loop.items[0].range, instruction->address)) {
      audit->loop_jumps += instruction->flow == FLOW_INDIRECT_JUMP;
      audit->loop_calls += has_traits(instruction, TRAIT_INDIRECT_CALL);
    }
  }
}

// The compiler may put a handler's first instructions before its label, in the same block.
static size_t entry_of(const engine_walk *walk, const code_symbol *symbol) {
  size_t entry = listing_find(&walk->code, symbol->range.start);
  if (entry == NO_INSTRUCTION || symbol->range.end > symbol->range.start)
    return entry;
  while (entry > 0 && !walk->marks[entry].is_jump_target &&
         walk->code.items[entry - 1].flow == FLOW_ON &&
         !has_traits(&walk->code.items[entry - 1], TRAIT_PADDING))
    entry--;
  return entry;
}

static void mark_entries(engine_walk *walk) {
  for (size_t i = 0; i < walk->code.count; i++) {
    size_t target = listing_find(&walk->code, walk->code.items[i].target);
    if (target != NO_INSTRUCTION)
      walk->marks[target].is_jump_target = true;
  }
  for (size_t i = 0; i < walk->audit->handler_count; i++) {
    for (size_t j = 0; j < walk->symbols[i].count; j++) {
      size_t entry = entry_of(walk, &walk->symbols[i].items[j]);
      if (entry != NO_INSTRUCTION)
        walk->marks[entry].starts = i + 1;
    }
  }
}

// One search from a handler's entries.
typedef struct {
  size_t handler, number;
  bool enters_others; // it follows unconditional flow into other handlers
  index_list reached;
} search;

static void reach(engine_walk *walk, search *from, size_t index) {
  if (index == NO_INSTRUCTION || walk->marks[index].reached_by == from->number)
    return;
  walk->marks[index].reached_by = from->number;
  from->reached.items = reallocate(from->reached.items, from->reached.count + 1, sizeof(size_t));
  from->reached.items[from->reached.count++] = index;
}

static size_t successors(const engine_walk *walk, const search *from, size_t index,
                         size_t next[2]) {
  size_t count = listing_successors(&walk->code, index, next);
  if (from->enters_others && walk->code.items[index].flow != FLOW_BRANCH)
    return count;
  size_t kept = 0;
  for (size_t i = 0; i < count; i++)
    if (walk->marks[next[i]].starts == 0 || walk->marks[next[i]].starts == from->handler + 1)
      next[kept++] = next[i];
  return kept;
}

static bool leads_to_dispatch(const engine_walk *walk, const search *from, size_t index) {
  control_flow flow = walk->code.items[index].flow;
  if (flow == FLOW_INDIRECT_JUMP || (flow == FLOW_RETURN && walk->handlers_return))
    return true;
  size_t next[2];
  for (size_t n = successors(walk, from, index, next); n-- > 0;)
    if (walk->marks[next[n]].hot_in == from->number)
      return true;
  return false;
}

static index_list search_hot_code(engine_walk *walk, size_t handler, bool enters_others) {
  search from = {handler, ++walk->searches, enters_others, {0}};
  index_list *reached = &from.reached;
  for (size_t i = 0; i < walk->symbols[handler].count; i++)
    reach(walk, &from, entry_of(walk, &walk->symbols[handler].items[i]));
  for (size_t i = 0; i < reached->count; i++) {
    size_t next[2];
    for (size_t n = successors(walk, &from, reached->items[i], next); n-- > 0;)
      reach(walk, &from, next[n]);
  }
  for (bool changed = true; changed;) {
    changed = false;
    for (size_t i = reached->count; i-- > 0;) {
      instruction_marks *marks = &walk->marks[reached->items[i]];
      if (marks->hot_in == from.number || !leads_to_dispatch(walk, &from, reached->items[i]))
        continue;
      marks->hot_in = from.number;
      marks->users++;
      changed = true;
    }
  }
  size_t kept = 0;
  for (size_t i = 0; i < reached->count; i++)
    if (walk->marks[reached->items[i]].hot_in == from.number)
      reached->items[kept++] = reached->items[i];
  reached->count = kept;
  return *reached;
}

// A direct jump to another handler, as for a window's token 0, leaves this one. But a handler with
// no other way on shares the code that it jumps to.
static index_list find_hot_code(engine_walk *walk, size_t handler) {
  index_list hot = search_hot_code(walk, handler, false);
  if (hot.count > 0)
    return hot;
  free(hot.items);
  return search_hot_code(walk, handler, true);
}

static void tally(handler_audit *handler, const machine_instruction *instruction, size_t users) {
  if (has_traits(instruction, TRAIT_PADDING))
    return;
  handler->instructions++;
  handler->bytes += instruction->size;
  handler->sites += instruction->flow == FLOW_INDIRECT_JUMP;
  handler->own_sites += instruction->flow == FLOW_INDIRECT_JUMP && users == 1;
  handler->returns += instruction->flow == FLOW_RETURN;
  handler->stack_accesses += has_traits(instruction, TRAIT_STACK);
  handler->vector_stack_accesses += has_traits(instruction, TRAIT_VECTOR | TRAIT_STACK);
  handler->vector_memory_accesses += has_traits(instruction, TRAIT_VECTOR | TRAIT_MEMORY);
  handler->traits |= instruction->traits;
  if (has_traits(instruction, TRAIT_VECTOR) &&
      !word_list_contains(&handler->mnemonics, instruction->mnemonic))
    word_list_add(&handler->mnemonics, instruction->mnemonic);
}

static void sum_up(const engine_walk *walk) {
  engine_audit *audit = walk->audit;
  for (size_t i = 0; i < audit->handler_count; i++) {
    handler_audit *handler = &audit->handlers[i];
    for (size_t j = 0; j < walk->hot[i].count; j++) {
      size_t index = walk->hot[i].items[j];
      tally(handler, &walk->code.items[index], walk->marks[index].users);
    }
    audit->hot_handlers += handler->instructions > 0;
    audit->instructions += handler->instructions;
    audit->frames += handler_has_frame(handler);
  }
  handler_audit whole = {0};
  for (size_t i = 0; i < walk->code.count; i++)
    if (walk->marks[i].users > 0)
      tally(&whole, &walk->code.items[i], walk->marks[i].users);
  audit->sites = whole.sites + (walk->handlers_return ? audit->loop_calls : 0);
  audit->bytes = whole.bytes;
  audit->stack_accesses = whole.stack_accesses;
  audit->vector_stack_accesses = whole.vector_stack_accesses;
  word_list_free(&whole.mnemonics);
}

engine_audit audit_engine(const code_image *image, const vmlab_engine *engine) {
  size_t opcodes = vmlab_opcode_count(engine);
  engine_audit audit = {.engine = engine, .handlers = allocate(opcodes, sizeof(handler_audit))};
  engine_walk walk = {.image = image,
                      .audit = &audit,
                      .handlers_return = vmlab_engine_claims(engine) & VMLAB_ONE_SHARED_CALL,
                      .symbols = allocate(opcodes, sizeof(symbol_list)),
                      .hot = allocate(opcodes, sizeof(index_list))};
  find_handlers(&walk);
  decode_engine(&walk);
  walk.marks = allocate(walk.code.count, sizeof(instruction_marks));
  mark_entries(&walk);
  for (size_t i = 0; i < audit.handler_count; i++)
    walk.hot[i] = find_hot_code(&walk, i);
  sum_up(&walk);
  audit_check_claims(&audit);
  for (size_t i = 0; i < audit.handler_count; i++)
    free(walk.hot[i].items);
  free(walk.hot);
  free(walk.marks);
  free(walk.symbols);
  listing_free(&walk.code);
  return audit;
}

void engine_audit_free(engine_audit *audit) {
  for (size_t i = 0; i < audit->handler_count; i++)
    word_list_free(&audit->handlers[i].mnemonics);
  free(audit->handlers);
  word_list_free(&audit->without_symbol);
  word_list_free(&audit->problems);
}

#include "bench/audit/binary.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

enum { FEWEST_HANDLERS = 6, FEWEST_TAIL_HANDLERS = 8 };

// A bit for each byte of the file: whether a direct jump lands there. It spans functions, since
// compilers move cold blocks out into functions of their own, which jump back.
typedef struct {
  const code_image *image;
  uint8_t *bits;
} jump_targets;

static size_t file_offset(const code_image *image, uint64_t address) {
  const uint8_t *byte = image_code(image, (address_range){address, address});
  return byte ? (size_t)(byte - (const uint8_t *)image->contents) : 0;
}

static void mark_jump_target(jump_targets *marks, uint64_t address) {
  size_t offset = file_offset(marks->image, address);
  marks->bits[offset / 8] |= 1U << (offset % 8);
}

static bool is_jump_target(const jump_targets *marks, uint64_t address) {
  size_t offset = file_offset(marks->image, address);
  return marks->bits[offset / 8] >> (offset % 8) & 1;
}

// For each instruction, the indirect jump that is fewest branches away.
typedef struct {
  size_t site, distance;
} nearest_site;

static nearest_site *find_nearest_sites(const listing *code) {
  nearest_site *nearest = allocate(code->count, sizeof *nearest);
  for (size_t i = 0; i < code->count; i++)
    nearest[i] = code->items[i].flow == FLOW_INDIRECT_JUMP
                     ? (nearest_site){i, 0}
                     : (nearest_site){NO_INSTRUCTION, SIZE_MAX};
  for (bool changed = true; changed;) {
    changed = false;
    for (size_t i = code->count; i-- > 0;) {
      size_t next[2];
      for (size_t n = listing_successors(code, i, next); n-- > 0;) {
        nearest_site via = nearest[next[n]];
        if (via.site == NO_INSTRUCTION || via.distance + 1 >= nearest[i].distance)
          continue;
        nearest[i] = (nearest_site){via.site, via.distance + 1};
        changed = true;
      }
    }
  }
  return nearest;
}

// Jump tables need not be read: a block that nothing falls or jumps into is entered through one.
static void count_handlers(const listing *code, const jump_targets *marks,
                           function_audit *function) {
  nearest_site *nearest = find_nearest_sites(code);
  size_t *served = allocate(code->count, sizeof *served);
  bool entered = true;
  for (size_t i = 0; i < code->count; i++) {
    const machine_instruction *instruction = &code->items[i];
    entered |= is_jump_target(marks, instruction->address);
    if (has_traits(instruction, TRAIT_PADDING))
      continue;
    size_t site = nearest[i].site;
    if (!entered && site != NO_INSTRUCTION) {
      function->handlers++;
      function->sites += served[site]++ == 0;
      if (served[site] > function->busiest_site)
        function->busiest_site = served[site];
    }
    entered = instruction->flow == FLOW_ON || instruction->flow == FLOW_BRANCH;
  }
  free(served);
  free(nearest);
}

// A virtual call in tail position looks much the same, but steps no program counter.
static bool looks_like_tail_handler(const listing *code) {
  unsigned traits = 0;
  for (size_t i = 0; i < code->count; i++)
    traits |= code->items[i].traits;
  return (traits & TRAIT_ADVANCES) && !(traits & (TRAIT_FRAME | TRAIT_CALL));
}

static loop_shape shape_of(const listing *code, const function_audit *function) {
  if (function->handlers < FEWEST_HANDLERS)
    return function->handlers == 0 && looks_like_tail_handler(code) ? SHAPE_TAIL_CALL : SHAPE_NONE;
  if (function->busiest_site * 4 >= function->handlers * 3)
    return SHAPE_SHARED;
  return function->sites * 2 >= function->handlers ? SHAPE_REPLICATED : SHAPE_PARTLY_MERGED;
}

// The first pass: counts a function's indirect jumps, and marks where its direct ones land.
static function_audit survey(const code_symbol *symbol, jump_targets *marks, binary_audit *audit) {
  function_audit function = {.range = symbol->range};
  function.name = symbol->name ? format_text("%s", symbol->name)
                               : format_text("sub_%" PRIx64, symbol->range.start);
  listing code = {0};
  listing_decode(&code, marks->image, symbol->range);
  bool is_padding = true;
  for (size_t i = 0; i < code.count; i++) {
    function.indirect_jumps += code.items[i].flow == FLOW_INDIRECT_JUMP;
    is_padding &= has_traits(&code.items[i], TRAIT_PADDING);
    audit->undecoded_bytes += has_traits(&code.items[i], TRAIT_UNKNOWN);
    if (code.items[i].target)
      mark_jump_target(marks, code.items[i].target);
  }
  audit->examined += !is_padding;
  listing_free(&code);
  return function;
}

static void classify(function_audit *function, const jump_targets *marks) {
  if (function->indirect_jumps == 0)
    return;
  listing code = {0};
  listing_decode(&code, marks->image, function->range);
  count_handlers(&code, marks, function);
  function->shape = shape_of(&code, function);
  listing_free(&code);
}

static int likeliest_first(const void *left, const void *right) {
  const function_audit *one = left;
  const function_audit *other = right;
  if (one->handlers != other->handlers)
    return one->handlers > other->handlers ? -1 : 1;
  if (one->indirect_jumps != other->indirect_jumps)
    return one->indirect_jumps > other->indirect_jumps ? -1 : 1;
  return one->range.start < other->range.start ? -1 : 1;
}

binary_audit audit_binary(const code_image *image, const char *pattern) {
  binary_audit audit = {.functions = allocate(image->functions.count, sizeof(function_audit))};
  jump_targets marks = {image, allocate((image->size / 8) + 1, 1)};
  for (size_t i = 0; i < image->functions.count; i++) {
    function_audit function = survey(&image->functions.items[i], &marks, &audit);
    if (pattern ? fnmatch(pattern, function.name, 0) == 0 : function.indirect_jumps > 0)
      audit.functions[audit.count++] = function;
    else
      free(function.name);
  }
  for (size_t i = 0; i < audit.count; i++) {
    classify(&audit.functions[i], &marks);
    audit.indirect_jumps += audit.functions[i].indirect_jumps;
    audit.tail_handlers += audit.functions[i].shape == SHAPE_TAIL_CALL;
  }
  free(marks.bits);
  qsort(audit.functions, audit.count, sizeof(function_audit), likeliest_first);
  if (audit.count > 0 && audit.functions[0].shape != SHAPE_TAIL_CALL)
    audit.shape = audit.functions[0].shape;
  if (audit.tail_handlers >= FEWEST_TAIL_HANDLERS &&
      audit.tail_handlers > audit.functions[0].handlers)
    audit.shape = SHAPE_TAIL_CALL;
  return audit;
}

void binary_audit_free(binary_audit *audit) {
  for (size_t i = 0; i < audit->count; i++)
    free(audit->functions[i].name);
  free(audit->functions);
  *audit = (binary_audit){0};
}

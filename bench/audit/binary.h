// Looks for the dispatch loop in a program that we know nothing about.
#ifndef BENCH_AUDIT_BINARY_H
#define BENCH_AUDIT_BINARY_H

#include <jansson.h>

#include "bench/audit/listing.h"

typedef enum {
  SHAPE_NONE,
  SHAPE_SHARED,
  SHAPE_PARTLY_MERGED,
  SHAPE_REPLICATED,
  SHAPE_TAIL_CALL, // a function that looks like one handler of a tail-calling loop
} loop_shape;

typedef struct {
  char *name; // "sub_ADDRESS" where the file has none
  address_range range;
  size_t indirect_jumps;
  size_t handlers;     // blocks that only an indirect jump enters, and that lead to one again
  size_t sites;        // the indirect jumps that handlers lead to
  size_t busiest_site; // the most handlers that lead to one of them
  loop_shape shape;
} function_audit;

typedef struct {
  function_audit *functions; // the likeliest loop first
  size_t count;
  size_t examined, indirect_jumps, tail_handlers, undecoded_bytes;
  loop_shape shape; // of the whole: that of the first function, or SHAPE_TAIL_CALL
} binary_audit;

// Lists the functions that have an indirect jump or, given `pattern`, those whose name matches it.
binary_audit audit_binary(const code_image *image, const char *pattern);
void binary_audit_free(binary_audit *audit);

// binary_print.c
const char *audit_shape_name(loop_shape shape);
// The flags with which `compiler`, as from image_compiler, gives computed goto a site in each
// handler, or else one in all. The caller frees the sentence.
char *audit_advise_flags(const char *compiler, bool replicated);
// What a table of several binaries shows of each.
typedef struct {
  char *title, *function; // the function is NULL unless the loop is within one
  const char *compiler;
  loop_shape shape;
  size_t handlers, sites, busiest_site;
} binary_summary;
binary_summary audit_summarise(const char *title, const code_image *image,
                               const binary_audit *audit);
// Frees the texts in `rows`. An `expected` of SHAPE_NONE expects nothing.
void audit_print_side_by_side(binary_summary *rows, size_t count, loop_shape expected);
// A loop of tail calls is replicated too.
static inline bool audit_meets(loop_shape found, loop_shape expected) {
  return expected == SHAPE_NONE || found == expected ||
         (expected == SHAPE_REPLICATED && found == SHAPE_TAIL_CALL);
}

void audit_print_binary(const char *path, const code_image *image, const binary_audit *audit);
json_t *audit_binary_as_json(const char *path, const code_image *image, const binary_audit *audit);

#endif

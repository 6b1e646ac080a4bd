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

void audit_print_binary(const char *path, const code_image *image, const binary_audit *audit);
json_t *audit_binary_as_json(const char *path, const code_image *image, const binary_audit *audit);

#endif

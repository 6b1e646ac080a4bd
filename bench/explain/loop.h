// The dispatch loop in a trace, and what each of its handlers cost.
#ifndef BENCH_EXPLAIN_LOOP_H
#define BENCH_EXPLAIN_LOOP_H

#include "bench/explain/trace.h"

// ---- tables.c ----

typedef struct {
  uint64_t start;
  bool is_relative; // its entries are offsets from its start, as a compiler makes them for a switch
  uint64_t *targets;
  size_t count;
} jump_table;

typedef struct {
  jump_table *items;
  size_t count;
} jump_tables;

// The arrays of code addresses to which the functions of `object` that ran refer.
jump_tables tables_find(const run_trace *trace, size_t object);
void tables_free(jump_tables *tables);
bool table_holds(const jump_table *table, uint64_t target);

// The opcode of the first entry, from what the code before the jump at `site` takes off the index.
long table_first_opcode(const run_trace *trace, size_t site);

// ---- loop.c ----

typedef enum { LOOP_NONE, LOOP_JUMPS, LOOP_TAIL_CALLS, LOOP_CALLS } loop_kind;

typedef struct {
  loop_kind kind;
  bool *is_site; // for each node: its edges, apart from EDGE_ON, are dispatches
  size_t busiest_site;
  loop_shape shape;        // as the audit sees it
  size_t handlers_in_code; // likewise; 0 if it cannot tell
  size_t sites_in_code;
  jump_table table; // from opcodes to handlers; empty if there is none
  long first_opcode;
} dispatch_loop;

// With a `pattern`, only a function whose name matches can hold the loop, or be its first handler.
dispatch_loop loop_find(const run_trace *trace, const char *pattern);
void loop_free(dispatch_loop *loop);

static inline bool is_dispatch(const dispatch_loop *loop, const trace_edge *edge) {
  return loop->is_site[edge->from] && edge->kind != EDGE_ON;
}

// ---- shares.c ----

typedef struct {
  size_t entry; // its first node
  double runs;
  cost own;     // from its entry up to and with the next dispatch
  cost callees; // of the functions that it calls, without the handlers that those run
} handler_share;

// One for each handler that ran, in the order of their entries.
handler_share *shares_divide(const run_trace *trace, const dispatch_loop *loop, size_t *count);

#endif

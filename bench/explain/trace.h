// What Callgrind counted, as a graph: a node for each instruction that ran, and an edge for each
// way that control took between two of them.
#ifndef BENCH_EXPLAIN_TRACE_H
#define BENCH_EXPLAIN_TRACE_H

#include "bench/audit/binary.h"

enum { COST_INSTRUCTIONS, COST_ICACHE, COST_DCACHE, COST_BRANCHES, COST_KINDS };
extern const char *const cost_names[COST_KINDS + 1]; // as in result files; ends with NULL

typedef struct {
  double of[COST_KINDS];
} cost;

static inline void cost_add(cost *sum, cost more, double factor) {
  for (int kind = 0; kind < COST_KINDS; kind++)
    sum->of[kind] += factor * more.of[kind];
}

// A program or library.
typedef struct {
  char *path;
  code_image image; // empty if it cannot be read, as for code that was made while the program ran
} trace_object;

// An object's index above an address in it.
typedef uint64_t code_place;
enum { ADDRESS_BITS = 48 };
static inline size_t place_object(code_place place) {
  return place >> ADDRESS_BITS;
}
static inline uint64_t place_address(code_place place) {
  return place & (((uint64_t)1 << ADDRESS_BITS) - 1);
}

typedef struct {
  code_place place;
  cost self;
  bool is_indirect;  // a jump or call through a register or memory
  size_t first_edge; // its edges end where those of the next node begin
} trace_node;

typedef enum { EDGE_ON, EDGE_JUMP, EDGE_CALL } edge_kind;

typedef struct {
  uint64_t from, to; // places until the trace is finished, and then indices of nodes
  edge_kind kind;    // to Callgrind, a jump to an exported function is a call
  double count;
  cost inclusive; // of a call, up to its return
} trace_edge;

typedef struct {
  trace_object *objects;
  trace_node *nodes; // in the order of places, with one more at the end
  trace_edge *edges;
  size_t object_count, node_count, edge_count;
  cost total;
} run_trace;

// The flags that make Callgrind write what trace_add_dump reads. They end with NULL.
extern const char *const trace_flags[];

// Start from `{0}`, add each process's file, and finish. `data` is the trace.
void trace_add_dump(void *data, const char *dump);
void trace_finish(run_trace *trace);
void trace_free(run_trace *trace);

static inline const code_image *trace_image(const run_trace *trace, size_t node) {
  return &trace->objects[place_object(trace->nodes[node].place)].image;
}
static inline uint64_t trace_address(const run_trace *trace, size_t node) {
  return place_address(trace->nodes[node].place);
}
// NULL if the node lies in no function that we know.
const code_symbol *trace_function(const run_trace *trace, size_t node);

#define FOR_EACH_EDGE_FROM(trace, node, edge)                                     \
  for (const trace_edge *edge = (trace)->edges + (trace)->nodes[node].first_edge; \
       edge < (trace)->edges + (trace)->nodes[(node) + 1].first_edge; edge++)

#endif

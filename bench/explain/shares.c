// Divides the cost of every instruction among the handlers.
//
// Walk back from a run of an instruction, and you come to the dispatch that led to it. The trace
// has only the count of each edge, so where ways join, the cost goes back along each in proportion.
// That is exact for code that one handler reaches, and for a shared tail without branches. The walk
// is a Markov chain, which is solved by taking its nodes out one by one: iterating would need as
// many rounds as the longest loop in a handler has.
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/explain/loop.h"

typedef struct {
  size_t other;
  double weight;
} link;

typedef struct {
  link *items;
  size_t count, capacity;
} links;

typedef struct {
  links before; // where the walk goes from here
  links after;  // those that have this one before them; the weights are not used
  cost own, callees;
  bool is_open; // it has yet to hand its cost back
} state;

// The states are the trace's nodes, then one for all that no handler led to, then the handlers.
typedef struct {
  state *states;
  size_t outside;
  size_t *slots; // scratch: for each state, one more than its place in a list
} chain;

static void links_add(links *list, size_t other, double weight) {
  if (list->count == list->capacity)
    list->items = reallocate(list->items, list->capacity = (2 * list->count) + 1, sizeof(link));
  list->items[list->count++] = (link){other, weight};
}

// Returns the weight that it had.
static double links_remove(links *list, size_t other) {
  for (link *at = list->items; at < PLACE_IN(list->items, list->count); at++)
    if (at->other == other) {
      double weight = at->weight;
      *at = list->items[--list->count];
      return weight;
    }
  return 0;
}

// Adds each of `more`, times `factor`, to what is before the state `to`. A way from a state to
// itself only delays the walk, and is left out.
static void connect(chain *walk, size_t to, const links *more, double factor) {
  links *before = &walk->states[to].before;
  for (size_t i = 0; i < before->count; i++)
    walk->slots[before->items[i].other] = i + 1;
  for (const link *from = more->items; from < PLACE_IN(more->items, more->count); from++) {
    if (from->other == to)
      continue;
    if (walk->slots[from->other]) {
      before->items[walk->slots[from->other] - 1].weight += factor * from->weight;
      continue;
    }
    links_add(before, from->other, factor * from->weight);
    if (from->other < walk->outside)
      links_add(&walk->states[from->other].after, to, 0);
  }
  for (size_t i = 0; i < before->count; i++)
    walk->slots[before->items[i].other] = 0;
}

static void connect_one(chain *walk, size_t from, size_t to, double count) {
  if (count > 0)
    connect(walk, to, &(links){&(link){from, count}, 1, 1}, 1);
}

static void take_out(chain *walk, size_t index) {
  state *gone = &walk->states[index];
  double sum = 0;
  if (gone->before.count == 0)
    links_add(&gone->before, walk->outside, 1);
  for (size_t i = 0; i < gone->before.count; i++)
    sum += gone->before.items[i].weight;
  for (const link *from = gone->before.items;
       from < PLACE_IN(gone->before.items, gone->before.count); from++) {
    state *heir = &walk->states[from->other];
    cost_add(&heir->own, gone->own, from->weight / sum);
    cost_add(&heir->callees, gone->callees, from->weight / sum);
    links_remove(&heir->after, index);
  }
  for (size_t i = 0; i < gone->after.count; i++) {
    size_t next = gone->after.items[i].other;
    connect(walk, next, &gone->before, links_remove(&walk->states[next].before, index) / sum);
  }
  free(gone->before.items);
  free(gone->after.items);
  *gone = (state){0};
}

// The states that make the fewest new links go first.
static void solve(chain *walk) {
  bool is_open = true;
  for (size_t limit = 1; is_open; limit += 1 + (limit / 2)) {
    is_open = false;
    for (size_t i = 0; i < walk->outside; i++) {
      const state *each = &walk->states[i];
      if (each->is_open && each->before.count * each->after.count <= limit)
        take_out(walk, i);
      is_open |= each->is_open;
    }
  }
}

// ---- From the trace to the chain ----

// For each node, whether a dispatch can follow it before its function returns.
static bool *find_ways_to_loop(const run_trace *trace, const dispatch_loop *loop) {
  bool *leads = memcpy(allocate(trace->node_count, 1), loop->is_site, trace->node_count);
  for (bool changed = true; changed;) {
    changed = false;
    for (size_t i = trace->edge_count; i-- > 0;) {
      const trace_edge *edge = &trace->edges[i];
      changed |= leads[edge->to] && !leads[edge->from];
      leads[edge->from] |= leads[edge->to];
    }
  }
  return leads;
}

// For each node, whether a handler reaches it without a call.
static bool *find_own_code(const run_trace *trace, const dispatch_loop *loop) {
  bool *is_own = allocate(trace->node_count, 1);
  for (bool changed = true; changed;) {
    changed = false;
    for (const trace_edge *edge = trace->edges; edge < PLACE_IN(trace->edges, trace->edge_count);
         edge++) {
      bool follows = is_dispatch(loop, edge) || (is_own[edge->from] && edge->kind != EDGE_CALL);
      changed |= follows && !is_own[edge->to];
      is_own[edge->to] |= follows;
    }
  }
  return is_own;
}

// Callgrind knows what each call cost. But that takes in any handlers that ran beneath it, so a
// function that may run the loop again is walked through like the rest.
static void add_edges(chain *walk, const run_trace *trace, const dispatch_loop *loop,
                      const size_t *handler_at) {
  bool *leads_to_loop = find_ways_to_loop(trace, loop);
  for (const trace_edge *edge = trace->edges; edge < PLACE_IN(trace->edges, trace->edge_count);
       edge++) {
    if (is_dispatch(loop, edge)) {
      connect_one(walk, handler_at[edge->to], edge->to, edge->count);
      if (loop->kind == LOOP_CALLS && edge->from + 1 < trace->node_count) // it returns to the loop
        connect_one(walk, handler_at[edge->to], edge->from + 1, edge->count);
    } else if (edge->kind == EDGE_CALL && !leads_to_loop[edge->to]) {
      cost_add(&walk->states[edge->from].callees, edge->inclusive, 1);
      connect_one(walk, walk->outside, edge->to, edge->count);
    } else if (loop->kind != LOOP_CALLS || !loop->is_site[edge->from]) {
      connect_one(walk, edge->from, edge->to, edge->count);
    }
  }
  free(leads_to_loop);
}

handler_share *shares_divide(const run_trace *trace, const dispatch_loop *loop, size_t *count) {
  size_t nodes = trace->node_count;
  double *runs = allocate(nodes, sizeof *runs);
  size_t *handler_at = allocate(nodes, sizeof *handler_at);
  for (const trace_edge *edge = trace->edges; edge < PLACE_IN(trace->edges, trace->edge_count);
       edge++)
    runs[edge->to] += is_dispatch(loop, edge) ? edge->count : 0;
  *count = 0;
  for (size_t i = 0; i < nodes; i++)
    handler_at[i] = runs[i] > 0 ? nodes + ++*count : nodes;
  chain walk = {allocate(nodes + 1 + *count, sizeof(state)), nodes,
                allocate(nodes + 1 + *count, sizeof(size_t))};
  bool *is_own = find_own_code(trace, loop);
  if (loop->kind == LOOP_CALLS) // so is the loop around the call
    for (size_t i = 0; i < nodes; i++)
      is_own[i] |= trace_function(trace, i) == trace_function(trace, loop->busiest_site);
  for (size_t i = 0; i < nodes; i++) {
    walk.states[i].is_open = true;
    *(is_own[i] ? &walk.states[i].own : &walk.states[i].callees) = trace->nodes[i].self;
  }
  add_edges(&walk, trace, loop, handler_at);
  solve(&walk);
  handler_share *shares = allocate(*count, sizeof *shares);
  for (size_t i = 0, next = 0; i < nodes; i++)
    if (runs[i] > 0)
      shares[next++] = (handler_share){i, runs[i], walk.states[handler_at[i]].own,
                                       walk.states[handler_at[i]].callees};
  free(is_own);
  free(walk.states);
  free(walk.slots);
  free(handler_at);
  free(runs);
  return shares;
}

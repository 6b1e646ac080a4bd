// The audit says which functions look like a dispatch loop, and the trace which of them was busy.
#include "bench/explain/loop.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

// An indirect jump or call that ran.
typedef struct {
  size_t node;
  const code_symbol *function;
  bool is_call;
  bool chosen;
  double runs;
} site;

// The sites of one object.
typedef struct {
  const run_trace *trace;
  const code_image *image;
  site *sites;
  size_t count;
  bool *is_target; // for each node: a chosen site leads to it
  const char *pattern;
} search;

// printf and the loader have loops that look like an interpreter's.
static bool is_system_library(const char *path) {
  return fnmatch("*/libc.so*", path, 0) == 0 || fnmatch("*/libc-[0-9]*.so", path, 0) == 0 ||
         fnmatch("*/ld-linux*", path, 0) == 0 || fnmatch("*/ld-[0-9]*.so", path, 0) == 0;
}

static void find_sites(search *state, size_t object) {
  enum { LONGEST_INSTRUCTION = 15 };
  const run_trace *trace = state->trace;
  state->sites = allocate(trace->node_count, sizeof *state->sites);
  for (size_t node = 0; node < trace->node_count; node++) {
    bool is_here = place_object(trace->nodes[node].place) == object;
    const code_symbol *function =
        is_here && trace->nodes[node].is_indirect ? trace_function(trace, node) : NULL;
    if (!function)
      continue;
    address_range range = {trace_address(trace, node), function->range.end};
    if (range.end - range.start > LONGEST_INSTRUCTION)
      range.end = range.start + LONGEST_INSTRUCTION;
    listing code = {0};
    listing_decode(&code, state->image, range);
    bool is_call = code.count > 0 && has_traits(&code.items[0], TRAIT_INDIRECT_CALL);
    if (is_call || (code.count > 0 && code.items[0].flow == FLOW_INDIRECT_JUMP))
      state->sites[state->count++] =
          (site){node, function, is_call, .runs = trace->nodes[node].self.of[COST_INSTRUCTIONS]};
    listing_free(&code);
  }
}

#define FOR_EACH_SITE(state, each) \
  for (site *each = (state)->sites; each < PLACE_IN((state)->sites, (state)->count); each++)

static bool is_allowed(const search *state, const code_symbol *function) {
  char *name = function->name ? format_text("%s", function->name)
                              : format_text("sub_%" PRIx64, function->range.start);
  bool allowed = !state->pattern || fnmatch(state->pattern, name, 0) == 0;
  free(name);
  return allowed;
}

// How often the site went to an entry of the table.
static double runs_through(const search *state, const site *jump, const jump_table *table) {
  double runs = 0;
  FOR_EACH_EDGE_FROM(state->trace, jump->node, edge)
    if (edge->kind != EDGE_ON && trace_image(state->trace, edge->to) == state->image &&
        table_holds(table, trace_address(state->trace, edge->to)))
      runs += edge->count;
  return runs;
}

// Fills in `is_target`, and returns how many there are.
static size_t mark_targets(search *state) {
  size_t count = 0;
  memset(state->is_target, 0, state->trace->node_count);
  FOR_EACH_SITE(state, each)
    FOR_EACH_EDGE_FROM(state->trace, each->node, edge)
      if (each->chosen && edge->kind != EDGE_ON && !state->is_target[edge->to]) {
        state->is_target[edge->to] = true;
        count++;
      }
  return count;
}

static double chosen_runs(const search *state) {
  double runs = 0;
  FOR_EACH_SITE(state, each)
    runs += each->chosen ? each->runs : 0;
  return runs;
}

// The table that most of the chosen sites' runs went through, if that is half of them.
static const jump_table *busiest_table(const search *state, const jump_tables *tables) {
  const jump_table *best = NULL;
  double most = chosen_runs(state) / 2;
  for (const jump_table *table = tables->items; table < PLACE_IN(tables->items, tables->count);
       table++) {
    double runs = 0;
    FOR_EACH_SITE(state, each)
      runs += each->chosen ? runs_through(state, each, table) : 0;
    if (runs > most || (best && runs == most && table->count > best->count)) {
      best = table;
      most = runs;
    }
  }
  return best;
}

// ---- A loop within one function ----

// A handler may have a switch of its own, whose jump is no dispatch. And a compiler may have moved
// a dispatch out into a function for cold code, or have made a second table for a copy of it.
static void settle_jumps(search *state, const jump_tables *tables, const jump_table *opcodes) {
  FOR_EACH_SITE(state, each) {
    bool is_inner = false, is_copy = false;
    for (size_t i = 0; each->chosen && i < tables->count; i++) {
      bool is_its_table = runs_through(state, each, &tables->items[i]) >= each->runs;
      is_inner |= is_its_table;
      is_copy |= is_its_table && opcodes && tables->items[i].count == opcodes->count;
    }
    if (opcodes)
      each->chosen =
          !each->is_call && (is_copy || 2 * runs_through(state, each, opcodes) > each->runs);
    else
      each->chosen &= !is_inner;
  }
}

// ---- A loop of tail calls ----

static bool starts_function(const run_trace *trace, size_t node) {
  const code_symbol *function = trace_function(trace, node);
  return function && function->range.start == trace_address(trace, node);
}

// The share of the site's runs that went to the start of a function for which `marks` is set.
static double share_to_functions(const search *state, const site *jump, const bool *marks) {
  double runs = 0;
  FOR_EACH_EDGE_FROM(state->trace, jump->node, edge)
    if (edge->kind != EDGE_ON && trace_image(state->trace, edge->to) == state->image &&
        starts_function(state->trace, edge->to) &&
        marks[trace_function(state->trace, edge->to) - state->image->functions.items])
      runs += edge->count;
  return runs / jump->runs;
}

// Handlers are functions that jump to one another. It starts from the jumps to functions that jump
// on in turn, and takes in every site that leads to a handler, or from one to a function like it.
// That includes calls, as at the start and where a handler must regain control. A handler at the
// head of a guest's loop may be reached by such a call alone, which is then a busy one.
static void choose_tail_calls(search *state) {
  const double busy_share = 0.01;
  const code_symbol *functions = state->image->functions.items;
  size_t count = state->image->functions.count;
  bool *any = memset(allocate(count, 1), true, count),
       *goes_on = allocate(count, 1); // it jumps on, or is a handler
  bool *is_handler = allocate(count, 1);
  FOR_EACH_SITE(state, each)
    goes_on[each->function - functions] |=
        !each->is_call && share_to_functions(state, each, any) > 0.5;
  FOR_EACH_SITE(state, each)
    each->chosen = !each->is_call && is_allowed(state, each->function) &&
                   share_to_functions(state, each, goes_on) > 0.5;
  bool *dispatches = allocate(count, 1);
  FOR_EACH_SITE(state, each)
    dispatches[each->function - functions] |= each->chosen;
  double busy_runs = busy_share * chosen_runs(state);
  FOR_EACH_SITE(state, each)
    each->chosen |= each->runs > busy_runs && share_to_functions(state, each, dispatches) > 0.5;
  free(dispatches);
  for (bool grew = true; grew;) {
    grew = false;
    mark_targets(state);
    for (size_t node = 0; node < state->trace->node_count; node++)
      if (state->is_target[node] && trace_image(state->trace, node) == state->image &&
          starts_function(state->trace, node))
        is_handler[trace_function(state->trace, node) - functions] =
            goes_on[trace_function(state->trace, node) - functions] = true;
    FOR_EACH_SITE(state, each)
      goes_on[each->function - functions] |= each->chosen;
    FOR_EACH_SITE(state, each) {
      bool in_handler = is_handler[each->function - functions];
      bool is_known = in_handler || share_to_functions(state, each, is_handler) > 0;
      const bool *fitting = in_handler && !each->is_call ? any : goes_on;
      bool joins = !each->chosen && is_known && share_to_functions(state, each, fitting) > 0.5;
      each->chosen |= joins;
      grew |= joins;
    }
  }
  free(any);
  free(goes_on);
  free(is_handler);
}

// ---- Choosing ----

typedef struct {
  dispatch_loop loop;
  double score;
} finalist;

// A loop is busy and has many targets. `weight` is for how much else speaks for it.
static void consider(search *state, dispatch_loop loop, double weight, finalist *best) {
  enum { FEWEST_THAT_RAN = 3 };
  size_t targets = mark_targets(state);
  double score = weight * chosen_runs(state) * (double)targets;
  if (score <= best->score || (targets < FEWEST_THAT_RAN && !state->pattern))
    return;
  loop.is_site = best->loop.is_site;
  memset(loop.is_site, 0, state->trace->node_count);
  double most = 0;
  FOR_EACH_SITE(state, each) {
    loop.is_site[each->node] = each->chosen;
    if (each->chosen && each->runs > most) {
      most = each->runs;
      loop.busiest_site = each->node;
    }
  }
  *best = (finalist){loop, score};
}

static void consider_object(search *state, finalist *best) {
  enum { FEWEST_HANDLERS = 6 };
  const double audits_choice = 10, mere_call = 0.1;
  binary_audit audit = audit_binary(state->image, NULL);
  for (const function_audit *function = audit.functions;
       function < PLACE_IN(audit.functions, audit.count); function++) {
    if (function->shape == SHAPE_NONE || function->shape == SHAPE_TAIL_CALL)
      continue;
    FOR_EACH_SITE(state, each)
      each->chosen = !each->is_call && each->function->range.start == function->range.start &&
                     is_allowed(state, each->function);
    dispatch_loop loop = {LOOP_JUMPS, .shape = function->shape,
                          .handlers_in_code = function->handlers, .sites_in_code = function->sites};
    consider(state, loop, function == audit.functions ? audits_choice : 1, best);
  }
  choose_tail_calls(state); // the audit sees only the handlers that have no frame
  if (mark_targets(state) >= FEWEST_HANDLERS)
    consider(state, (dispatch_loop){LOOP_TAIL_CALLS, .shape = SHAPE_TAIL_CALL},
             audit.shape == SHAPE_TAIL_CALL ? audits_choice : 1, best);
  FOR_EACH_SITE(state, call) {
    const trace_node *node = &state->trace->nodes[call->node];
    if (!call->is_call || node[1].first_edge - node->first_edge <= FEWEST_HANDLERS ||
        !is_allowed(state, call->function))
      continue;
    FOR_EACH_SITE(state, each)
      each->chosen = each == call;
    consider(state, (dispatch_loop){LOOP_CALLS, .shape = SHAPE_NONE}, mere_call, best);
  }
  binary_audit_free(&audit);
}

static search begin_search(const run_trace *trace, size_t object, const char *pattern) {
  search state = {trace, &trace->objects[object].image, .pattern = pattern};
  state.is_target = allocate(trace->node_count, 1);
  find_sites(&state, object);
  return state;
}

static void end_search(search *state) {
  free(state->sites);
  free(state->is_target);
}

static void read_opcodes(const run_trace *trace, dispatch_loop *loop) {
  size_t object = place_object(trace->nodes[loop->busiest_site].place);
  search state = begin_search(trace, object, NULL);
  FOR_EACH_SITE(&state, each)
    each->chosen = loop->is_site[each->node];
  jump_tables tables = tables_find(trace, object);
  const jump_table *opcodes = busiest_table(&state, &tables);
  if (loop->kind == LOOP_JUMPS)
    settle_jumps(&state, &tables, opcodes);
  double most = 0;
  FOR_EACH_SITE(&state, each) {
    loop->is_site[each->node] = each->chosen;
    loop->busiest_site = each->chosen && each->runs > most ? each->node : loop->busiest_site;
    most = each->chosen && each->runs > most ? each->runs : most;
  }
  if (most == 0)
    loop->kind = LOOP_NONE;
  if (opcodes) {
    loop->table = *opcodes;
    tables.items[opcodes - tables.items].targets = NULL;
    loop->first_opcode = table_first_opcode(trace, loop->busiest_site);
  }
  tables_free(&tables);
  end_search(&state);
}

dispatch_loop loop_find(const run_trace *trace, const char *pattern) {
  finalist best = {.loop.is_site = allocate(trace->node_count, 1)};
  for (size_t object = 0; object < trace->object_count; object++) {
    if (!pattern && is_system_library(trace->objects[object].path))
      continue;
    search state = begin_search(trace, object, pattern);
    if (state.count > 0)
      consider_object(&state, &best);
    end_search(&state);
  }
  if (best.loop.kind != LOOP_NONE)
    read_opcodes(trace, &best.loop);
  return best.loop;
}

void loop_free(dispatch_loop *loop) {
  free(loop->is_site);
  free(loop->table.targets);
  *loop = (dispatch_loop){0};
}

#include "bench/explain/trace.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"

const char *const cost_names[] = {"instructions", "icache_misses", "dcache_misses", "branch_misses",
                                  NULL};
const char *const trace_flags[] = {"--dump-instr=yes",      "--collect-jumps=yes", "--skip-plt=no",
                                   "--compress-strings=no", "--compress-pos=no",   NULL};

// ---- Reading ----

enum { MOST_EVENTS = 24 };
enum { INDIRECT_BRANCHES = COST_KINDS, UNUSED_EVENT };

typedef struct {
  run_trace *trace;
  int meanings[MOST_EVENTS]; // for each column a kind of cost, or one of the above
  size_t object, callee_object;
  trace_edge edge; // one whose origin is on the next line
  bool has_edge;
} dump_reader;

// Arrays double when their length is a power of two.
static void *with_room(void *items, size_t count, size_t size) {
  return (count & (count - 1)) == 0 ? reallocate(items, (2 * count) + 1, size) : items;
}

static void add_edge(run_trace *trace, trace_edge edge) {
  trace->edges = with_room(trace->edges, trace->edge_count, sizeof edge);
  trace->edges[trace->edge_count++] = edge;
}

static size_t find_object(run_trace *trace, const char *line) {
  char *path = format_text("%.*s", (int)strcspn(line, "\n"), line);
  for (size_t i = 0; i < trace->object_count; i++)
    if (strcmp(trace->objects[i].path, path) == 0) {
      free(path);
      return i;
    }
  trace->objects = with_room(trace->objects, trace->object_count, sizeof *trace->objects);
  trace->objects[trace->object_count] = (trace_object){.path = path};
  return trace->object_count++;
}

static void read_events(dump_reader *reader, const char *names) {
  static const struct {
    const char *name;
    int meaning;
  } events[] = {{"Ir", COST_INSTRUCTIONS}, {"I1mr", COST_ICACHE},  {"D1mr", COST_DCACHE},
                {"D1mw", COST_DCACHE},     {"Bcm", COST_BRANCHES}, {"Bim", COST_BRANCHES},
                {"Bi", INDIRECT_BRANCHES}};
  for (size_t column = 0; column < MOST_EVENTS; column++) {
    names += strspn(names, " ");
    size_t length = strcspn(names, " \n");
    reader->meanings[column] = UNUSED_EVENT;
    for (size_t i = 0; i < COUNT_OF(events); i++)
      if (strlen(events[i].name) == length && strncmp(names, events[i].name, length) == 0)
        reader->meanings[column] = events[i].meaning;
    names += length;
  }
}

static code_place read_place(size_t object, const char *text, char **end) {
  return (uint64_t)object << ADDRESS_BITS | place_address(strtoull(text, end, 0));
}

// An address and its counts. After the line of a call, the counts are the callee's.
static void read_costs(dump_reader *reader, const char *line) {
  char *at = NULL;
  trace_node node = {.place = read_place(reader->object, line, &at)};
  for (size_t column = 0; column < MOST_EVENTS && at[0] == ' ' && isdigit((unsigned char)at[1]);
       column++) {
    double count = (double)strtoull(at, &at, 10);
    if (reader->meanings[column] < COST_KINDS)
      node.self.of[reader->meanings[column]] += count;
    node.is_indirect |= reader->meanings[column] == INDIRECT_BRANCHES && count > 0;
  }
  run_trace *trace = reader->trace;
  if (reader->has_edge) {
    reader->edge.from = node.place;
    reader->edge.inclusive = node.self;
    add_edge(trace, reader->edge);
    reader->has_edge = false;
    reader->callee_object = reader->object;
    return;
  }
  trace->nodes = with_room(trace->nodes, trace->node_count, sizeof node);
  trace->nodes[trace->node_count++] = node;
  cost_add(&trace->total, node.self, 1);
}

// "COUNT TARGET", or for a conditional jump "TAKEN/COUNT TARGET".
static void read_edge(dump_reader *reader, edge_kind kind, const char *text) {
  size_t object = kind == EDGE_CALL ? reader->callee_object : reader->object;
  reader->edge = (trace_edge){.to = read_place(object, text + strcspn(text, " \n"), NULL),
                              .kind = kind,
                              .count = (double)strtoull(text, NULL, 10)};
  reader->has_edge = true;
}

static bool begins(const char **line, const char *mark) {
  bool matches = strncmp(*line, mark, strlen(mark)) == 0;
  *line += matches ? strlen(mark) : 0;
  return matches;
}

void trace_add_dump(void *data, const char *dump) {
  dump_reader reader = {.trace = data};
  reader.object = reader.callee_object = find_object(reader.trace, "???");
  for (const char *line = dump; *line; line += strcspn(line, "\n"), line += *line != '\0') {
    if (isdigit((unsigned char)*line))
      read_costs(&reader, line);
    else if (begins(&line, "events:"))
      read_events(&reader, line);
    else if (begins(&line, "ob="))
      reader.object = reader.callee_object = find_object(reader.trace, line);
    else if (begins(&line, "cob="))
      reader.callee_object = find_object(reader.trace, line);
    else if (begins(&line, "calls="))
      read_edge(&reader, EDGE_CALL, line);
    else if (begins(&line, "jump=") || begins(&line, "jcnd="))
      read_edge(&reader, EDGE_JUMP, line);
  }
}

// ---- Finishing ----

static int by_place(const void *left, const void *right) {
  code_place one = ((const trace_node *)left)->place, other = ((const trace_node *)right)->place;
  return (one > other) - (one < other);
}

static int by_ends(const void *left, const void *right) {
  const trace_edge *one = left, *other = right;
  if (one->from != other->from)
    return one->from < other->from ? -1 : 1;
  if (one->to != other->to)
    return one->to < other->to ? -1 : 1;
  return (int)one->kind - (int)other->kind;
}

// An instruction comes once for each function that reached it, each process and each part of a
// file.
static void merge_nodes(run_trace *trace) {
  trace->nodes = reallocate(trace->nodes, trace->node_count + 1, sizeof *trace->nodes);
  qsort(trace->nodes, trace->node_count, sizeof *trace->nodes, by_place);
  size_t count = 0;
  for (size_t i = 0; i < trace->node_count; i++) {
    if (count == 0 || trace->nodes[count - 1].place != trace->nodes[i].place) {
      trace->nodes[count++] = trace->nodes[i];
      continue;
    }
    cost_add(&trace->nodes[count - 1].self, trace->nodes[i].self, 1);
    trace->nodes[count - 1].is_indirect |= trace->nodes[i].is_indirect;
  }
  trace->node_count = count;
}

static bool place_to_index(const run_trace *trace, uint64_t *end) {
  const trace_node *node = bsearch(&(trace_node){.place = *end}, trace->nodes, trace->node_count,
                                   sizeof *node, by_place);
  *end = node ? (uint64_t)(node - trace->nodes) : 0;
  return node != NULL;
}

// Callgrind does not write down that control ran on, or came back from a call. That is what the
// other edges into a node leave unexplained.
static void join_edges_to_nodes(run_trace *trace) {
  enum { LONGEST_INSTRUCTION = 15 };
  trace_edge *read = trace->edges;
  size_t read_count = trace->edge_count;
  trace->edges = NULL;
  trace->edge_count = 0;
  double *arrived = allocate(trace->node_count, sizeof *arrived);
  for (size_t i = 0; i < read_count; i++) {
    if (!place_to_index(trace, &read[i].from) || !place_to_index(trace, &read[i].to))
      continue;
    arrived[read[i].to] += read[i].count;
    add_edge(trace, read[i]);
  }
  for (size_t i = 1; i < trace->node_count; i++) {
    const trace_node *node = &trace->nodes[i];
    double count =
        fmin(node->self.of[COST_INSTRUCTIONS] - arrived[i], node[-1].self.of[COST_INSTRUCTIONS]);
    if (count > 0 && node->place - node[-1].place <= LONGEST_INSTRUCTION)
      add_edge(trace, (trace_edge){i - 1, i, EDGE_ON, .count = count});
  }
  free(arrived);
  free(read);
}

static void merge_edges(run_trace *trace) {
  if (trace->edges)
    qsort(trace->edges, trace->edge_count, sizeof *trace->edges, by_ends);
  size_t count = 0, next = 0;
  for (size_t node = 0; node <= trace->node_count; node++) {
    trace->nodes[node].first_edge = count;
    for (; trace->edges && next < trace->edge_count && trace->edges[next].from == node; next++) {
      const trace_edge *edge = &trace->edges[next];
      if (count == 0 || by_ends(&trace->edges[count - 1], edge) != 0) {
        trace->edges[count++] = *edge;
        continue;
      }
      trace->edges[count - 1].count += edge->count;
      cost_add(&trace->edges[count - 1].inclusive, edge->inclusive, 1);
    }
  }
  trace->edge_count = count;
}

void trace_finish(run_trace *trace) {
  merge_nodes(trace);
  join_edges_to_nodes(trace);
  merge_edges(trace);
  vmlab_error ignored;
  for (trace_object *object = trace->objects;
       object < PLACE_IN(trace->objects, trace->object_count); object++)
    if (object->path[0] == '/' && image_open(object->path, &object->image, &ignored))
      image_relocate(&object->image);
}

const code_symbol *trace_function(const run_trace *trace, size_t node) {
  const code_image *image = trace_image(trace, node);
  size_t index = image_function_at(image, trace_address(trace, node));
  return index < image->functions.count ? &image->functions.items[index] : NULL;
}

void trace_free(run_trace *trace) {
  for (size_t i = 0; i < trace->object_count; i++) {
    free(trace->objects[i].path);
    image_close(&trace->objects[i].image);
  }
  free(trace->objects);
  free(trace->nodes);
  free(trace->edges);
  *trace = (run_trace){0};
}

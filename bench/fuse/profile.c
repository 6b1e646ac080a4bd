#include "bench/fuse/profile.h"

#include <stdlib.h>

#include "bench/base/allocate.h"
#include "bench/results/results.h"

static void count_opcode(void *data, size_t opcode) {
  profile *trace = data;
  trace->pairs[(trace->previous * trace->opcode_count) + opcode]++;
  trace->previous = opcode;
}

void profile_begin(profile *trace, const vmlab_engine *engine, vmlab_instance *instance) {
  size_t count = vmlab_opcode_count(engine);
  *trace = (profile){engine, count, count, allocate((count + 1) * count, sizeof *trace->pairs)};
  vmlab_trace(instance, count_opcode, trace);
}

void profile_free(profile *trace) {
  free(trace->pairs);
}

typedef struct {
  size_t index;
  uint64_t runs;
} tally;

static int hottest_first(const void *left, const void *right) {
  const tally *a = left;
  const tally *b = right;
  if (a->runs != b->runs)
    return a->runs < b->runs ? 1 : -1;
  return a->index < b->index ? -1 : 1;
}

// Those of `runs` that are not zero, hottest first, and then one that is.
static tally *rank(const uint64_t *runs, size_t count) {
  tally *ranked = allocate(count + 1, sizeof *ranked);
  size_t used = 0;
  for (size_t i = 0; i < count; i++)
    if (runs[i] > 0)
      ranked[used++] = (tally){i, runs[i]};
  qsort(ranked, used, sizeof *ranked, hottest_first);
  return ranked;
}

static json_t *list_opcodes(const profile *trace) {
  size_t count = trace->opcode_count;
  uint64_t *runs = allocate(count, sizeof *runs);
  for (size_t previous = 0; previous <= count; previous++)
    for (size_t opcode = 0; opcode < count; opcode++)
      runs[opcode] += trace->pairs[(previous * count) + opcode];
  json_t *list = json_array();
  tally *ranked = rank(runs, count);
  for (const tally *at = ranked; at->runs > 0; at++)
    json_array_append_new(list, json_pack("{ss sI}", "opcode",
                                          vmlab_opcode_name(trace->engine, at->index), "runs",
                                          (json_int_t)at->runs));
  free(ranked);
  free(runs);
  return list;
}

static json_t *list_pairs(const profile *trace) {
  size_t count = trace->opcode_count;
  json_t *list = json_array();
  tally *ranked = rank(trace->pairs, count * count);
  for (const tally *at = ranked; at->runs > 0; at++)
    json_array_append_new(list, json_pack("{s[ss] sI}", "opcodes",
                                          vmlab_opcode_name(trace->engine, at->index / count),
                                          vmlab_opcode_name(trace->engine, at->index % count),
                                          "runs", (json_int_t)at->runs));
  free(ranked);
  return list;
}

// A block also ends where the count changes, as it does after a branch that was sometimes taken.
// The next one then `continues` it: nothing else leads there.
static json_t *list_blocks(const profile *trace, const vmlab_program *program,
                           const vmlab_instance *instance) {
  json_t *list = json_array();
  json_t *opcodes = NULL;
  uint64_t runs = 0;
  size_t count = vmlab_measure(program).instructions;
  for (size_t i = 0; i < count; i++) {
    vmlab_instruction_count instruction = vmlab_count_instruction(instance, i);
    if (instruction.runs > 0 && (instruction.starts_block || instruction.runs != runs)) {
      opcodes = json_array();
      bool continues = runs > 0 && !instruction.starts_block;
      json_array_append_new(list, json_pack("{so sI sb}", "opcodes", opcodes, "runs",
                                            (json_int_t)instruction.runs, "continues", continues));
    }
    runs = instruction.runs;
    if (runs > 0)
      json_array_append_new(opcodes,
                            json_string(vmlab_opcode_name(trace->engine, instruction.opcode)));
  }
  return list;
}

static json_t *list_fillers(const profile *trace) {
  json_t *list = json_array();
  for (size_t opcode = 0; opcode < trace->opcode_count; opcode++)
    if (vmlab_opcode_has_filler(trace->engine, opcode))
      json_array_append_new(list, json_string(vmlab_opcode_name(trace->engine, opcode)));
  return list;
}

json_t *profile_to_json(const profile *trace, const vmlab_program *program,
                        const vmlab_instance *instance) {
  json_t *report = json_pack("{ss}", "engine", vmlab_engine_name(trace->engine));
  results_set_counts(report, vmlab_count(instance));
  json_object_set_new(report, "opcodes", list_opcodes(trace));
  json_object_set_new(report, "pairs", list_pairs(trace));
  json_object_set_new(report, "blocks", list_blocks(trace, program, instance));
  json_object_set_new(report, "fillers", list_fillers(trace));
  return report;
}

static void print_hottest(const char *title, const json_t *list, size_t top, double dispatches) {
  printf("\n%14s %7s %7s  %s\n", "runs", "share", "so far", title);
  double so_far = 0;
  for (size_t i = 0; i < top && i < json_array_size(list); i++) {
    const json_t *item = json_array_get(list, i);
    const json_t *pair = json_object_get(item, "opcodes");
    double runs = results_number(item, "runs");
    so_far += runs;
    printf("%14.0f %6.1f%% %6.1f%%  ", runs, 100 * runs / dispatches, 100 * so_far / dispatches);
    if (pair)
      printf("%s, %s\n", json_string_value(json_array_get(pair, 0)),
             json_string_value(json_array_get(pair, 1)));
    else
      puts(json_string_value(json_object_get(item, "opcode")));
  }
}

void profile_print(const json_t *report, size_t top) {
  double dispatches = results_number(report, "dispatches");
  const json_t *opcodes = json_object_get(report, "opcodes");
  printf("%s: %.0f dispatches of %zu opcodes\n",
         json_string_value(json_object_get(report, "engine")), dispatches,
         json_array_size(opcodes));
  if (dispatches == 0)
    return;
  printf("For each dispatch: %.3f frame accesses, %.3f spills, %.3f prefixes, %.3f paddings\n",
         results_number(report, "frame_accesses") / dispatches,
         results_number(report, "spills") / dispatches,
         results_number(report, "prefixes") / dispatches,
         results_number(report, "padding") / dispatches);
  if (json_object_get(report, "factoring"))
    printf("Entering and leaving subroutines took %.3f more for each\n",
           results_number(report, "factoring") / dispatches);
  print_hottest("opcode", opcodes, top, dispatches);
  print_hottest("pair", json_object_get(report, "pairs"), top, dispatches);
}

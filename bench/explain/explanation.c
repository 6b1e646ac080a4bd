#include "bench/explain/explanation.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/explain/counting.h"

// ---- Running ----

// False with the cause in `problem`.
static bool run_traced(const explained_command *subject, const char *folder, run_trace *trace,
                       explanation *made, vmlab_error *error) {
  word_list words = {0};
  simulation_add_tracing_launcher(&words, folder, trace_flags);
  for (char *const *word = subject->run.words; *word; word++)
    word_list_add(&words, *word);
  process_options options = subject->run;
  options.words = words.items;
  options.digests_output = options.awaits_descendants = true;
  process_result result;
  bool ran = process_run(&options, &result, error);
  word_list_free(&words);
  if (!ran)
    return false;
  char problem[sizeof error->message] = "";
  if (result.exit_code != subject->status || result.timed_out)
    process_describe(&result, problem, sizeof problem);
  made->output_digest = result.output_digest;
  if (!result.timed_out)
    simulation_read_images(folder, trace_add_dump, trace, problem, sizeof problem);
  process_result_free(&result);
  return !*problem || !vmlab_fail(error, VMLAB_MISUSE, "%s %s", subject->run.words[0], problem);
}

// ---- Parts ----

static char *library_of(const run_trace *trace, size_t node) {
  const char *path = trace->objects[place_object(trace->nodes[node].place)].path;
  const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
  const char *suffix = strstr(name, ".so");
  return suffix && strchr(".", suffix[3]) ? format_text("%.*s", (int)(suffix - name), name) : NULL;
}

static uint64_t fingerprint_of(const code_image *image, address_range range) {
  listing code = {0};
  listing_decode(&code, image, range);
  uint64_t digest = 0;
  for (const machine_instruction *at = code.items; at < PLACE_IN(code.items, code.count); at++)
    if (!has_traits(at, TRAIT_PADDING))
      digest = XXH3_64bits_withSeed(at->mnemonic, strlen(at->mnemonic), digest);
  listing_free(&code);
  return digest;
}

// The parts that a compiler splits off, such as f.cold and f.isra.0, count as the function.
static explained_part *function_part(const run_trace *trace, size_t node, explained_parts *parts) {
  const code_symbol *function = trace_function(trace, node);
  explained_part part = {.library = library_of(trace, node)};
  if (!function)
    part.name = format_text("(stubs and generated code)");
  else if (function->name)
    part.name = format_text("%.*s", 1 + (int)strcspn(function->name + 1, "."), function->name);
  for (explained_part *other = parts->items;
       part.name && other < PLACE_IN(parts->items, parts->count); other++)
    if (other->name && strcmp(other->name, part.name) == 0 &&
        strcmp(other->library ? other->library : "", part.library ? part.library : "") == 0) {
      free(part.name);
      free(part.library);
      return other;
    }
  if (function) {
    part.address = function->range.start;
    part.fingerprint = part.name ? 0 : fingerprint_of(trace_image(trace, node), function->range);
  }
  parts->items = reallocate(parts->items, parts->count + 1, sizeof part);
  parts->items[parts->count] = part;
  return &parts->items[parts->count++];
}

static explained_parts sum_functions(const run_trace *trace, const dispatch_loop *loop) {
  explained_parts parts = {allocate(1, sizeof(explained_part)), 0};
  explained_part *part = NULL;
  for (size_t node = 0; node < trace->node_count; node++) {
    const code_symbol *function = trace_function(trace, node);
    if (!part || function != trace_function(trace, node - 1))
      part = function_part(trace, node, &parts);
    if (function && function->range.start == trace_address(trace, node) &&
        !(function->name && fnmatch("*.cold*", function->name, 0) == 0))
      part->runs += trace->nodes[node].self.of[COST_INSTRUCTIONS];
    cost_add(&part->own, trace->nodes[node].self, 1);
    part->with_callees = part->own;
    part->holds_loop |=
        loop->kind != LOOP_NONE && loop->kind != LOOP_TAIL_CALLS && node == loop->busiest_site;
  }
  return parts;
}

static explained_part handler_part(const run_trace *trace, const dispatch_loop *loop,
                                   const handler_share *share) {
  explained_part part = {.library = library_of(trace, share->entry),
                         .address = trace_address(trace, share->entry),
                         .opcodes = allocate(loop->table.count, sizeof(long)),
                         .runs = share->runs,
                         .own = share->own,
                         .with_callees = share->own};
  cost_add(&part.with_callees, share->callees, 1);
  for (size_t i = 0; i < loop->table.count; i++)
    if (loop->table.targets[i] == part.address)
      part.opcodes[part.opcode_count++] = loop->first_opcode + (long)i;
  const code_symbol *function = trace_function(trace, share->entry);
  if (function && function->range.start == part.address)
    part.fingerprint = fingerprint_of(trace_image(trace, share->entry), function->range);
  return part;
}

static int by_opcode(const void *left, const void *right) {
  const explained_part *one = left, *other = right;
  long opcode = one->opcode_count ? one->opcodes[0] : LONG_MAX;
  long other_opcode = other->opcode_count ? other->opcodes[0] : LONG_MAX;
  if (opcode != other_opcode)
    return opcode < other_opcode ? -1 : 1;
  return (one->address > other->address) - (one->address < other->address);
}

static void describe_loop(const run_trace *trace, const dispatch_loop *loop, explanation *made) {
  const code_image *image = trace_image(trace, loop->busiest_site);
  made->kind = loop->kind;
  made->shape = loop->shape;
  made->loop_file =
      format_text("%s", trace->objects[place_object(trace->nodes[loop->busiest_site].place)].path);
  made->compiler = image_compiler(image);
  made->sites_in_code = loop->sites_in_code;
  made->handlers_in_code = loop->handlers_in_code;
  made->table_entries = loop->table.count;
  made->first_opcode = loop->first_opcode;
  made->is_switch = loop->table.is_relative;
  for (size_t node = 0; node < trace->node_count; node++)
    made->sites_run += loop->is_site[node];
  for (size_t i = 0; i < made->functions.count; i++)
    if (made->functions.items[i].holds_loop)
      made->loop_function = part_title(&made->functions.items[i]);
  handler_share *shares = shares_divide(trace, loop, &made->handlers.count);
  made->handlers.items = allocate(made->handlers.count, sizeof(explained_part));
  for (size_t i = 0; i < made->handlers.count; i++) {
    explained_part *part = &made->handlers.items[i];
    *part = handler_part(trace, loop, &shares[i]);
    made->dispatches += part->runs;
    cost_add(&made->in_handlers, part->own, 1);
    cost_add(&made->beneath_handlers, part->with_callees, 1);
  }
  // A loop may call handlers in other files, whose addresses mean nothing in this one.
  for (size_t first = 0, end = 0; first < made->handlers.count; first = end) {
    const code_image *home = trace_image(trace, shares[first].entry);
    while (end < made->handlers.count && trace_image(trace, shares[end].entry) == home)
      end++;
    names_find(home, &(explained_parts){made->handlers.items + first, end - first});
  }
  qsort(made->handlers.items, made->handlers.count, sizeof(explained_part), by_opcode);
  free(shares);
}

bool explanation_make(const explained_command *subject, const char *pattern, explanation *made,
                      vmlab_error *error) {
  word_list words = {0};
  for (char *const *word = subject->run.words; *word; word++)
    word_list_add(&words, *word);
  *made = (explanation){.command = process_join(&words)};
  word_list_free(&words);
  if (subject->prepare && !subject->prepare(subject->prepare_data))
    return !vmlab_fail(error, VMLAB_MISUSE, "the preparation for %s failed", made->command);
  char *scratch = files_make_scratch(error);
  char *folder = scratch ? format_text("%s/run", scratch) : NULL;
  run_trace trace = {0};
  bool ran = folder && simulation_prepare_launcher(folder, error) &&
             run_traced(subject, folder, &trace, made, error);
  free(folder);
  files_remove_scratch(scratch);
  if (ran) {
    trace_finish(&trace);
    dispatch_loop loop = loop_find(&trace, pattern);
    made->total = trace.total;
    made->functions = sum_functions(&trace, &loop);
    if (loop.kind != LOOP_NONE)
      describe_loop(&trace, &loop, made);
    loop_free(&loop);
  }
  trace_free(&trace);
  return ran;
}

static void parts_free(explained_parts *parts) {
  for (size_t i = 0; i < parts->count; i++) {
    free(parts->items[i].name);
    free(parts->items[i].source);
    free(parts->items[i].library);
    free(parts->items[i].opcodes);
  }
  free(parts->items);
}

void explanation_free(explanation *made) {
  parts_free(&made->handlers);
  parts_free(&made->functions);
  free(made->command);
  free(made->loop_file);
  free(made->loop_function);
  *made = (explanation){0};
}

char *part_title(const explained_part *part) {
  if (part->name || part->source)
    return format_text("%s", part->name ? part->name : part->source);
  if (part->opcode_count == 0)
    return format_text("sub_%" PRIx64, part->address);
  return format_text("opcode %ld", part->opcodes[0]);
}

// What `vmlab audit --binary` prints.
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/audit/binary.h"
#include "bench/base/allocate.h"
#include "bench/page/page.h"
#include "bench/results/results.h"

static const char *const shape_names[] = {"none", "shared", "partly merged", "replicated",
                                          "tail call"};

const char *audit_shape_name(loop_shape shape) {
  return shape_names[shape];
}

char *audit_advise_flags(const char *compiler, bool replicated) {
  const char *gcc = replicated ? "-fno-crossjumping -fno-gcse -fno-tree-tail-merge --param "
                                 "max-goto-duplication-insns=100"
                               : "--param max-goto-duplication-insns=0";
  const char *clang = replicated ? "-mllvm -simplifycfg-sink-common=false -mllvm "
                                   "-tail-dup-pred-size=5000 -mllvm -tail-dup-succ-size=5000"
                                 : "-mllvm -tail-dup-pred-size=1 -mllvm -tail-dup-succ-size=1";
  const char *aim = replicated ? "To give each computed goto its own jump" : "To keep one jump";
  if (!compiler)
    return format_text("%s, build the loop with %s under GCC, or with %s under clang 19 or newer.",
                       aim, gcc, clang);
  bool is_gcc = strcmp(compiler, "gcc") == 0;
  return format_text("%s, build the loop with %s (for %s).", aim, is_gcc ? gcc : clang,
                     is_gcc ? "GCC" : "clang 19 or newer");
}

static json_t *function_as_json(const function_audit *function) {
  return json_pack("{so sI sI sI sI sI sI ss}", "name", results_text(function->name), "address",
                   (json_int_t)function->range.start, "bytes",
                   (json_int_t)(function->range.end - function->range.start), "indirect_jumps",
                   (json_int_t)function->indirect_jumps, "handlers", (json_int_t)function->handlers,
                   "dispatch_sites", (json_int_t)function->sites, "busiest_site",
                   (json_int_t)function->busiest_site, "loop", shape_names[function->shape]);
}

json_t *audit_binary_as_json(const char *path, const code_image *image, const binary_audit *audit) {
  json_t *functions = json_array();
  for (size_t i = 0; i < audit->count; i++)
    json_array_append_new(functions, function_as_json(&audit->functions[i]));
  return json_pack("{so sb ss? ss sI sI so}", "file", results_text(path), "stripped",
                   image->stripped, "compiler", image_compiler(image), "loop",
                   shape_names[audit->shape], "indirect_jumps", (json_int_t)audit->indirect_jumps,
                   "undecoded_bytes", (json_int_t)audit->undecoded_bytes, "functions", functions);
}

static void print_conclusion(const binary_audit *audit) {
  const function_audit *loop = &audit->functions[0];
  if (audit->shape == SHAPE_NONE)
    puts("No dispatch loop was found. One that calls through pointers, or compares opcodes one by "
         "one, does not show.");
  else if (audit->shape == SHAPE_TAIL_CALL)
    printf("The loop looks replicated, by tail calls: %zu frameless functions each step a register "
           "and jump on.\n",
           audit->tail_handlers);
  else
    printf("The likeliest loop, in %s, looks %s: %zu handlers lead to %zu dispatch site%s, and the "
           "busiest "
           "serves %zu.\n",
           loop->name, shape_names[loop->shape], loop->handlers, loop->sites,
           loop->sites == 1 ? "" : "s", loop->busiest_site);
}

void audit_print_binary(const char *path, const code_image *image, const binary_audit *audit) {
  printf("%s: %zu functions%s; the %zu below have %zu indirect jumps.\n", path, audit->examined,
         image->stripped ? ", stripped" : "", audit->count, audit->indirect_jumps);
  if (audit->undecoded_bytes)
    printf("%zu bytes could not be decoded, so jumps near them may be miscounted.\n",
           audit->undecoded_bytes);
  print_conclusion(audit);
  if (audit->count)
    printf("\n%10s %8s %6s %9s %6s %8s  %-14s %s\n", "address", "bytes", "jumps", "handlers",
           "sites", "busiest", "looks", "function");
  for (size_t i = 0; i < audit->count; i++) {
    const function_audit *function = &audit->functions[i];
    printf("%10" PRIx64 " %8" PRIu64 " %6zu %9zu %6zu %8zu  %-14s %s\n", function->range.start,
           function->range.end - function->range.start, function->indirect_jumps,
           function->handlers, function->sites, function->busiest_site,
           function->shape == SHAPE_NONE ? "-" : shape_names[function->shape], function->name);
  }
}

binary_summary audit_summarise(const char *title, const code_image *image,
                               const binary_audit *audit) {
  binary_summary row = {format_text("%s", title), .compiler = image_compiler(image),
                        .shape = audit->shape};
  if (audit->shape == SHAPE_TAIL_CALL) {
    row.handlers = row.sites = audit->tail_handlers;
    row.busiest_site = 1;
  } else if (audit->shape != SHAPE_NONE) {
    row.function = format_text("%s", audit->functions[0].name);
    row.handlers = audit->functions[0].handlers;
    row.sites = audit->functions[0].sites;
    row.busiest_site = audit->functions[0].busiest_site;
  }
  return row;
}

static void add_failure(word_list *sentences, const binary_summary *row, loop_shape expected) {
  if (row->shape == SHAPE_NONE) {
    word_list_addf(sentences, "%s has no dispatch loop that the audit can see.", row->title);
    return;
  }
  char *advice = row->shape == SHAPE_TAIL_CALL
                     ? format_text("That comes from its source, not from a flag.")
                     : audit_advise_flags(row->compiler, expected == SHAPE_REPLICATED);
  word_list_addf(sentences, "%s looks %s, not %s. %s", row->title, shape_names[row->shape],
                 shape_names[expected], advice);
  free(advice);
}

void audit_print_side_by_side(binary_summary *rows, size_t count, loop_shape expected) {
  grid table = {0};
  word_list failures = {0};
  GRID_TITLES(&table, "file", "compiler", "function", "handlers", "sites", "busiest", "looks",
              expected == SHAPE_NONE ? NULL : "audit");
  for (binary_summary *row = rows; row < rows + count; row++) {
    grid_text(&table, "%s", row->title);
    grid_text(&table, "%s", row->compiler ? row->compiler : "-");
    grid_text(&table, "%s", row->function ? row->function : "-");
    const size_t figures[] = {row->handlers, row->sites, row->busiest_site};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
      grid_number(&table, row->shape == SHAPE_NONE ? NAN : (double)figures[i], 0);
    grid_text(&table, "%s", shape_names[row->shape]);
    if (expected != SHAPE_NONE)
      grid_text(&table, "%s", audit_meets(row->shape, expected) ? "passed" : "FAILED");
    if (!audit_meets(row->shape, expected))
      add_failure(&failures, row, expected);
    free(row->title);
    free(row->function);
  }
  page sheet = {&style_text, .out = stdout};
  page_table(&sheet, &table);
  page_sentences(&sheet, PROSE_WARNING, &failures);
}

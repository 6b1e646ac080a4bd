// What `vmlab audit --binary` prints.
#include <inttypes.h>
#include <stdio.h>

#include "bench/audit/binary.h"
#include "bench/results/results.h"

static const char *const shape_names[] = {"none", "shared", "partly merged", "replicated",
                                          "tail call"};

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
  return json_pack("{so sb ss sI sI so}", "file", results_text(path), "stripped", image->stripped,
                   "loop", shape_names[audit->shape], "indirect_jumps",
                   (json_int_t)audit->indirect_jumps, "undecoded_bytes",
                   (json_int_t)audit->undecoded_bytes, "functions", functions);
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

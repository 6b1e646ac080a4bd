// The audit of engines as a table, as JSON, and as part of a result file.
#include <stdio.h>

#include "bench/audit/engine.h"
#include "bench/base/message.h"
#include "bench/results/results.h"

static double instructions_a_handler(const engine_audit *audit) {
  return (double)audit->instructions / (double)audit->hot_handlers;
}

static json_t *handlers_as_json(const engine_audit *audit) {
  json_t *handlers = json_object();
  for (size_t i = 0; i < audit->handler_count; i++) {
    const handler_audit *handler = &audit->handlers[i];
    json_object_set_new(handlers, handler->name,
                        json_pack("{si si si si sb si si}", "dispatch_sites", (int)handler->sites,
                                  "own_sites", (int)handler->own_sites, "bytes",
                                  (int)handler->bytes, "instructions", (int)handler->instructions,
                                  "frame", handler_has_frame(handler), "stack_accesses",
                                  (int)handler->stack_accesses, "vector_stack_accesses",
                                  (int)handler->vector_stack_accesses));
  }
  return handlers;
}

json_t *audit_as_json(const engine_audit *audit, bool with_handlers) {
  json_t *problems = json_array();
  for (size_t i = 0; i < audit->problems.count; i++)
    json_array_append_new(problems, json_string(audit->problems.items[i]));
  json_t *object = json_pack(
      "{sb so si si si si si si}", "passed", audit->problems.count == 0, "problems", problems,
      "handlers", (int)audit->hot_handlers, "dispatch_sites", (int)audit->sites, "handler_bytes",
      (int)audit->bytes, "frames", (int)audit->frames, "stack_accesses", (int)audit->stack_accesses,
      "vector_stack_accesses", (int)audit->vector_stack_accesses);
  results_set_number(object, "instructions_a_handler", instructions_a_handler(audit));
  if (with_handlers)
    json_object_set_new(object, "each_handler", handlers_as_json(audit));
  return object;
}

static void print_handlers(const engine_audit *audit) {
  for (size_t i = 0; i < audit->handler_count; i++) {
    const handler_audit *handler = &audit->handlers[i];
    printf("  %-33s %6zu %7zu %13zu %7d %7zu %7zu  %s\n", handler->name, handler->sites,
           handler->bytes, handler->instructions, handler_has_frame(handler),
           handler->stack_accesses, handler->vector_stack_accesses,
           handler->instructions ? "" : "cold");
  }
}

void audit_print_engines(const engine_audit *audits, size_t count, bool with_handlers) {
  printf("%-26s %8s %6s %7s %13s %7s %15s\n", "", "hot", "", "handler", "instructions", "stack",
         "stack accesses");
  printf("%-26s %8s %6s %7s %13s %7s %7s %7s\n", "engine", "handlers", "sites", "bytes",
         "a handler", "frames", "all", "vector");
  size_t failed = 0;
  for (const engine_audit *audit = audits; audit < audits + count; audit++) {
    bool passed = audit->problems.count == 0;
    failed += !passed;
    printf("%-26s %8zu %6zu %7zu %13.1f %7zu %7zu %7zu  %s%s%s\n", vmlab_engine_name(audit->engine),
           audit->hot_handlers, audit->sites, audit->bytes, instructions_a_handler(audit),
           audit->frames, audit->stack_accesses, audit->vector_stack_accesses,
           colour_code(stdout, passed ? COLOUR_GREEN : COLOUR_RED), passed ? "ok" : "FAILED",
           colour_code(stdout, COLOUR_PLAIN));
    for (size_t i = 0; i < audit->problems.count; i++)
      printf("  %s\n", audit->problems.items[i]);
    if (with_handlers)
      print_handlers(audit);
  }
  printf("\n%zu of %zu engines are what their names say.\n", count - failed, count);
}

json_t *audit_for_results(const engine_list *engines, word_list *notes) {
  json_t *audits = json_object();
  code_image image;
  vmlab_error error;
  if (!audit_open_self(&image, &error)) {
    word_list_addf(notes, "The engines were not audited: %s.", error.message);
    return audits;
  }
  for (size_t i = 0; i < engines->count; i++) {
    const char *name = vmlab_engine_name(engines->items[i]);
    engine_audit audit = audit_engine(&image, engines->items[i]);
    if (audit.problems.count > 0)
      word_list_addf(notes, "%s fails the audit, and is not what its name says: %s.", name,
                     audit.problems.items[0]);
    json_object_set_new(audits, name, audit_as_json(&audit, false));
    engine_audit_free(&audit);
  }
  image_close(&image);
  return audits;
}

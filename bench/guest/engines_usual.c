// The engines that `bench` measures unless it is told which. docs/measuring.md gives the reasons.
#include <fnmatch.h>
#include <string.h>

#include "bench/guest/engines.h"
#include "vm/include/vmlab_inspect.h"

// Shows every model, at its smallest and its fastest.
#define EVERY_MODEL "*/musttail/@(table|direct)"

static const char *const usual_patterns[] = {
    "@(reg3|stack|sse|avx)/@(switch|goto|musttail)/*",
    "@(reg3|stack|sse|avx)/*/direct", // shows every other loop
    EVERY_MODEL,
};

static bool is_usual(const vmlab_engine *engine) {
  for (size_t i = 0; i < COUNT_OF(usual_patterns); i++)
    if (fnmatch(usual_patterns[i], vmlab_engine_name(engine), FNM_EXTMATCH) == 0)
      return true;
  const vmlab_engine *best = vmlab_engine_default_for(vmlab_engine_language(engine));
  return engines_share(engine, best, AXIS_MODEL) && engines_are_neighbours(engine, best);
}

void engines_keep_usual(engine_list *list) {
  size_t kept = 0;
  for (size_t i = 0; i < list->count; i++)
    if (is_usual(list->items[i]))
      list->items[kept++] = list->items[i];
  list->count = kept;
}

size_t engines_fusion_count(const vmlab_engine *engine) {
  size_t count = 0;
  for (size_t opcode = 0; opcode < vmlab_opcode_count(engine); opcode++)
    count += strstr(vmlab_opcode_name(engine, opcode), "__") != NULL;
  return count;
}

bool engines_has_unfused_twin(const vmlab_engine *engine) {
  return fnmatch(EVERY_MODEL, vmlab_engine_name(engine), FNM_EXTMATCH) == 0 &&
         engines_fusion_count(engine) > 0;
}

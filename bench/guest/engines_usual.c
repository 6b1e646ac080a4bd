// The engines that `bench` measures unless it is told which. docs/measuring.md gives the reasons.
#include <fnmatch.h>

#include "bench/guest/engines.h"

static const char *const usual_patterns[] = {
    "@(reg3|stack|sse|avx)/@(switch|goto|musttail)/*",
    "@(reg3|stack|sse|avx)/*/direct", // shows every other loop
    "*/musttail/@(table|direct)",     // shows every other model, at its smallest and its fastest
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

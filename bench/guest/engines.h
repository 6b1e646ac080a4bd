// Turns the user's -e patterns into engines.
#ifndef BENCH_GUEST_ENGINES_H
#define BENCH_GUEST_ENGINES_H

#include "bench/base/allocate.h"
#include "vm/include/vmlab.h"

typedef enum { AXIS_MODEL, AXIS_LOOP, AXIS_DECODING, AXIS_COUNT } engine_axis;

extern const char *const engine_axis_names[AXIS_COUNT];

// Whether two engines make the same choice on `axis`.
bool engines_share(const vmlab_engine *one, const vmlab_engine *other, engine_axis axis);

// Whether they differ in one part at most.
bool engines_are_neighbours(const vmlab_engine *one, const vmlab_engine *other);

// Whether --factor changes its programs: it has a window, and runs WebAssembly.
bool engines_can_factor(const vmlab_engine *engine);

typedef struct {
  const vmlab_engine **items;
  size_t count;
} engine_list;

// The engines that match any pattern, in the registry's order; no pattern means all. A pattern
// that matches nothing gives false, after a message that lists the choices.
bool engines_select(const word_list *patterns, engine_list *selected);
bool engines_match_any(const char *pattern); // false for NULL
void engine_list_free(engine_list *list);

// The same among the engines that run `language`. A pattern that matches only others is an error.
bool engines_select_language(const word_list *patterns, vmlab_language language,
                             engine_list *selected);

// The one engine of `language` that `pattern` matches, or its default for NULL. NULL after a
// message.
const vmlab_engine *engines_select_one(const char *pattern, vmlab_language language);

// A new list of those that run `language`.
engine_list engines_of_language(const engine_list *list, vmlab_language language);

// Keeps `centre` and the engines that differ from it in one part: the fewest that show every axis.
void engines_keep_neighbours(engine_list *list, const vmlab_engine *centre);

// Keeps those that `bench` measures by default. In engines_usual.c.
void engines_keep_usual(engine_list *list);
// Whether it then measures this one without superinstructions too.
bool engines_has_unfused_twin(const vmlab_engine *engine);
size_t engines_fusion_count(const vmlab_engine *engine);

#endif

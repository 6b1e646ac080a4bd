#include "bench/guest/engines.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/base/suggest.h"
#include "vm/include/vmlab_inspect.h"

// "sse" and "sse/goto" stand for all the engines beneath them.
static bool matches(const char *pattern, const vmlab_engine *engine) {
  return fnmatch(pattern, vmlab_engine_name(engine), FNM_LEADING_DIR) == 0;
}

const char *const engine_axis_names[AXIS_COUNT] = {"model", "loop", "decoding"};

static const char *(*const part_of[AXIS_COUNT])(const vmlab_engine *) = {
    vmlab_engine_model, vmlab_engine_loop, vmlab_engine_decoding};

bool engines_share(const vmlab_engine *one, const vmlab_engine *other, engine_axis axis) {
  return strcmp(part_of[axis](one), part_of[axis](other)) == 0;
}

bool engines_can_factor(const vmlab_engine *engine) {
  return vmlab_engine_language(engine) == VMLAB_WEBASSEMBLY &&
         strncmp(vmlab_engine_decoding(engine), "window", strlen("window")) == 0;
}

bool engines_are_neighbours(const vmlab_engine *one, const vmlab_engine *other) {
  int differences = 0;
  for (engine_axis axis = 0; axis < AXIS_COUNT; axis++)
    differences += !engines_share(one, other, axis);
  return differences <= 1;
}

void engines_keep_neighbours(engine_list *list, const vmlab_engine *centre) {
  size_t kept = 0;
  for (size_t i = 0; i < list->count; i++)
    if (engines_are_neighbours(list->items[i], centre))
      list->items[kept++] = list->items[i];
  list->count = kept;
}

engine_list engines_of_language(const engine_list *list, vmlab_language language) {
  engine_list found = {.items = (const vmlab_engine **)allocate(list->count, sizeof(void *))};
  for (size_t i = 0; i < list->count; i++)
    if (vmlab_engine_language(list->items[i]) == language)
      found.items[found.count++] = list->items[i];
  return found;
}

static void print_choices(engine_axis axis) {
  fprintf(stderr, "  %8s:", engine_axis_names[axis]);
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    size_t first = 0;
    while (!engines_share(vmlab_engine_at(first), vmlab_engine_at(i), axis))
      first++;
    if (first == i)
      fprintf(stderr, " %s", part_of[axis](vmlab_engine_at(i)));
  }
  fputc('\n', stderr);
}

bool engines_match_any(const char *pattern) {
  for (size_t i = 0; pattern && i < vmlab_engine_count(); i++)
    if (matches(pattern, vmlab_engine_at(i)))
      return true;
  return false;
}

static bool check_pattern(const char *pattern) {
  if (engines_match_any(pattern))
    return true;
  suggestion guess = {.typed = pattern};
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    const vmlab_engine *engine = vmlab_engine_at(i);
    suggestion_offer(&guess,
                     strchr(pattern, '/') ? vmlab_engine_name(engine) : vmlab_engine_model(engine));
  }
  if (guess.best)
    message("no engine matches '%s'; did you mean '%s'?", pattern, guess.best);
  else
    message("no engine matches '%s'", pattern);
  fputs("An engine is model/loop/decoding, and 'vmlab list' names them all.\n", stderr);
  for (engine_axis axis = 0; axis < AXIS_COUNT; axis++)
    print_choices(axis);
  return false;
}

bool engines_select(const word_list *patterns, engine_list *selected) {
  *selected = (engine_list){0};
  for (size_t i = 0; i < patterns->count; i++)
    if (!check_pattern(patterns->items[i]))
      return false;
  selected->items = (const vmlab_engine **)allocate(vmlab_engine_count(), sizeof(void *));
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    bool wanted = patterns->count == 0;
    for (size_t j = 0; j < patterns->count; j++)
      wanted = wanted || matches(patterns->items[j], vmlab_engine_at(i));
    if (wanted)
      selected->items[selected->count++] = vmlab_engine_at(i);
  }
  return true;
}

void engine_list_free(engine_list *list) {
  free((void *)list->items);
  *list = (engine_list){0};
}

static bool matches_language(const char *pattern, vmlab_language language) {
  const vmlab_engine *example = vmlab_engine_default_for(language);
  if (!example)
    return complain("this build has no engine that runs %s", vmlab_language_name(language));
  for (size_t i = 0; i < vmlab_engine_count(); i++) {
    const vmlab_engine *engine = vmlab_engine_at(i);
    if (vmlab_engine_language(engine) == language && matches(pattern, engine))
      return true;
  }
  return complain("no engine that matches '%s' runs %s; '%s' is one that does", pattern,
                  vmlab_language_name(language), vmlab_engine_name(example));
}

bool engines_select_language(const word_list *patterns, vmlab_language language,
                             engine_list *selected) {
  engine_list matching;
  bool found = engines_select(patterns, &matching) && matches_language("*", language);
  for (size_t i = 0; i < patterns->count && found; i++)
    found = matches_language(patterns->items[i], language);
  *selected = found ? engines_of_language(&matching, language) : (engine_list){0};
  engine_list_free(&matching);
  return found;
}

const vmlab_engine *engines_select_one(const char *pattern, vmlab_language language) {
  const vmlab_engine *named =
      pattern ? vmlab_engine_find(pattern) : vmlab_engine_default_for(language);
  if (named && vmlab_engine_language(named) == language)
    return named;
  word_list patterns = {0};
  word_list_add(&patterns, pattern ? pattern : "*");
  engine_list found;
  const vmlab_engine *engine = NULL;
  if (engines_select_language(&patterns, language, &found) && found.count == 1)
    engine = found.items[0];
  else if (found.count > 1)
    message("'%s' matches %zu engines; name one, such as '%s'", pattern, found.count,
            vmlab_engine_name(found.items[0]));
  engine_list_free(&found);
  word_list_free(&patterns);
  return engine;
}

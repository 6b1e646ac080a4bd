#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/guest/c_build.h"

word_list c_read_dependencies(const char *rule_path) {
  size_t size = 0;
  char *rule = files_read(rule_path, &size);
  word_list paths = {0};
  char *word = allocate(size + 1, 1);
  size_t length = 0;
  const char *colon = rule ? strchr(rule, ':') : NULL;
  for (const char *at = colon ? colon + 1 : ""; *at; at++) {
    bool escapes = (*at == '\\' && (at[1] == ' ' || at[1] == '#')) || (*at == '$' && at[1] == '$');
    if (escapes || (*at != ' ' && *at != '\n' && (*at != '\\' || at[1] != '\n'))) {
      word[length++] = *(at += escapes);
    } else if (length > 0) {
      word_list_addf(&paths, "%.*s", (int)length, word);
      length = 0;
    }
  }
  free(word);
  free(rule);
  return paths;
}

static void add_once(word_list *list, char *word) {
  if (!word_list_contains(list, word))
    word_list_add(list, word);
  free(word);
}

// The names in `#include "name"`, `#include <name>` and `__has_include(...)`, even where the
// preprocessor skips them.
static void add_included_names(word_list *names, const char *path) {
  size_t size = 0;
  char *text = files_read(path, &size);
  for (const char *at = text; at && (at = strstr(at, "include"));) {
    at += strlen("include");
    at += strspn(at, " \t(");
    size_t length = *at == '"' || *at == '<' ? strcspn(at + 1, "\">\n") : 0;
    if (length > 0 && at[1 + length] != '\n')
      add_once(names, format_text("%.*s", (int)length, at + 1));
  }
  free(text);
}

// A new header can hide one that is found later in the search, and so change an object although
// nothing that was read has changed. Every name is therefore watched in every folder.
word_list c_find_sought(const c_toolchain *tools, const word_list *read) {
  word_list names = {0}, sought = {0};
  for (size_t i = 0; i < read->count; i++) {
    const char *path = read->items[i], *slash = strrchr(path, '/');
    word_list own = {0};
    add_included_names(&own, path);
    for (size_t n = 0; n < own.count; n++) {
      word_list_addf(&sought, "%.*s%s", slash ? (int)(slash + 1 - path) : 0, path, own.items[n]);
      add_once(&names, format_text("%s", own.items[n]));
    }
    word_list_free(&own);
  }
  for (size_t i = 0; i < tools->header_paths.count; i++)
    for (size_t n = 0; n < names.count; n++)
      word_list_addf(&sought, "%s/%s", tools->header_paths.items[i], names.items[n]);
  word_list unread = {0};
  for (size_t i = 0; i < sought.count; i++)
    if (!word_list_contains(read, sought.items[i]))
      add_once(&unread, format_text("%s", sought.items[i]));
  word_list_free(&names);
  word_list_free(&sought);
  return unread;
}

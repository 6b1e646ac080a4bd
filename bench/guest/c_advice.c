#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/guest/c_build.h"

bool c_mentions(const char *path, const char *text) {
  size_t size = 0;
  char *contents = files_read(path, &size);
  bool found = contents && memmem(contents, size, text, strlen(text));
  free(contents);
  return found;
}

// Each word that follows `mark` and ends before one of `ends`, once.
static word_list words_after(const char *text, const char *mark, const char *ends) {
  word_list words = {0};
  while ((text = strstr(text, mark))) {
    text += strlen(mark);
    char *word = format_text("%.*s", (int)strcspn(text, ends), text);
    if (!word_list_contains(&words, word))
      word_list_add(&words, word);
    free(word);
  }
  return words;
}

word_list c_undefined_symbols(const char *link_diagnostics) {
  return words_after(link_diagnostics, "undefined symbol: ", "\n");
}

// Frees `names`.
static bool explain_missing(word_list *names, bool in_folder, vmlab_error *error) {
  enum { ROOM = 60 };
  char list[ROOM + 32];
  int length = snprintf(list, sizeof list, "%.*s", ROOM, names->items[0]);
  size_t shown = 1;
  for (; shown < names->count && length + 2 + strlen(names->items[shown]) <= ROOM; shown++)
    length += sprintf(list + length, ", %s", names->items[shown]);
  if (shown < names->count)
    sprintf(list + length, " and %zu more", names->count - shown);
  const char *them = names->count > 1 ? "them" : "it";
  vmlab_fail(error, VMLAB_MALFORMED,
             "neither the program nor WASI's C library has %s. Define %s%s, or leave %s out with "
             "#ifndef __wasi__ or a -D in --cflags",
             list, them, in_folder ? "" : ", name a folder with all the program's C files", them);
  word_list_free(names);
  return false;
}

bool c_explain_compile(const c_toolchain *tools, const c_unit *unit, bool in_folder,
                       vmlab_error *error) {
  const char *said = unit->outcome.diagnostics;
  // C takes such a function to return an int, which is an error where it gives a pointer.
  word_list undeclared = words_after(said, "call to undeclared function '", "'");
  if (!tools->is_native && undeclared.count > 0 && strstr(said, "[-Wint-conversion]"))
    return explain_missing(&undeclared, in_folder, error);
  word_list_free(&undeclared);
  word_list headers = words_after(said, "fatal error: '", "'");
  const char *which = in_folder ? unit->path : "it";
  if (headers.count > 0 && !tools->is_native)
    vmlab_fail(error, VMLAB_MALFORMED,
               "%s needs %s, which WASI does not have. If the header is yours, add --cflags -IDIR; "
               "if it is the host's, leave it out with #ifndef __wasi__%s",
               which, headers.items[0], in_folder ? " or --exclude the file" : "");
  else if (headers.count > 0)
    vmlab_fail(error, VMLAB_MALFORMED, "%s needs %s, which this machine does not have%s", which,
               headers.items[0], strstr(said, "'stdio.h' file") ? "; install libc6-dev" : "");
  else
    vmlab_fail(error, VMLAB_MALFORMED, "%s could not compile %s%s", tools->compiler, which,
               in_folder ? "; if the program does not need that file, --exclude it" : "");
  word_list_free(&headers);
  return false;
}

void c_show_link(const c_units *units, const char *diagnostics) {
  while (*diagnostics) {
    const c_unit *named = NULL;
    for (size_t i = 0; *diagnostics == '/' && i < units->count; i++) {
      const char *object = units->items[i].wanted ? units->items[i].outcome.product : NULL;
      if (object && strncmp(diagnostics, object, strlen(object)) == 0)
        named = &units->items[i];
    }
    size_t length = named ? strlen(named->outcome.product) : 1 + strcspn(diagnostics + 1, "/");
    fprintf(stderr, "%.*s", named ? -1 : (int)length, named ? named->path : diagnostics);
    diagnostics += length;
  }
}

static const char *link_failure(const char *said, bool in_folder) {
  if (strstr(said, "crt1") && strstr(said, "cannot open"))
    return "could not find the C library; install the package wasi-libc";
  if (strstr(said, "libclang_rt.builtins"))
    return "lacks its runtime for WebAssembly; install the package libclang-rt-N-dev-wasm32";
  if (strstr(said, "Executable \"wasm-ld"))
    return "could not find wasm-ld; install the package lld-N";
  if (strstr(said, "undefined symbol: main\n"))
    return in_folder ? "could not link it: it has no main function"
                     : "could not link it: it has no main function. Each FILE is a program of its "
                       "own; to build several C files as one, name their folder";
  if (in_folder && strstr(said, "duplicate symbol: "))
    return "could not link it: two files define the same name; --exclude one of them";
  return NULL;
}

bool c_explain_link(const c_toolchain *tools, const char *diagnostics, bool in_folder,
                    vmlab_error *error) {
  const char *failure = link_failure(diagnostics, in_folder);
  word_list missing = c_undefined_symbols(diagnostics);
  if (!failure && missing.count > 0 && !tools->is_native)
    return explain_missing(&missing, in_folder, error);
  word_list_free(&missing);
  return !vmlab_fail(error, VMLAB_MALFORMED, "%s %s", tools->compiler,
                     failure ? failure : "could not link it");
}

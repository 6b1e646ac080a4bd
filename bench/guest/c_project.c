// A folder's program is the C files directly in it, apart from those that another includes and
// those with a second main function. What it then lacks comes from our additions to the C library,
// or from the files in the folders beneath.
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/guest/c_build.h"
#include "bench/guest/c_folder.h"
#include "bench/guest/source_text.h"

typedef struct {
  const char *folder; // NULL for a single file
  const source_options *options;
  c_toolchain tools;
  c_units units; // the folder's own files, then ours, then those beneath it
  size_t own_count;
  bool has_ours, has_deeper;
  bool is_quiet; // the module's build has said it all before
  c_outcome linked;
} project;

// clang reads UTF-8 with any line ends, but no UTF-16.
static bool add_file(project *build, const char *path, vmlab_error *error) {
  source text = {0};
  bool changed = false;
  vmlab_error ignored; // the compiler will say what is wrong with the file
  text.bytes = (uint8_t *)files_read(path, &text.size);
  changed = text.bytes && source_normalise_text(&text, &changed, &ignored) && changed;
  bool added = c_units_add(&build->units, &build->tools, path, changed ? &text : NULL, error);
  source_free(&text);
  return added;
}

static bool add_folder(project *build, bool deeper, vmlab_error *error) {
  word_list paths;
  bool added = c_folder_list(build->folder, deeper, &build->options->excluded, &paths, error);
  for (size_t i = 0; i < paths.count && added; i++)
    added = add_file(build, paths.items[i], error);
  word_list_free(&paths);
  return added;
}

static bool has_main(const c_unit *unit) {
  return word_list_contains(&unit->defined, "main") ||
         word_list_contains(&unit->defined, "__main_void") ||
         word_list_contains(&unit->defined, "__main_argc_argv");
}

static bool is_included(const c_units *units, const c_unit *unit) {
  for (const c_unit *other = units->items; other < PLACE_IN(units->items, units->count); other++)
    for (size_t i = 1; other->wanted && other != unit && i < other->outcome.read.count; i++) {
      const char *path = other->outcome.read.items[i];
      if (path[strlen(path) - 1] == 'c' && files_are_same(path, unit->path))
        return true;
    }
  return false;
}

// Of the files from `first` to `end` that are compiled and not `passed`, the one whose main
// function is the program's. It is NULL if none has one. The others are passed from now on.
static bool choose_main(project *build, size_t first, size_t end, bool *passed, c_unit **chosen,
                        vmlab_error *error) {
  size_t count = 0;
  int best = 0;
  const c_unit *rival = NULL;
  *chosen = NULL;
  for (c_unit *unit = PLACE_IN(build->units.items, first); unit < PLACE_IN(build->units.items, end);
       unit++) {
    if (passed[unit - build->units.items] || !has_main(unit) || is_included(&build->units, unit))
      continue;
    count++;
    passed[unit - build->units.items] = true;
    int rank = c_folder_rank_main(build->folder, unit->path);
    if (!*chosen || rank > best) {
      *chosen = unit;
      rival = NULL;
      best = rank;
    } else if (rank == best) {
      rival = unit;
    }
  }
  if (rival)
    return !vmlab_fail(error, VMLAB_MISUSE,
                       "both %s and %s have a main function; leave one out with --exclude",
                       (*chosen)->path, rival->path);
  if (*chosen)
    passed[*chosen - build->units.items] = false;
  if (count > 1 && !build->is_quiet)
    message("%zu files have a main function, and %s is taken; --exclude leaves it out", count,
            (*chosen)->path);
  return true;
}

// The files that seem to include others go first, to spare those a compilation of their own.
static bool compile_own(project *build, const bool *passed, vmlab_error *error) {
  c_units *units = &build->units;
  for (size_t i = 0; i < build->own_count; i++)
    units->items[i].wanted = !passed[i] && c_mentions(units->items[i].path, ".c\"");
  for (int round = 0; round < 2; round++) {
    if (!c_compile(&build->tools, units, error))
      return false;
    for (size_t i = 0; i < build->own_count; i++)
      units->items[i].wanted = !passed[i] && !is_included(units, &units->items[i]);
  }
  return c_compile(&build->tools, units, error);
}

static bool choose_own(project *build, vmlab_error *error) {
  bool *passed = allocate(build->own_count, sizeof *passed);
  c_unit *chosen = NULL;
  // A test that includes a file of the program gives it back when it is passed.
  bool done = compile_own(build, passed, error) &&
              choose_main(build, 0, build->own_count, passed, &chosen, error) &&
              compile_own(build, passed, error);
  free(passed);
  return done;
}

static bool check_compiled(const project *build, const c_unit *unit, vmlab_error *error) {
  if (!build->is_quiet || !unit->outcome.product)
    fputs(unit->outcome.diagnostics, stderr);
  return unit->outcome.product ||
         c_explain_compile(&build->tools, unit, build->folder != NULL, error);
}

static bool check_all_compiled(const project *build, vmlab_error *error) {
  for (size_t i = 0; i < build->units.count; i++)
    if (build->units.items[i].wanted && !check_compiled(build, &build->units.items[i], error))
      return false;
  return true;
}

// Compiles the files from `first` on, as a library from which none is wanted yet.
static bool compile_spares(project *build, size_t first, vmlab_error *error) {
  for (size_t i = first; i < build->units.count; i++)
    build->units.items[i].wanted = true;
  bool compiled = c_compile(&build->tools, &build->units, error);
  for (size_t i = first; i < build->units.count; i++)
    build->units.items[i].wanted = false;
  return compiled;
}

static bool add_ours(project *build, vmlab_error *error) {
  static const char *const names[] = {"setjmp.c", "missing.c"};
  size_t first = build->units.count;
  build->has_ours = true;
  for (size_t i = 0; i < COUNT_OF(names); i++) {
    char *path = format_text("%s/%s", build->tools.libc, names[i]);
    c_units_add(&build->units, &build->tools, path, NULL, error);
    build->units.items[first + i].is_ours = true;
    free(path);
  }
  return compile_spares(build, first, error);
}

static bool add_deeper(project *build, vmlab_error *error) {
  size_t first = build->units.count;
  build->has_deeper = true;
  return add_folder(build, true, error) && compile_spares(build, first, error);
}

// For a folder whose main function is in a folder beneath it.
static bool find_deeper_main(project *build, vmlab_error *error) {
  if (!add_deeper(build, error))
    return false;
  if (build->units.count == 0)
    return !vmlab_fail(error, VMLAB_MISUSE, "this is a folder without C files");
  bool *passed = allocate(build->units.count, sizeof *passed);
  c_unit *chosen = NULL;
  bool done = choose_main(build, build->own_count, build->units.count, passed, &chosen, error);
  free(passed);
  for (size_t i = build->own_count; done && !chosen && i < build->units.count; i++)
    if (!build->units.items[i].outcome.product && c_mentions(build->units.items[i].path, "main"))
      chosen = &build->units.items[i];
  if (done && chosen)
    return chosen->wanted = check_compiled(build, chosen, error);
  return done && (build->own_count > 0 ||
                  !vmlab_fail(error, VMLAB_MISUSE, "none of its C files has a main function"));
}

// Wants the spare file that defines `name`, and counts it in `added`.
static bool supply(project *build, const char *name, size_t *added, vmlab_error *error) {
  c_unit *found = NULL;
  for (size_t i = build->own_count; i < build->units.count; i++) {
    c_unit *unit = &build->units.items[i];
    if (!word_list_contains(&unit->defined, name) || has_main(unit) || (found && unit->is_ours))
      continue;
    if (unit->wanted)
      return true;
    if (found && !found->is_ours)
      return !vmlab_fail(error, VMLAB_MISUSE,
                         "both %s and %s define %s; leave one out with --exclude", found->path,
                         unit->path, name);
    found = unit;
  }
  *added += found != NULL;
  return !found || (found->wanted = check_compiled(build, found, error));
}

// Sets `added` to how many files have joined the program.
static bool supply_all(project *build, const word_list *missing, size_t *added,
                       vmlab_error *error) {
  bool fine = build->has_ours || add_ours(build, error);
  for (size_t i = 0; i < missing->count && fine; i++)
    fine = supply(build, missing->items[i], added, error);
  if (!fine || *added > 0 || !build->folder || build->has_deeper)
    return fine;
  return add_deeper(build, error) && supply_all(build, missing, added, error);
}

// False after saying so if a C file beside the single one defines `name`.
static bool check_neighbours(project *build, const char *name, vmlab_error *error) {
  char *path = format_text("%s", build->units.items[0].path);
  const char *folder = dirname(path);
  size_t first = build->units.count;
  word_list paths;
  vmlab_error ignored;
  c_folder_list(folder, false, &(word_list){0}, &paths, &ignored);
  for (size_t i = 0; i < paths.count; i++)
    if (c_mentions(paths.items[i], name))
      add_file(build, paths.items[i], &ignored);
  word_list_free(&paths);
  compile_spares(build, first, &ignored);
  bool fine = true;
  for (const c_unit *unit = PLACE_IN(build->units.items, first);
       fine && unit < PLACE_IN(build->units.items, build->units.count); unit++)
    if (word_list_contains(&unit->defined, name) && !has_main(unit))
      fine = !vmlab_fail(error, VMLAB_MISUSE,
                         "it needs %s, which is in %s. Each FILE is a program of its own; to build "
                         "several C files as one, name their folder: %s/",
                         name, strrchr(unit->path, '/') + 1, folder);
  free(path);
  return fine;
}

static bool explain_link(project *build, const word_list *missing, vmlab_error *error) {
  // What is missing may be in a spare file that did not compile.
  for (size_t i = build->own_count; i < build->units.count; i++)
    for (size_t n = 0; n < missing->count && !build->units.items[i].outcome.product; n++)
      if (c_mentions(build->units.items[i].path, missing->items[n]))
        return check_compiled(build, &build->units.items[i], error);
  if (!build->folder && missing->count > 0 && !word_list_contains(missing, "main") &&
      !check_neighbours(build, missing->items[0], error))
    return false;
  return c_explain_link(&build->tools, build->linked.diagnostics, build->folder != NULL, error);
}

// The linker never asks for these functions: clang marks them as imports.
static bool supply_setjmp(project *build, vmlab_error *error) {
  char *header = build->tools.libc ? format_text("%s/setjmp.h", build->tools.libc) : NULL;
  bool is_used = false;
  for (size_t i = 0; header && i < build->units.count; i++)
    is_used |= build->units.items[i].wanted &&
               word_list_contains(&build->units.items[i].outcome.read, header);
  free(header);
  size_t added = 0;
  return !is_used || ((build->has_ours || add_ours(build, error)) &&
                      supply(build, "__wasm_setjmp", &added, error));
}

static bool link_program(project *build, vmlab_error *error) {
  for (;;) {
    c_outcome_free(&build->linked);
    if (!supply_setjmp(build, error) ||
        !c_link(&build->tools, &build->units, &build->linked, error))
      return false;
    word_list missing = c_undefined_symbols(build->linked.diagnostics);
    size_t added = 0;
    bool fine =
        missing.count == 0 || build->tools.is_native || supply_all(build, &missing, &added, error);
    if (fine && added == 0 &&
        !((build->is_quiet || build->tools.is_native) && build->linked.product))
      c_show_link(&build->units, build->linked.diagnostics);
    fine = fine && (added > 0 || build->linked.product || explain_link(build, &missing, error));
    word_list_free(&missing);
    if (!fine || added == 0)
      return fine;
  }
}

static bool build_file(project *build, const char *path, const source *text, vmlab_error *error) {
  build->own_count = 1;
  if (!c_units_add(&build->units, &build->tools, path, text, error))
    return false;
  build->units.items[0].wanted = true;
  return c_compile(&build->tools, &build->units, error) && check_all_compiled(build, error) &&
         link_program(build, error);
}

static bool build_folder(project *build, vmlab_error *error) {
  if (!add_folder(build, false, error))
    return false;
  build->own_count = build->units.count;
  if (!choose_own(build, error) || !check_all_compiled(build, error))
    return false;
  bool found_main = false;
  for (size_t i = 0; i < build->own_count; i++)
    found_main |= build->units.items[i].wanted && has_main(&build->units.items[i]);
  return (found_main || find_deeper_main(build, error)) && link_program(build, error);
}

static void project_free(project *build) {
  c_outcome_free(&build->linked);
  c_units_free(&build->units);
  c_toolchain_close(&build->tools);
}

// The native program is made of the files that make the module.
static bool build_folder_natively(project *build, vmlab_error *error) {
  project guest = {build->folder, build->options, .is_quiet = true};
  bool built = c_toolchain_open(&guest.tools, guest.options, guest.folder, false, error) &&
               build_folder(&guest, error);
  for (size_t i = 0; i < guest.units.count && built; i++) {
    if (!guest.units.items[i].wanted || guest.units.items[i].is_ours)
      continue;
    built = add_file(build, guest.units.items[i].path, error);
    build->units.items[build->own_count++].wanted = true;
  }
  project_free(&guest);
  return built && c_compile(&build->tools, &build->units, error) &&
         check_all_compiled(build, error) && link_program(build, error);
}

bool c_build(const char *path, source *file, bool in_place, const source_options *options,
             const char *executable, vmlab_error *error) {
  int length = (int)strlen(path); // src/ and src must be one folder to the cache
  while (length > 1 && path[length - 1] == '/')
    length--;
  char *folder = file->bytes ? NULL : format_text("%.*s", length, path);
  project build = {.folder = folder, .options = options};
  bool built = c_toolchain_open(&build.tools, options, build.folder, executable != NULL, error);
  if (built && !build.folder)
    built = build_file(&build, path, in_place ? NULL : file, error);
  else if (built)
    built = executable ? build_folder_natively(&build, error) : build_folder(&build, error);
  if (built) {
    free(file->bytes);
    file->bytes = (uint8_t *)files_read(build.linked.product, &file->size);
    built = file->bytes || !vmlab_fail(error, VMLAB_MISUSE, "%s has gone", build.linked.product);
  }
  if (built && executable)
    built = files_write(executable, file->bytes, file->size, error) &&
            (chmod(executable, S_IRWXU) == 0 ||
             !vmlab_fail(error, VMLAB_MISUSE, "cannot make %s executable", executable));
  project_free(&build);
  free(folder);
  return built;
}

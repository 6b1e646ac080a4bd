#include "bench/gate/revisions.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/base/git.h"
#include "bench/base/message.h"

// Their names are as long as each other, since the length of a path can cost cycles.
static const char *const tree_names[SIDE_COUNT] = {"old", "new"};

typedef struct {
  revision_pair *pair;
  gate_side side;
  const char *top, *prefix; // the repository, and our own folder within it
  char *tree;               // the side's copy of `top`
} side_build;

// ---- What is kept ----

static bool holds(const char *path, const char *text) {
  size_t size = 0;
  char *kept = files_read(path, &size);
  bool is_same = kept && strcmp(kept, text) == 0;
  free(kept);
  return is_same;
}

static bool keep(const char *path, const char *text) {
  vmlab_error error;
  return files_write(path, text, strlen(text), &error) || complain("%s", error.message);
}

// A build system seldom notices that its flags have changed, so then we start afresh.
static char *describe_recipe(const revision_pair *pair, const char *prefix) {
  static const char *const names[] = {"CC",       "CXX",     "CFLAGS",   "CXXFLAGS",
                                      "CPPFLAGS", "LDFLAGS", "RUSTFLAGS"};
  word_list words = {0};
  word_list_add(&words, prefix);
  word_list_add(&words, pair->build);
  for (size_t i = 0; i < COUNT_OF(names); i++)
    if (getenv(names[i]))
      word_list_addf(&words, "%s=%s", names[i], getenv(names[i]));
  char *recipe = process_join(&words);
  word_list_free(&words);
  return recipe;
}

// The folder for this repository, which we then hold alone. NULL after a message.
static char *open_cache(revision_pair *pair, const char *top) {
  const char *chosen = getenv("XDG_CACHE_HOME");
  const char *home = getenv("HOME") ? getenv("HOME") : "";
  bool is_chosen = chosen && *chosen;
  char *path = format_text("%s%s/vmlab/git-%016" PRIx64 "/", is_chosen ? chosen : home,
                           is_chosen ? "" : "/.cache", XXH3_64bits(top, strlen(top)));
  for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
    *slash = '\0';
    mkdir(path, ACCESSPERMS);
    *slash = '/';
  }
  pair->lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  char *cache = NULL;
  if (pair->lock < 0 || access(path, W_OK) != 0)
    message("cannot make %s; XDG_CACHE_HOME names another place", path);
  else if (flock(pair->lock, LOCK_EX | LOCK_NB) != 0)
    message("another gate is using the builds in %s", path);
  else
    cache = realpath(path, NULL);
  free(path);
  return cache;
}

// ---- Building ----

// It may be named within a shell's script.
static char *find_program(const side_build *build) {
  char *copy = format_text("%s", build->pair->command);
  char *rest = copy;
  char *program = NULL;
  for (const char *word; !program && (word = strsep(&rest, " \t\n'\";|&()="));) {
    char *path = format_text("%s/%s", build->pair->folders[build->side], word);
    char *real = strchr(word, '/') ? realpath(path, NULL) : NULL;
    if (real && strncmp(real, build->tree, strlen(build->tree)) == 0 && process_exists(real) &&
        revisions_is_machine_code(real))
      program = real;
    else
      free(real);
    free(path);
  }
  free(copy);
  return program;
}

static bool run_build(const side_build *build, size_t order) {
  enum { MOST_SHOWN = 2000 };
  revision_pair *pair = build->pair;
  const char *name = gate_side_names[build->side];
  char *setting = format_text(LINK_ORDER_VARIABLE "=%zu", order);
  if (order == 1)
    message("building the %s side in %s", name, pair->folders[build->side]);
  char *script = format_text("exec 2>&1\n%s", pair->build);
  process_options options = {(char *[]){"env", setting, "sh", "-c", script, NULL},
                             .folder = pair->folders[build->side], .digests_output = true};
  process_result run;
  vmlab_error error;
  if (process_run(&options, &run, &error))
    process_describe(&run, error.message, sizeof error.message);
  if (run.exit_code != 0 && !run.interrupted) {
    size_t hidden = run.output_size > MOST_SHOWN ? run.output_size - MOST_SHOWN : 0;
    fputs(run.output ? run.output + hidden : "", stderr);
    message("the %s side does not build: --build %s", name, error.message);
    pair->new_side_is_broken = build->side == SIDE_NEW;
  }
  process_result_free(&run);
  free(script);
  free(setting);
  return run.exit_code == 0;
}

// Removing the program has even `make` link it again.
static bool build_order(const side_build *build, size_t order) {
  if (!run_build(build, order))
    return false;
  if (build->pair->orders == 1)
    return true;
  char *program = find_program(build);
  const char *copy = build->pair->copies[build->side].items[order - 1];
  bool kept = program ? rename(program, copy) == 0 ||
                            complain("cannot keep %s: %s", program, strerror(errno))
                      : complain("--orders needs the built program in the command, as in ./lua");
  if (program && kept && order == build->pair->orders)
    kept = link(copy, program) == 0 || complain("cannot restore %s: %s", program, strerror(errno));
  free(program);
  return kept;
}

static bool are_identical(const char *path, const char *other_path) {
  size_t sizes[2] = {0};
  char *one = path ? files_read(path, &sizes[0]) : NULL;
  char *other = other_path ? files_read(other_path, &sizes[1]) : NULL;
  bool identical = one && other && sizes[0] == sizes[1] && memcmp(one, other, sizes[0]) == 0;
  free(one);
  free(other);
  return identical;
}

static bool build_orders(const side_build *build) {
  const word_list *copies = &build->pair->copies[build->side];
  char *stale = find_program(build);
  struct stat status; // a second link shows that it is of an earlier run's orders
  if (stale && (copies->count > 0 || (stat(stale, &status) == 0 && status.st_nlink > 1)))
    unlink(stale);
  free(stale);
  for (size_t order = 1; order <= build->pair->orders; order++) {
    if (!build_order(build, order))
      return false;
    if (order == 2 && are_identical(copies->items[0], copies->items[1]))
      return complain("two link orders gave the same program, so --build does not use $%s. With "
                      "lld, pass it on as -Wl,--shuffle-sections=.text*=$%s",
                      LINK_ORDER_VARIABLE, LINK_ORDER_VARIABLE);
  }
  return true;
}

static bool build_side(side_build *build, const char *cache) {
  revision_pair *pair = build->pair;
  build->tree = format_text("%s/%s", cache, tree_names[build->side]);
  pair->folders[build->side] =
      format_text("%s%s%.*s", build->tree, *build->prefix ? "/" : "",
                  *build->prefix ? (int)strlen(build->prefix) - 1 : 0, build->prefix);
  for (size_t order = 1; order <= pair->orders && pair->orders > 1; order++)
    word_list_addf(&pair->copies[build->side], "%s.order-%zu", build->tree, order);
  char *store = format_text("%s.git", build->tree);
  char *stamp = format_text("%s.built", build->tree);
  char *contents = revisions_check_out(build->top, build->side == SIDE_BASE ? pair->commit : NULL,
                                       build->tree, store);
  char *state = format_text("%s in %zu orders of %s\n", contents ? contents : "", pair->orders,
                            pair->orders > 1 ? pair->command : "");
  bool built = contents && holds(stamp, state);
  if (built)
    message("the %s side is built already, in %s", gate_side_names[build->side],
            pair->folders[build->side]);
  else if (contents)
    built = keep(stamp, "") && build_orders(build) && keep(stamp, state);
  pair->programs[build->side] = find_program(build);
  free(state);
  free(contents);
  free(stamp);
  free(store);
  free(build->tree);
  return built;
}

static bool build_sides(revision_pair *pair, const char *top, const char *prefix) {
  char *cache = open_cache(pair, top);
  if (!cache)
    return false;
  char *recipe = describe_recipe(pair, prefix);
  char *recipe_path = format_text("%s/recipe", cache);
  bool built = true;
  if (!holds(recipe_path, recipe)) {
    static const char *const endings[] = {".built", ".git", ""};
    for (size_t i = 0; i < SIDE_COUNT * COUNT_OF(endings); i++)
      files_remove_scratch(
          format_text("%s/%s%s", cache, tree_names[i % SIDE_COUNT], endings[i / SIDE_COUNT]));
    built = keep(recipe_path, recipe);
  }
  for (gate_side side = 0; side < SIDE_COUNT && built; side++)
    built = build_side(&(side_build){pair, side, top, prefix, NULL}, cache);
  free(recipe_path);
  free(recipe);
  free(cache);
  return built;
}

// Both sides would run one and the same program, and always pass.
static bool check_command(const revision_pair *pair, const char *top) {
  word_list words = {0};
  vmlab_error ignored;
  process_split(pair->command, &words, &ignored);
  bool is_own = false;
  for (size_t i = 0; i < words.count && !is_own; i++) {
    const char *word = words.items[i];
    char *path = format_text("%s/%s", pair->folders[SIDE_NEW], word);
    is_own = (*word != '/' && (i > 0 || strchr(word, '/')) && access(path, F_OK) == 0) ||
             strstr(word, "./") || pair->programs[SIDE_NEW];
    free(path);
  }
  bool is_bare = words.count > 0 && !is_own;
  char *local = is_bare ? format_text("%s/%s", pair->folders[SIDE_NEW], words.items[0]) : NULL;
  bool is_mistake =
      local && (process_exists(local) || strncmp(words.items[0], top, strlen(top)) == 0);
  if (is_mistake)
    message(
        "--command: both sides would run the same '%s'; name the one that is built by a relative "
        "path, as in ./%s",
        words.items[0], basename(words.items[0]));
  else if (is_bare)
    message(
        "warning: --command names nothing that was built; do the sides run different programs?");
  else if (are_identical(pair->programs[SIDE_BASE], pair->programs[SIDE_NEW]))
    message("both sides built the same bytes for %s", basename(pair->programs[SIDE_NEW]));
  free(local);
  word_list_free(&words);
  return !is_mistake;
}

bool revisions_build(revision_pair *pair) {
  git_session git = {.folder = pair->folder};
  char *wanted = format_text("%s^{commit}", pair->revision);
  char *top = GIT(&git, "rev-parse", "--show-toplevel");
  char *prefix = top ? GIT(&git, "rev-parse", "--show-prefix") : NULL;
  if (prefix)
    pair->commit = GIT(&git, "rev-parse", "--verify", "--end-of-options", wanted);
  if (!prefix)
    message("--git needs a git repository: git %s", git.error.message);
  else if (!pair->commit)
    message("git knows no revision '%s'", pair->revision);
  // A hook sets these, and they would lead a build or a submodule to the wrong repository.
  unsetenv("GIT_DIR");
  unsetenv("GIT_INDEX_FILE");
  unsetenv("GIT_WORK_TREE");
  bool built = prefix && pair->commit && build_sides(pair, top, prefix) && check_command(pair, top);
  free(prefix);
  free(top);
  free(wanted);
  return built;
}

void revisions_use_order(const revision_pair *pair, size_t order) {
  for (size_t side = 0; side < SIDE_COUNT && pair->orders > 1; side++)
    if (pair->programs[side] && unlink(pair->programs[side]) == 0 &&
        link(pair->copies[side].items[order], pair->programs[side]) != 0)
      message("cannot put %s in place: %s", pair->copies[side].items[order], strerror(errno));
}

void revisions_free(revision_pair *pair) {
  for (size_t side = 0; side < SIDE_COUNT; side++) {
    free(pair->folders[side]);
    free(pair->programs[side]);
    word_list_free(&pair->copies[side]);
  }
  free(pair->commit);
  if (pair->lock >= 0)
    close(pair->lock);
}

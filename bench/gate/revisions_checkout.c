// Copies a commit or the working tree out of a repository, with an index and objects of our own.
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/base/git.h"
#include "bench/base/message.h"
#include "bench/gate/revisions.h"

static bool starts_with(const char *path, const char *mark) {
  char start[8] = "";
  int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  bool matches =
      file >= 0 && read(file, start, sizeof start) > 0 && strncmp(start, mark, strlen(mark)) == 0;
  if (file >= 0)
    close(file);
  return matches;
}

bool revisions_is_machine_code(const char *path) {
  return starts_with(path, "\177ELF") || starts_with(path, "!<arch>") ||
         starts_with(path, "!<thin>") || starts_with(path, "BC\xC0\xDE");
}

static bool succeeded(char *output) {
  free(output);
  return output != NULL;
}

// What the user once built would seem up to date in the copy, so it stays behind. So do our own
// copies, and repositories that only lie in this one.
static bool is_new_source(const char *top, const char *name, const char *store) {
  char *path = format_text("%s/%s", top, name);
  size_t ours = (size_t)(strrchr(store, '/') + 1 - store);
  bool wanted = name[strlen(name) - 1] != '/' && strncmp(path, store, ours) != 0 &&
                !revisions_is_machine_code(path);
  free(path);
  return wanted;
}

// The names, each with a zero byte after it, from the user's own index.
static char *list_working_files(const char *top, const char *store, size_t *size,
                                vmlab_error *error) {
  git_session git = {.folder = top};
  char *names = GIT(&git, "ls-files", "-z", "--cached");
  *size = git.output_size;
  char *others = names ? GIT(&git, "ls-files", "-z", "--others", "--exclude-standard") : NULL;
  *error = git.error;
  if (!others) {
    free(names);
    return NULL;
  }
  names = reallocate(names, *size + git.output_size + 1, 1);
  for (const char *name = others; name < others + git.output_size; name += strlen(name) + 1)
    if (is_new_source(top, name, store))
      *size = (size_t)(stpcpy(names + *size, name) + 1 - names);
  free(others);
  return names;
}

static void use_index(git_session *git, const char *path) {
  word_list_addf(&git->variables, "GIT_INDEX_FILE=%s", path); // the later of two stands
}

static char *write_working_tree(git_session *git, const char *store) {
  char *index = format_text("%s/working.index", store);
  unlink(index);
  use_index(git, index);
  char *names = list_working_files(git->folder, store, &git->input_size, &git->error);
  git->input = names;
  bool added = names && succeeded(GIT(git, "-c", "core.splitIndex=false", "update-index", "--add",
                                      "--remove", "--replace", "-z", "--stdin"));
  git->input_size = 0;
  free(names);
  free(index);
  return added ? GIT(git, "write-tree") : NULL;
}

// `entry` reads "160000 COMMIT 0\tPATH". One that the user has not checked out stays empty.
static char *check_out_submodule(const char *top, bool is_working, const char *entry,
                                 const char *copy, const char *store) {
  const char *name = strchr(entry, '\t') + 1;
  const char *id = strchr(entry, ' ') + 1;
  word_list made = {0};
  word_list_addf(&made, "%s/%s", top, name);
  word_list_addf(&made, "%.*s", (int)strcspn(id, " "), id);
  word_list_addf(&made, "%s/%s", copy, name);
  word_list_addf(&made, "%s/%s/.git", top, name);
  char *contents = access(made.items[3], F_OK) == 0
                       ? revisions_check_out(made.items[0], is_working ? NULL : made.items[1],
                                             made.items[2], store)
                       : format_text("absent");
  word_list_free(&made);
  return contents;
}

// Takes `contents` over, and returns it with the submodules' after it.
static char *add_submodules(git_session *git, bool is_working, const char *copy, const char *store,
                            char *contents) {
  char *entries = GIT(git, "ls-files", "-z", "--stage");
  for (const char *at = entries; contents && at && at < entries + git->output_size;
       at += strlen(at) + 1) {
    if (strncmp(at, "160000 ", strlen("160000 ")) != 0)
      continue;
    char *more = check_out_submodule(git->folder, is_working, at, copy, store);
    char *longer = more ? format_text("%s %s", contents, more) : NULL;
    free(more);
    free(contents);
    contents = longer;
  }
  free(entries);
  return contents;
}

char *revisions_check_out(const char *top, const char *commit, const char *copy,
                          const char *store) {
  git_session git = {.folder = top};
  char *objects = GIT(&git, "rev-parse", "--path-format=absolute", "--git-path", "objects");
  word_list_addf(&git.variables, "GIT_OBJECT_DIRECTORY=%s", store);
  word_list_addf(&git.variables, "GIT_ALTERNATE_OBJECT_DIRECTORIES=%s", objects ? objects : "");
  mkdir(store, ACCESSPERMS);
  mkdir(copy, ACCESSPERMS);
  char *wanted = format_text("%s^{tree}", commit ? commit : "");
  char *tree =
      commit ? GIT(&git, "rev-parse", "--verify", wanted) : write_working_tree(&git, store);
  char *index = format_text("%s/%016" PRIx64 ".index", store, XXH3_64bits(copy, strlen(copy)));
  use_index(&git, index);
  bool copied =
      tree && succeeded(GIT(&git, "-c", "core.splitIndex=false", "-c", "core.fsmonitor=false",
                            "--work-tree", copy, "read-tree", "--no-recurse-submodules",
                            "--no-sparse-checkout", "--reset", "-u", tree));
  if (copied) {
    tree = add_submodules(&git, !commit, copy, store, tree);
  } else {
    message("cannot copy %s of %s: git %s", commit ? commit : "the working tree", top,
            git.error.message);
    free(tree);
    tree = NULL;
  }
  word_list_free(&git.variables);
  free(index);
  free(wanted);
  free(objects);
  return tree;
}

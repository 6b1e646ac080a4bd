// Starts one image of a command under Callgrind.
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/explain/counting.h"
#include "bench/measure/simulation.h"

static bool link_in(const char *folder, const char *name, char *target) {
  char *path = format_text("%s/%s", folder, name);
  bool linked = symlink(target, path) == 0;
  free(path);
  free(target);
  return linked;
}

bool simulation_prepare_launcher(const char *folder, vmlab_error *error) {
  const callgrind_tool *tool = simulation_tool(error);
  if (!tool)
    return false;
  bool prepared = mkdir(folder, S_IRWXU) == 0 && link_in(folder, "launcher", process_own_path()) &&
                  link_in(folder, "tool64", format_text("%s", tool->copy)) &&
                  link_in(folder, "tool32", format_text("%s/callgrind-x86-linux", tool->folder));
  if (!prepared)
    vmlab_fail(error, VMLAB_UNSUPPORTED, "cannot prepare Callgrind: %s", strerror(errno));
  return prepared;
}

static void add_launcher(word_list *words, const char *folder, bool with_caches,
                         const char *const *flags) {
  static const char *const triggers[] = {"fork",         "_Fork",  "vfork",    "clone",
                                         "posix_spawn*", "execve", "execveat", "fexecve"};
  word_list_addf(words, "%s/launcher", folder);
  word_list_add(words, LAUNCHER_FLAG);
  simulation_add_settings(words, 0);
  word_list_addf(words, "--cache-sim=%s", with_caches ? "yes" : "no");
  for (; *flags; flags++)
    word_list_add(words, *flags);
  word_list_add(words, "--trace-children=yes");
  word_list_add(words, "--sigill-diagnostics=yes");
  for (size_t i = 0; i < COUNT_OF(triggers); i++)
    word_list_addf(words, "--dump-before=%s", triggers[i]);
  word_list_add(words, "--log-file="); // the launcher fills these two in
  word_list_add(words, "--callgrind-out-file=");
  word_list_add(words, "--");
}

void simulation_add_launcher(word_list *words, const char *folder, bool with_caches) {
  add_launcher(words, folder, with_caches, (const char *[]){NULL});
}

void simulation_add_tracing_launcher(word_list *words, const char *folder,
                                     const char *const *flags) {
  add_launcher(words, folder, true, flags);
}

static bool is_32_bit(const char *path) {
  unsigned char header[EI_NIDENT] = {0};
  int file = open(path, O_RDONLY | O_CLOEXEC);
  bool is_read = file >= 0 && read(file, header, sizeof header) == sizeof header;
  if (file >= 0)
    close(file);
  return is_read && memcmp(header, ELFMAG, SELFMAG) == 0 && header[EI_CLASS] == ELFCLASS32;
}

// The files are "TIME.FOUNDER.PROCESS.log" and ".out". The founder is the process that began the
// image, and the others are its forks.
int simulation_launch(int count, char **words) {
  const char *launcher = (const char *)getauxval(AT_EXECFN);
  char *copy = format_text("%s", launcher);
  const char *folder = dirname(copy);
  char *escaped = simulation_escape_path(folder);
  char *stem = format_text("%s/%020.0f.%d.%%p", escaped, clock_wall() * 1e9, getpid());
  word_list all = {0};
  word_list_add(&all, "valgrind");
  int at = 0;
  for (; at < count && words[at][0] == '-' && strcmp(words[at], "--") != 0; at++) {
    if (strncmp(words[at], "--log-file=", strlen("--log-file=")) == 0)
      word_list_addf(&all, "--log-file=%s.log", stem);
    else if (strncmp(words[at], "--callgrind-out-file=", strlen("--callgrind-out-file=")) == 0)
      word_list_addf(&all, "--callgrind-out-file=%s.out", stem);
    else
      word_list_add(&all, words[at]);
  }
  int program = at + (at < count && strcmp(words[at], "--") == 0);
  char *tool =
      format_text("%s/tool%d", folder, program < count && is_32_bit(words[program]) ? 32 : 64);
  for (; at < count; at++)
    word_list_add(&all, words[at]);
  if (setenv("VALGRIND_LAUNCHER", launcher, 1) == 0)
    execv(tool, all.items);
  message("cannot start Callgrind: %s", strerror(errno));
  word_list_free(&all);
  free(tool);
  free(stem);
  free(escaped);
  free(copy);
  return STATUS_RUN_FAILED;
}

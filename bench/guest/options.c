// The flags that say how a guest runs.
#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/guest/guest.h"

static void check_directory(const command *self, const char *given) {
  const char *guest_name = vmlab_wasi_directory_name(given);
  if (guest_name != given && !*guest_name)
    options_refuse(self, "--dir %s: a name for the guest must follow the '::'", given);
  char *path = format_text("%.*s", guest_name == given ? -1 : (int)(guest_name - given) - 2, given);
  struct stat status;
  int cause = stat(path, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
  if (cause)
    options_refuse(self, "--dir %s: %s", path, strerror(cause));
  free(path);
}

// `previous` is the word before, which may take this one as its value.
static void check_c_flag(const command *self, const char *flag, const char *previous) {
  static const char *const ours[] = {"-o*", "-[cES]", "-M*", "-x*", "-target", "--target=*"};
  if (strcmp(previous, "-mllvm") == 0 || strncmp(previous, "-X", 2) == 0)
    return;
  for (size_t i = 0; i < COUNT_OF(ours); i++)
    if (fnmatch(ours[i], flag, 0) == 0)
      options_refuse(self, "--cflags cannot have %s: vmlab chooses what the compiler makes", flag);
  if (*flag == '@')
    options_refuse(self, "--cflags cannot have %s; write --cflags \"$(xargs <%s)\"", flag,
                   flag + 1);
  if (fnmatch("[!-]*.c", flag, 0) == 0 && strcmp(previous, "-include") != 0)
    options_refuse(self,
                   "--cflags cannot have %s; to build several C files as one program, name "
                   "their folder as the FILE",
                   flag);
}

static void settle_c_flags(const command *self, word_list *flags) {
  word_list settled = {0};
  for (size_t i = 0; i < flags->count; i++) {
    word_list words = {0};
    vmlab_error error;
    bool is_blank = flags->items[i][strspn(flags->items[i], " \t\n")] == '\0';
    if (!is_blank && !process_split(flags->items[i], &words, &error))
      options_refuse(self, "--cflags: %s", error.message);
    for (size_t n = 0; n < words.count; n++)
      check_c_flag(self, words.items[n], n ? words.items[n - 1] : "");
    word_list_extend(&settled, &words);
    word_list_free(&words);
  }
  word_list_free(flags);
  *flags = settled;
}

void guest_settle_options(const command *self, guest_setup *setup) {
  settle_c_flags(self, &setup->c_flags);
  for (size_t i = 0; i < setup->excluded.count; i++) // a shell completes a folder with a slash
    if (fnmatch("?*/", setup->excluded.items[i], 0) == 0)
      *strrchr(setup->excluded.items[i], '/') = '\0';
  for (size_t i = 0; i < setup->directories.count; i++)
    check_directory(self, setup->directories.items[i]);
  word_list settled = {0};
  for (size_t i = 0; i < setup->environment.count; i++) {
    const char *given = setup->environment.items[i];
    if (strcspn(given, "=") == 0)
      options_refuse(self, "--env needs NAME or NAME=VALUE, not '%s'", given);
    const char *ours = strchr(given, '=') ? NULL : getenv(given);
    if (ours)
      word_list_addf(&settled, "%s=%s", given, ours);
    else if (strchr(given, '='))
      word_list_add(&settled, given);
    else
      message("warning: --env %s: we have no such variable, so the guest has none", given);
  }
  word_list_free(&setup->environment);
  setup->environment = settled;
}

void guest_write_options(const guest_setup *setup, word_list *words) {
  if (setup->invoke)
    word_list_addf(words, "--invoke=%s", setup->invoke);
  for (size_t i = 0; i < setup->directories.count; i++)
    word_list_addf(words, "--dir=%s", setup->directories.items[i]);
  for (size_t i = 0; i < setup->environment.count; i++)
    word_list_addf(words, "--env=%s", setup->environment.items[i]);
  if (setup->fuel != GUEST_NO_FUEL_LIMIT)
    word_list_addf(words, "--fuel=%" PRIu64, setup->fuel);
  if (setup->stack_size)
    word_list_addf(words, "--stack-size=%" PRIu64, setup->stack_size);
  word_list_addf(words, "--window-shift=%" PRIu64, setup->window_shift);
  if (setup->factor)
    word_list_add(words, "--factor");
}

void guest_write_arguments(const guest_setup *setup, word_list *words) {
  for (size_t i = 1; i < setup->arguments.count; i++)
    word_list_add(words, setup->arguments.items[i]);
}

void guest_setup_free(guest_setup *setup) {
  word_list_free(&setup->arguments);
  word_list_free(&setup->environment);
  word_list_free(&setup->directories);
  word_list_free(&setup->c_flags);
  word_list_free(&setup->excluded);
}

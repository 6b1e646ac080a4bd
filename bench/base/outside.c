#include "bench/base/outside.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/message.h"

bool outside_parse(const char *flag, const char *line, const char *folder, word_list *words) {
  vmlab_error error;
  if (!(folder ? process_split : process_parse)(line, words, &error))
    return complain("--%s: %s%s", flag, error.message,
                    strstr(error.message, "no shell") ? ".\nFor an input, use --stdin FILE." : "");
  char *program = outside_program(&(outside_command){*words, .folder = folder});
  free(program);
  return program ||
         complain("--%s: there is no program '%s' to run in %s", flag, words->items[0], folder);
}

bool outside_check_files(const word_list *files) {
  for (size_t i = 0; i < files->count; i++)
    if (access(files->items[i], F_OK) != 0)
      return complain("%s: %s; if it is no FILE, quote each COMMAND as one word", files->items[i],
                      strerror(errno));
  return true;
}

outside_command outside_for_file(const outside_command *pattern, const char *file,
                                 const word_list *arguments) {
  outside_command command = {.folder = pattern->folder};
  if (file) {
    process_fill_in(&command.prepare, &pattern->prepare, file);
    if (!process_fill_in(&command.words, &pattern->words, file))
      word_list_add(&command.words, file);
  } else {
    word_list_extend(&command.prepare, &pattern->prepare);
    word_list_extend(&command.words, &pattern->words);
  }
  word_list_extend(&command.words, arguments);
  return command;
}

void outside_free(outside_command *command) {
  word_list_free(&command->words);
  word_list_free(&command->prepare);
}

char *outside_program(const outside_command *command) {
  const char *word = command->words.items[0];
  if (!command->folder || *word == '/' || !strchr(word, '/'))
    return process_find(word);
  char *path = format_text("%s/%s", command->folder, word);
  char *found = process_find(path);
  free(path);
  return found;
}

process_options outside_options(const outside_command *command, const replayed_input *input,
                                double time_limit) {
  return (process_options){.words = command->words.items,
                           .folder = command->folder,
                           .input = input->bytes,
                           .input_size = input->size,
                           .time_limit = time_limit,
                           .digests_output = true,
                           .awaits_descendants = true};
}

bool outside_prepare(const outside_command *command, double time_limit, char *problem,
                     size_t size) {
  if (command->prepare.count == 0)
    return true;
  process_options options = {command->prepare.items, .folder = command->folder,
                             .time_limit = time_limit, .digests_output = true};
  process_result run;
  vmlab_error error;
  if (process_run(&options, &run, &error))
    process_describe(&run, error.message, sizeof error.message);
  if (run.exit_code != 0 && !run.timed_out)
    snprintf(problem, size, "was not run: --prepare %s", error.message);
  process_result_free(&run);
  return run.exit_code == 0;
}

bool outside_reads_input(const outside_command *command, double time_limit) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0)
    return true;
  int unread = (int)write(ends[1], "\n", 1);
  close(ends[1]);
  process_options options = outside_options(command, &(replayed_input){0}, time_limit);
  options.input_file = &ends[0];
  process_result run = {0};
  vmlab_error ignored;
  if (outside_prepare(command, time_limit, ignored.message, sizeof ignored.message))
    process_run(&options, &run, &ignored);
  process_result_free(&run);
  ioctl(ends[0], FIONREAD, &unread);
  close(ends[0]);
  return unread != 1;
}

word_list outside_padded_environment(const outside_command *command, uint32_t seed) {
  static const char start[] = "VMLAB_PADDING=";
  enum { RANGE = 16 << 10 };
  char *program = process_find(command->words.items[0]);
  size_t taken =
      strlen(program && !strchr(command->words.items[0], '/') ? program : command->words.items[0]);
  free(program);
  for (size_t i = 0; i < command->words.count; i++)
    taken += strlen(command->words.items[i]) + 1 + sizeof(char *);
  word_list environment = {0};
  for (char **variable = environ; *variable; variable++)
    if (strncmp(*variable, start, strlen(start)) != 0)
      word_list_add(&environment, *variable);
  word_list_addf(&environment, "%s%0*d", start, 1 + (int)((seed - taken) % RANGE), 0);
  return environment;
}

// Its first word, and any later one that is a program too, as after `env` or in `sh -c './lua x'`.
static void list_programs(const outside_command *command, word_list *paths) {
  for (size_t i = 0; i < command->words.count; i++) {
    const char *word = command->words.items[i];
    char *name = format_text("%.*s", (int)(i == 0 ? strlen(word) : strcspn(word, " ")), word);
    char *path = i == 0 || strchr(name, '/')
                     ? outside_program(&(outside_command){{&name, 1}, .folder = command->folder})
                     : NULL;
    if (path && !word_list_contains(paths, path))
      word_list_add(paths, path);
    free(path);
    free(name);
  }
}

// The kernel keeps the pages that are in use or not yet on disk, and a tmpfs keeps all of them.
static int open_and_evict(const char *path) {
  enum { LARGEST = 32 << 20 };
  int file = open(path, O_RDONLY | O_CLOEXEC);
  struct stat status;
  if (file >= 0 && (fstat(file, &status) != 0 || status.st_size > LARGEST)) {
    close(file);
    return -1;
  }
  if (file >= 0) {
    fdatasync(file);
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
  }
  return file;
}

// A page that was just freed is the next to be used, so chance must say who reads first.
void outside_move_programs(const outside_command *one, const outside_command *other) {
  word_list paths = {0};
  list_programs(one, &paths);
  list_programs(other, &paths);
  int *files = allocate(paths.count, sizeof *files);
  for (size_t i = 0; i < paths.count; i++)
    files[i] = open_and_evict(paths.items[i]);
  for (size_t left = paths.count; left > 0; left--) {
    int *drawn = &files[arc4random_uniform(left)];
    char piece[1 << 16];
    while (*drawn >= 0 && read(*drawn, piece, sizeof piece) > 0)
      continue;
    if (*drawn >= 0)
      close(*drawn);
    *drawn = files[left - 1];
  }
  free(files);
  word_list_free(&paths);
}

#include "bench/outside/outside.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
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
  word_list_free(&command->code);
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

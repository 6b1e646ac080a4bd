#include "bench/base/git.h"

#include <stdio.h>
#include <string.h>

char *git_run(git_session *git, const char *const *arguments) {
  word_list words = {0};
  word_list_add(&words, "env");
  word_list_add(&words, "GIT_OPTIONAL_LOCKS=0"); // or even `status` would write the user's index
  word_list_extend(&words, &git->variables);
  word_list_add(&words, "git");
  for (; *arguments; arguments++)
    word_list_add(&words, *arguments);
  process_options options = {words.items, .folder = git->folder, .input = git->input,
                             .input_size = git->input_size};
  process_result run;
  char *output = NULL;
  if (process_run(&options, &run, &git->error))
    process_describe(&run, git->error.message, sizeof git->error.message);
  if (run.exit_code == 0) {
    git->output_size =
        run.output_size - (run.output_size && run.output[run.output_size - 1] == '\n');
    output = memcpy(allocate(git->output_size + 1, 1), run.output, git->output_size);
  }
  process_result_free(&run);
  word_list_free(&words);
  return output;
}

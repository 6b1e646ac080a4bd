// Finds the command and runs it.
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "bench/base/build_facts.h"
#include "bench/base/message.h"
#include "bench/base/suggest.h"
#include "bench/commands/commands.h"
#include "bench/explain/counting.h"

#define ADDRESS_OF_COMMAND(name) &command_##name,
static const command *const commands[] = {FOR_EACH_COMMAND(ADDRESS_OF_COMMAND)};

static void print_usage(FILE *stream) {
  fputs("usage: vmlab COMMAND [OPTION]... [FILE]...\n\n"
        "A benchmark lab for bytecode interpreters.\n\nCommands:\n",
        stream);
  for (size_t i = 0; i < COUNT_OF(commands); i++)
    if (commands[i]->summary)
      fprintf(stream, "  %-9s %s\n", commands[i]->name, commands[i]->summary);
  fputs("\n'vmlab COMMAND --help' describes a command, and 'vmlab --version' gives the version.\n\n"
        "Example:\n  vmlab bench my.c\n",
        stream);
}

static int run_command(const char *name, int count, char **words) {
  suggestion guess = {.typed = name};
  for (size_t i = 0; i < COUNT_OF(commands); i++) {
    if (strcmp(commands[i]->name, name) == 0)
      return commands[i]->run(count, words);
    if (commands[i]->summary)
      suggestion_offer(&guess, commands[i]->name);
  }
  suggestion_offer(&guess, "--help");
  suggestion_offer(&guess, "--version");
  if (guess.best)
    message("unknown command '%s'; did you mean '%s'?", name, guess.best);
  else
    message("unknown command '%s'; 'vmlab --help' lists them", name);
  return STATUS_UNUSABLE;
}

static int dispatch(int count, char **words) {
  if (count == 0) {
    print_usage(stderr);
    return STATUS_UNUSABLE;
  }
  if (strcmp(words[0], LAUNCHER_FLAG) == 0)
    return simulation_launch(count, words);
  if (strcmp(words[0], "--version") == 0) {
    puts("vmlab " VMLAB_VERSION);
    return STATUS_FINE;
  }
  if (strcmp(words[0], "help") != 0 && strcmp(words[0], "--help") != 0 &&
      strcmp(words[0], "-h") != 0)
    return run_command(words[0], count - 1, words + 1);
  if (count > 1 && words[1][0] != '-' && strcmp(words[1], "help") != 0)
    return run_command(words[1], 1, (char *[]){"--help", NULL});
  print_usage(stdout);
  return STATUS_FINE;
}

int main(int argc, char **argv) {
  int status = dispatch(argc - 1, argv + 1);
  if (fflush(stdout) != 0 || ferror(stdout)) {
    message("cannot write to standard output: %s", strerror(errno));
    return status == STATUS_FINE ? STATUS_UNUSABLE : status;
  }
  return status;
}

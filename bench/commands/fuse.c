#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/fuse/fuse.h"

static int by_names(const void *left, const void *right, void *data) {
  const fusion *one = left;
  const fusion *other = right;
  char **names = (char **)data;
  for (size_t i = 0; i < one->length && i < other->length; i++)
    if (one->parts[i] != other->parts[i])
      return strcmp(names[one->parts[i]], names[other->parts[i]]);
  return (int)one->length - (int)other->length;
}

static void print_list(const corpus *all, fusion *chosen, size_t count) {
  enum { COLUMNS = 100 };
  qsort_r(chosen, count, sizeof *chosen, by_names, (void *)all->opcodes.items);
  puts("// Superinstructions, chosen by `vmlab fuse`. See docs/performance.md.\n"
       "// clang-format off");
  for (const fusion *at = chosen; at < chosen + count; at++) {
    int column = printf("FUSE%zu(%s", at->length, all->opcodes.items[at->parts[0]]);
    for (size_t i = 1; i < at->length; i++) {
      const char *name = all->opcodes.items[at->parts[i]];
      if (column + strlen(name) + strlen(", )") > COLUMNS)
        column = printf(",\n      %s", name) - (int)strlen(",\n");
      else
        column += printf(", %s", name);
    }
    puts(")");
  }
}

static void report(const corpus *all, const cover *state, size_t suite, const char *title,
                   const char *name) {
  double logarithms = 0;
  double count = 0;
  for (size_t i = 0; i < all->profiles.count; i++) {
    if (all->suites[i] == suite) {
      logarithms += log(cover_remaining(state, i));
      count++;
    }
  }
  message("%s %s: %.3f of the dispatches remain", title, name, exp(logarithms / count));
}

static int run(int count, char **words) {
  uint64_t wanted = 50;
  uint64_t longest = VMLAB_FUSION_MOST_PARTS;
  word_list checks = {0};
  const char *given_path = "/dev/null";
  corpus all = {0};
  const option options[] = {
      {"count", "N", "choose N superinstructions (default 50)", .integer = &wanted, .minimum = 1,
       .maximum = 10000},
      {"longest", "N", "of at most N parts (default 10)", .integer = &longest, .minimum = 2,
       .maximum = VMLAB_FUSION_MOST_PARTS},
      {"branches-last", NULL, "let a branch be only the last part", .flag = &all.branches_last},
      {"given", "FILE", "take the model to have the list in FILE already", .text = &given_path},
      {"check", "SUITE", "report the saving on SUITE too, without choosing by it", .list = &checks},
      {0},
  };
  word_list suites = options_parse_operands(&command_fuse, options, count, words);
  if (suites.count == 0)
    options_refuse(&command_fuse, "fuse needs a SUITE");
  size_t choosing = suites.count;
  word_list_extend(&suites, &checks);
  fusion *given = corpus_read_list(&all, given_path);
  bool read = given != NULL;
  for (size_t i = 0; read && i < suites.count; i++)
    read = corpus_add_suite(&all, suites.items[i], i, i < choosing);
  if (read) {
    cover *state = cover_new(&all, longest);
    for (const fusion *at = given; at->length > 0; at++)
      cover_change(state, at, true);
    fusion *chosen = allocate(wanted, sizeof *chosen);
    print_list(&all, chosen, fuse_choose(state, chosen, wanted));
    for (size_t i = 0; i < suites.count; i++)
      report(&all, state, i, i < choosing ? "chosen by" : "left out", suites.items[i]);
    free(chosen);
    cover_free(state);
  }
  free(given);
  corpus_free(&all);
  word_list_free(&suites);
  word_list_free(&checks);
  return read ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_fuse = {
    .name = "fuse",
    .summary = "Choose a model's superinstructions from profiles",
    .synopsis = "[OPTION]... SUITE...",
    .details =
        "A SUITE is the output of `vmlab profile --json --unfused`, or a folder of such files.\n"
        "Files whose names agree up to the first dot are builds of one program. The list that is\n"
        "printed is the model's fusions.def.",
    .example = "vmlab fuse --count 40 --check left-out/ profiles/ >stacks/stack/fusions.def",
    .run = run,
};

// From the user's command lines and files to the words that each cell runs.
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/gate/commands.h"
#include "bench/measure/harness.h"

static bool parse_pair(const command_settings *settings, size_t index, outside_command *patterns) {
  const char *prepare = settings->outside.prepare;
  for (size_t side = 0; side < SIDE_COUNT; side++) {
    const char *folder = settings->revisions ? settings->revisions->folders[side] : NULL;
    patterns[side].folder = folder;
    if (!outside_parse(folder ? "command" : gate_side_names[side],
                       settings->lines[side].items[index], folder, &patterns[side].words) ||
        (prepare && !outside_parse("prepare", prepare, folder, &patterns[side].prepare)))
      return false;
  }
  return true;
}

// Sides that run in trees of their own both get the user's copy of the file.
static void add_cell(const command_settings *settings, const outside_command *patterns,
                     const char *file, command_cell *added) {
  char *here = file && *file != '/' && settings->revisions ? get_current_dir_name() : NULL;
  char *absolute = here ? format_text("%s/%s", here, file) : NULL;
  added->file = file;
  for (size_t side = 0; side < SIDE_COUNT; side++)
    added->sides[side] =
        outside_for_file(&patterns[side], absolute ? absolute : file, settings->arguments);
  free(absolute);
  free(here);
}

// "command" or "FILE", with the number of the pair if there are several.
static void name_cell(const char *stem, size_t index, size_t pair_count, gate_result *result) {
  char *name = pair_count > 1 ? format_text("%s %zu", stem, index + 1) : format_text("%s", stem);
  gate_add_cell(result, name);
  free(name);
}

command_cell *gate_make_command_cells(const command_settings *settings, gate_result *result) {
  const word_list *files = settings->files;
  size_t pair_count = settings->lines[SIDE_BASE].count;
  word_list stems = {0};
  for (size_t i = 0; i < files->count; i++)
    harness_add_name(&stems, files->items[i]);
  if (files->count == 0)
    word_list_add(&stems, "command");
  command_cell *cells = allocate(pair_count * stems.count, sizeof *cells);
  bool usable = true;
  for (size_t i = 0; i < pair_count && usable; i++) {
    outside_command patterns[SIDE_COUNT] = {0};
    usable = parse_pair(settings, i, patterns);
    for (size_t j = 0; j < stems.count && usable; j++) {
      add_cell(settings, patterns, files->count ? files->items[j] : NULL, &cells[result->count]);
      name_cell(stems.items[j], i, pair_count, result);
    }
    outside_free(&patterns[SIDE_BASE]);
    outside_free(&patterns[SIDE_NEW]);
  }
  word_list_free(&stems);
  if (!usable)
    gate_free_command_cells(cells, result->count);
  return usable ? cells : NULL;
}

void gate_free_command_cells(command_cell *cells, size_t count) {
  for (size_t i = 0; cells && i < count; i++) {
    outside_free(&cells[i].sides[SIDE_BASE]);
    outside_free(&cells[i].sides[SIDE_NEW]);
    pair_record_free(&cells[i].record);
    slicing_free(&cells[i].slices);
  }
  free(cells);
}

static void lengthen(char **path, size_t length) {
  char *slash = strchr(*path, '/');
  size_t missing = length - strlen(*path);
  char *longer = format_text("%.*s%*s%s", (int)(slash - *path), *path, (int)missing, "", slash);
  memset(longer + (slash - *path), '/', missing);
  free(*path);
  *path = longer;
}

double gate_even_out_paths(command_cell *pair, gate_metric metric) {
  const double for_any_path = metric == METRIC_INSTRUCTIONS ? 128 : 8;
  const double for_a_character = metric == METRIC_INSTRUCTIONS ? 32 : 1;
  const word_list *words[] = {&pair->sides[SIDE_BASE].words, &pair->sides[SIDE_NEW].words};
  double slack = pair->sides[SIDE_BASE].folder ? for_any_path : 0;
  for (size_t i = 0; i < words[SIDE_BASE]->count && i < words[SIDE_NEW]->count; i++) {
    char **base = &words[SIDE_BASE]->items[i];
    char **new = &words[SIDE_NEW]->items[i];
    if (strcmp(*base, *new) == 0 || !(i == 0 || strchr(*base, '/') || access(*base, F_OK) == 0))
      continue;
    char **shorter = strlen(*base) < strlen(*new) ? base : new;
    size_t length = strlen(*(shorter == base ? new : base));
    if (strchr(*shorter, '/') && process_exists(*shorter))
      lengthen(shorter, length);
    slack += for_any_path + (for_a_character * (double)(length - strlen(*shorter)));
  }
  return slack;
}

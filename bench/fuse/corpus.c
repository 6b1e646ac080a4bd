// Reads profiles as stretches of straight code.
#include <errno.h>
#include <glob.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/fuse/fuse.h"

// An instruction counts by this power of its runs, so that the list suits compiled C in general
// rather than these programs' inner loops.
static const double damping = 0.45;

static size_t index_in(word_list *list, const char *word) {
  size_t index = 0;
  while (index < list->count && strcmp(list->items[index], word) != 0)
    index++;
  if (index == list->count)
    word_list_add(list, word);
  return index;
}

static bool is_among(const char *opcode, const char *const *names) {
  while (*names && strcmp(opcode, *names) != 0)
    names++;
  return *names != NULL;
}

// These leave the engine, and come back at the next instruction.
static bool stands_alone(const char *opcode) {
  return is_among(opcode, (const char *[]){"halt", "pad", "service", "fuel", "copy_far", NULL});
}

static bool ends_stretch(const corpus *all, const char *opcode) {
  return stands_alone(opcode) || (all->branches_last && strstr(opcode, "jump")) ||
         is_among(opcode, (const char *[]){"jump", "jump_table", "call", "call_indirect", "return",
                                           "tail_call", "tail_call_indirect", NULL});
}

static stretch *begin_stretch(corpus *all, size_t program) {
  if (all->count % 1024 == 0)
    all->stretches = reallocate(all->stretches, all->count + 1024, sizeof(stretch));
  all->stretches[all->count] = (stretch){.program = program, .profile = all->profiles.count - 1};
  return &all->stretches[all->count++];
}

static bool add_blocks(corpus *all, const json_t *profile, size_t program) {
  const json_t *blocks = json_object_get(profile, "blocks");
  stretch *open = NULL;
  for (size_t i = 0; i < json_array_size(blocks); i++) {
    const json_t *block = json_array_get(blocks, i);
    const json_t *opcodes = json_object_get(block, "opcodes");
    if (!json_is_true(json_object_get(block, "continues")))
      open = NULL;
    for (size_t j = 0; j < json_array_size(opcodes); j++) {
      const char *name = json_string_value(json_array_get(opcodes, j));
      double runs = json_number_value(json_object_get(block, "runs"));
      if (!name || strstr(name, "__") || runs <= 0 || all->opcodes.count == FUSE_MOST_OPCODES)
        return false;
      if (!open || open->length == FUSE_LONGEST_STRETCH || stands_alone(name))
        open = begin_stretch(all, program);
      open->runs[open->length] = runs;
      open->opcodes[open->length++] = (uint16_t)index_in(&all->opcodes, name);
      open = ends_stretch(all, name) ? NULL : open;
    }
  }
  return true;
}

// The weights of the stretches from `first` on come to `share`.
static void weigh(corpus *all, size_t first, double share) {
  double runs = 0;
  double weights = 0;
  for (stretch *at = &all->stretches[first]; at < &all->stretches[all->count]; at++) {
    for (size_t i = 0; i < at->length; i++) {
      runs += at->runs[i];
      weights += at->weights[i] = pow(at->runs[i], damping);
    }
  }
  for (stretch *at = &all->stretches[first]; at < &all->stretches[all->count]; at++) {
    for (size_t i = 0; i < at->length; i++) {
      at->runs[i] /= runs;
      at->weights[i] *= share / weights;
    }
  }
}

// Files whose names agree up to the first dot are builds of one program.
static size_t program_of(corpus *all, const char *path) {
  const char *slash = strrchr(path, '/');
  const char *name = slash ? slash + 1 : path;
  char *stem = format_text("%.*s", (int)(name + strcspn(name, ".") - path), path);
  size_t program = index_in(&all->programs, stem);
  free(stem);
  return program;
}

static bool add_profile(corpus *all, const char *path, size_t suite, double share) {
  json_error_t error;
  json_t *profile = json_load_file(path, 0, &error);
  if (!profile)
    return complain("%s: %s", path, error.text);
  word_list_add(&all->profiles, path);
  all->suites = reallocate(all->suites, all->profiles.count, sizeof *all->suites);
  all->suites[all->profiles.count - 1] = suite;
  size_t first = all->count;
  bool read = add_blocks(all, profile, program_of(all, path));
  const json_t *fillers = json_object_get(profile, "fillers");
  for (size_t i = 0; i < all->opcodes.count; i++)
    for (size_t j = 0; j < json_array_size(fillers); j++)
      all->has_filler[i] |=
          is_among(all->opcodes.items[i],
                   (const char *[]){json_string_value(json_array_get(fillers, j)), 0});
  json_decref(profile);
  if (!read || all->count == first)
    return complain("%s is not the output of `vmlab profile --json --unfused`", path);
  weigh(all, first, share);
  return true;
}

// A suite counts for as much as the square root of its number of programs.
static double share_of(corpus *all, const glob_t *found, size_t which, size_t programs) {
  size_t program = program_of(all, found->gl_pathv[which]);
  double builds = 0;
  for (size_t i = 0; i < found->gl_pathc; i++)
    builds += program_of(all, found->gl_pathv[i]) == program;
  return 1 / (builds * sqrt((double)programs));
}

bool corpus_add_suite(corpus *all, const char *path, size_t suite, bool chooses) {
  struct stat status;
  bool is_folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
  char *pattern = format_text("%s%s", path, is_folder ? "/*.json" : "");
  glob_t found;
  bool read = glob(pattern, 0, NULL, &found) == 0 || complain("%s: there is no profile", pattern);
  size_t programs_before = all->programs.count;
  for (size_t i = 0; read && i < found.gl_pathc; i++)
    program_of(all, found.gl_pathv[i]);
  size_t programs = all->programs.count - programs_before;
  for (size_t i = 0; read && i < found.gl_pathc; i++)
    read = add_profile(all, found.gl_pathv[i], suite,
                       share_of(all, &found, i, programs ? programs : 1));
  if (chooses)
    all->choosing = all->count;
  globfree(&found);
  free(pattern);
  return read;
}

fusion *corpus_read_list(corpus *all, const char *path) {
  size_t size;
  char *text = files_read(path, &size);
  if (!text) {
    message("%s: %s", path, strerror(errno));
    return NULL;
  }
  fusion *list = allocate(size + 1, sizeof *list);
  fusion *open = list;
  for (char *at = text; (at = strstr(at, "FUSE")) && (at = strchr(at, '(')); open++) {
    char *parts = strsep(&at, ")");
    for (char *name; (name = strsep(&parts, "(, \t\r\n"));)
      if (*name && open->length < VMLAB_FUSION_MOST_PARTS && all->opcodes.count < FUSE_MOST_OPCODES)
        open->parts[open->length++] = (uint16_t)index_in(&all->opcodes, name);
    if (!at)
      break;
  }
  free(text);
  return list;
}

void corpus_free(corpus *all) {
  word_list_free(&all->opcodes);
  word_list_free(&all->programs);
  word_list_free(&all->profiles);
  free(all->suites);
  free(all->stretches);
}

// Callgrind's command line and its output.
#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/base/process.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"

enum { LINE_BYTES = 64, USUAL_ICACHE_BYTES = 32 << 10 };

unsigned simulation_ways(uint64_t icache_size) {
  uint64_t way = LINE_BYTES;
  while (icache_size / way >= 16)
    way *= 2;
  return icache_size % way == 0 ? (unsigned)(icache_size / way) : 0;
}

char *simulation_describe(uint64_t icache_size) {
  uint64_t size = icache_size ? icache_size : USUAL_ICACHE_BYTES;
  return format_text("Callgrind, with a %g KiB %u-way L1i of 64-byte lines, and a predictor that "
                     "only remembers the last target of each indirect branch",
                     (double)size / 1024, simulation_ways(size));
}

// Each counter is the sum of one or two of Callgrind's events.
static const struct {
  const char *name, *events[2];
} counters[] = {
    {"instructions", {"Ir"}},          {"icache_misses", {"I1mr"}},
    {"branch_misses", {"Bcm", "Bim"}}, {"indirect_branches", {"Bi"}},
    {"indirect_misses", {"Bim"}},      {"dcache_misses", {"D1mr", "D1mw"}},
};

// The program that `valgrind --tool=callgrind` hands over to, or NULL.
static char *find_callgrind(vmlab_error *error) {
  static const char mark[] = " launching ";
  process_result run;
  char *const words[] = {"valgrind", "-d", "--tool=callgrind", "--version", NULL};
  if (!process_exists("valgrind")) {
    vmlab_fail(error, VMLAB_UNSUPPORTED,
               "valgrind is missing; 'sudo apt install valgrind' adds it");
    return NULL;
  }
  if (!process_run(&(process_options){.words = words}, &run, error))
    return NULL;
  const char *line = strstr(run.errors, mark);
  line = line ? line + strlen(mark) : NULL;
  char *path = line ? format_text("%.*s", (int)strcspn(line, "\n"), line) : NULL;
  if (!path) {
    char ending[160];
    process_describe(&run, ending, sizeof ending);
    vmlab_fail(error, VMLAB_UNSUPPORTED, "Valgrind does not start Callgrind: it %s", ending);
  }
  process_result_free(&run);
  return path;
}

// Counting needs neither of two things that Valgrind reads from every program and library, and it
// has no flag to leave them. Version 3.19 gives up on clang's DWARF 5. With a symbol table
// Callgrind takes each tail call for a call, and keeps a frame for every dispatch; its cure,
// --pop-on-jump, crashes on a signal. So a copy in memory runs, which looks for sections of other
// names.
static int copy_without_symbols(const char *path) {
  static const char *const sections[] = {".symtab", ".debug_info", ".zdebug_info"};
  size_t size = 0;
  char *bytes = files_read(path, &size);
  if (!bytes)
    return -1;
  for (size_t i = 0; i < COUNT_OF(sections); i++) {
    size_t length = strlen(sections[i]);
    for (char *at = bytes; (at = memmem(at, size - (size_t)(at - bytes), sections[i], length + 1));)
      at[length - 1] = '~';
  }
  int file = process_memory_file(bytes, size);
  free(bytes);
  return file;
}

const callgrind_tool *simulation_tool(vmlab_error *error) {
  static callgrind_tool tool;
  char *path = tool.copy ? NULL : find_callgrind(error);
  int file = path ? copy_without_symbols(path) : -1; // stays open, since the name leads to it
  if (file >= 0)
    tool = (callgrind_tool){format_text("/proc/%d/fd/%d", getpid(), file),
                            format_text("%s", dirname(path))};
  else if (path)
    vmlab_fail(error, VMLAB_UNSUPPORTED, "cannot copy %s: %s", path, strerror(errno));
  free(path);
  return tool.copy ? &tool : NULL;
}

void simulation_add_settings(word_list *words, uint64_t icache_size) {
  static const char *const fixed[] = {
      "--command-line-only=yes", "--quiet", "--vgdb=no", "--read-inline-info=no",
      "--branch-sim=yes", "--separate-recs=1", "--dump-line=no", "--combine-dumps=yes",
      // One geometry on every machine, so that counts can be compared between them.
      "--D1=32768,8,64", "--LL=8388608,16,64"};
  for (size_t i = 0; i < COUNT_OF(fixed); i++)
    word_list_add(words, fixed[i]);
  uint64_t size = icache_size ? icache_size : USUAL_ICACHE_BYTES;
  word_list_addf(words, "--I1=%" PRIu64 ",%u,%d", size, simulation_ways(size), LINE_BYTES);
}

char *simulation_escape_path(const char *path) {
  char *escaped = allocate((2 * strlen(path)) + 1, 1);
  for (char *to = escaped; *path; path++) {
    *to++ = *path;
    if (*path == '%')
      *to++ = '%';
  }
  return escaped;
}

void simulation_add_command(word_list *words, const char *dump_path, uint64_t icache_size) {
  vmlab_error error;
  const callgrind_tool *tool = simulation_tool(&error);
  word_list_add(words, "env");
  word_list_add(words, "VALGRIND_LAUNCHER=valgrind"); // without which a tool does not start
  word_list_add(words, tool ? tool->copy : "valgrind");
  word_list_add(words, "--tool=callgrind");
  simulation_add_settings(words, icache_size);
  word_list_add(words, "--instr-atstart=no");
  word_list_add(words, "--cache-sim=yes");
  char *escaped = simulation_escape_path(dump_path);
  word_list_addf(words, "--callgrind-out-file=%s", escaped);
  free(escaped);
}

bool simulation_gives(const char *key) {
  const char *name = key + (strncmp(key, REDUCED, strlen(REDUCED)) == 0 ? strlen(REDUCED) : 0);
  for (size_t i = 0; i < COUNT_OF(counters); i++)
    if (strcmp(counters[i].name, name) == 0)
      return true;
  return strcmp(name, "icache_margin") == 0 || strcmp(name, "dcache_margin") == 0;
}

// Walks a line of names and a line of numbers together. Zeros at the end of a line are left out.
static double event_total(const char *names, const char *totals, const char *event) {
  while (*names == ' ') {
    size_t length = strcspn(++names, " \n");
    char *end = NULL;
    double total = *totals == ' ' ? strtod(totals, &end) : 0;
    if (length == strlen(event) && strncmp(names, event, length) == 0)
      return total;
    names += length;
    totals = end ? end : totals;
  }
  return NAN;
}

static double counter_total(const char *names, const char *totals, size_t index) {
  double sum = 0;
  for (size_t i = 0; i < COUNT_OF(counters[index].events) && counters[index].events[i]; i++)
    sum += event_total(names, totals, counters[index].events[i]);
  return sum;
}

static const char *after(const char *text, const char *mark) {
  const char *found = text ? strstr(text, mark) : NULL;
  return found ? found + strlen(mark) : NULL;
}

const char *simulation_read_dump(const char *dump, const char *label, const char *prefix,
                                 json_t *facts) {
  char *trigger = format_text("Trigger: Client Request: %s\n", label);
  const char *names = after(after(dump, trigger), "events:");
  free(trigger);
  // The "summary:" line can wrap around once the counts have been zeroed; "totals:" does not.
  const char *totals = after(names, "\ntotals:");
  if (!totals || !strchr(totals, '\n'))
    return NULL;
  for (size_t i = 0; i < COUNT_OF(counters); i++) {
    char *key = format_text("%s%s", prefix, counters[i].name);
    results_set_number(facts, key, counter_total(names, totals, i));
    free(key);
  }
  return totals;
}

double simulation_read_total(const char *dump, const char *counter_name) {
  const char *names = after(dump, "\nevents:");
  const char *totals = after(names, "\ntotals:");
  for (size_t i = 0; totals && i < COUNT_OF(counters); i++) {
    if (strcmp(counters[i].name, counter_name) != 0)
      continue;
    double sum = 0;
    for (; totals; totals = after(totals, "\ntotals:"))
      sum += counter_total(names, totals, i);
    return sum;
  }
  return NAN;
}

// Callgrind's command line and its output.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/process.h"
#include "bench/measure/simulation.h"
#include "bench/results/results.h"

const char simulation_description[] =
    "Callgrind, with a 32 KiB 8-way L1i of 64-byte lines, and a predictor that only remembers "
    "the last target of each indirect branch";

// Each counter is the sum of one or two of Callgrind's events.
static const struct {
  const char *name, *events[2];
} counters[] = {
    {"instructions", {"Ir"}},      {"icache_misses", {"I1mr"}},  {"branch_misses", {"Bcm", "Bim"}},
    {"indirect_branches", {"Bi"}}, {"indirect_misses", {"Bim"}},
};

bool simulation_available(vmlab_error *error) {
  if (process_exists("valgrind"))
    return true;
  vmlab_fail(error, VMLAB_UNSUPPORTED, "valgrind is missing; 'sudo apt install valgrind' adds it");
  return false;
}

void simulation_add_settings(word_list *words) {
  static const char *const fixed[] = {
      "--command-line-only=yes", "--quiet", "--vgdb=no", "--read-inline-info=no",
      "--branch-sim=yes", "--separate-recs=1", "--dump-line=no", "--combine-dumps=yes",
      // One geometry on every machine, so that counts can be compared between them.
      "--I1=32768,8,64", "--D1=32768,8,64", "--LL=8388608,16,64"};
  for (size_t i = 0; i < COUNT_OF(fixed); i++)
    word_list_add(words, fixed[i]);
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

void simulation_add_command(word_list *words, const char *dump_path) {
  word_list_add(words, "valgrind");
  word_list_add(words, "--tool=callgrind");
  simulation_add_settings(words);
  word_list_add(words, "--instr-atstart=no");
  word_list_add(words, "--cache-sim=yes");
  // Callgrind takes a tail call for a call, and would keep a frame for every dispatch. The flag
  // must have no value: one would be read as the name of a function.
  word_list_add(words, "--pop-on-jump");
  char *escaped = simulation_escape_path(dump_path);
  word_list_addf(words, "--callgrind-out-file=%s", escaped);
  free(escaped);
}

bool simulation_gives(const char *key) {
  const char *name = key + (strncmp(key, REDUCED, strlen(REDUCED)) == 0 ? strlen(REDUCED) : 0);
  for (size_t i = 0; i < COUNT_OF(counters); i++)
    if (strcmp(counters[i].name, name) == 0)
      return true;
  return false;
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

bool simulation_read_dump(const char *dump, const char *label, const char *prefix, json_t *facts) {
  char *trigger = format_text("Trigger: Client Request: %s\n", label);
  const char *names = after(after(dump, trigger), "events:");
  free(trigger);
  // The "summary:" line can wrap around once the counts have been zeroed; "totals:" does not.
  const char *totals = after(names, "\ntotals:");
  if (!totals || !strchr(totals, '\n'))
    return false;
  for (size_t i = 0; i < COUNT_OF(counters); i++) {
    char *key = format_text("%s%s", prefix, counters[i].name);
    results_set_number(facts, key, counter_total(names, totals, i));
    free(key);
  }
  return true;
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

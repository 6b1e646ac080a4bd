// Reads the files that the images of one command left, and checks that no work is missing.
#include <dirent.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/explain/counting.h"
#include "bench/measure/simulation.h"

// One process's time in one image.
typedef struct {
  long founder, process;
  char *log, *dump; // "" if missing
} image_part;

static int is_log(const struct dirent *entry) {
  return fnmatch("*.*.*.log", entry->d_name, 0) == 0;
}

static char *take_file(const char *folder, const char *log_name, const char *extension) {
  char *path = format_text("%s/%.*s%s", folder, (int)(strlen(log_name) - strlen("log")), log_name,
                           extension);
  size_t size = 0;
  char *text = files_read(path, &size);
  unlink(path);
  free(path);
  return text ? text : format_text("%s", "");
}

static image_part take_part(const char *folder, const char *log_name) {
  image_part part = {.log = take_file(folder, log_name, "log"),
                     .dump = take_file(folder, log_name, "out")};
  char *end = NULL;
  part.founder = strtol(strchr(log_name, '.') + 1, &end, 10);
  part.process = strtol(end + 1, NULL, 10);
  return part;
}

// Why Valgrind could not run the part to its end, or NULL.
static char *valgrind_failure(const char *log) {
  static const char *const complaints[] = {
      "Assertion", "Valgrind: ", "valgrind: ", "Callgrind: ", "the 'impossible' happened"};
  if (strstr(log, "unhandled instruction bytes: 0x62"))
    return format_text("uses AVX-512, which Valgrind cannot run; build it with -march=x86-64-v3 "
                       "or -mno-avx512f, or gate on cycles");
  if (strstr(log, "unhandled instruction bytes"))
    return format_text("uses an instruction that Valgrind cannot run; build it with "
                       "-march=x86-64-v3, or gate on cycles");
  for (size_t i = 0; i < COUNT_OF(complaints); i++) {
    const char *line = strstr(log, complaints[i]);
    if (line)
      return format_text("was not counted, since Valgrind itself failed: %.*s",
                         (int)strcspn(line, "\n"), line);
  }
  return NULL;
}

static bool last_trigger_is(const char *dump, const char *pattern) {
  static const char mark[] = "desc: Trigger: ";
  const char *last = "";
  for (const char *at = dump; (at = strstr(at, mark)); at++)
    last = at + strlen(mark);
  char *line = format_text("%.*s", (int)strcspn(last, "\n"), last);
  bool matches = fnmatch(pattern, line, 0) == 0 && strstr(last, "\ntotals:");
  free(line);
  return matches;
}

// `later` are the parts of the images that began after this one, or with it.
static char *find_gap(const image_part *part, const image_part *later, size_t later_count) {
  bool execs = false;
  for (size_t i = 0; i < later_count; i++)
    execs |= later[i].founder == part->process && later[i].process == part->process;
  bool has_parents_counts =
      part->process != part->founder && strstr(part->dump, "Timerange: Basic block 0 -");
  bool ended = last_trigger_is(part->dump, "Program termination");
  if (has_parents_counts || (execs && !ended && !last_trigger_is(part->dump, "*exec*")))
    return format_text("cannot be counted, since it calls %s without the shared C library, as a "
                       "static program does; gate on cycles",
                       has_parents_counts ? "fork" : "exec");
  if (!execs && !ended)
    return format_text("cannot be counted, since one of its processes was killed by SIGKILL, which "
                       "loses that one's counts; end it with SIGTERM, or gate on cycles");
  return NULL;
}

bool simulation_read_images(const char *folder, void (*take)(void *data, const char *dump),
                            void *data, char *problem, size_t size) {
  struct dirent **logs = NULL;
  int found = scandir(folder, &logs, is_log, alphasort);
  size_t count = found > 0 ? (size_t)found : 0;
  image_part *parts = allocate(count, sizeof *parts);
  char *cause = NULL;
  for (size_t i = 0; i < count; i++) {
    parts[i] = take_part(folder, logs[i]->d_name);
    cause = cause ? cause : valgrind_failure(parts[i].log);
    free(logs[i]);
  }
  for (size_t i = 0; i < count; i++) {
    if (!cause && !*problem)
      cause = find_gap(&parts[i], &parts[i + 1], count - i - 1);
    take(data, parts[i].dump);
    free(parts[i].log);
    free(parts[i].dump);
  }
  if (!cause && count == 0)
    cause = format_text("was not counted, since Valgrind itself failed to start: it %s", problem);
  if (cause)
    snprintf(problem, size, "%s", cause);
  bool is_whole = !cause;
  free(cause);
  free(parts);
  free((void *)logs);
  return is_whole;
}

typedef struct {
  const char *name;
  double sum;
} tally;

static void add_total(void *data, const char *dump) {
  tally *counter = data;
  counter->sum += simulation_read_total(dump, counter->name);
}

double simulation_collect(const char *folder, const char *counter_name, char *problem,
                          size_t size) {
  tally counter = {counter_name, 0};
  return simulation_read_images(folder, add_total, &counter, problem, size) ? counter.sum : NAN;
}

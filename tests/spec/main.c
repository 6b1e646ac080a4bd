// build/spec: runs .wast files on many engines, each engine in a process of its own.
#include <dirent.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/base/cpu.h"
#include "bench/base/message.h"
#include "bench/guest/engines.h"
#include "dispatch/engine.h"
#include "tests/spec/run.h"

static const char usage[] = "usage: spec [OPTION]... (FOLDER | FILE.wast | FILE.json)...\n\n"
                            "  -e GLOB      the engines to test; may be repeated (default: all)\n"
                            "  -v           print every failure, not only an engine's first 20\n"
                            "  --metered    charge fuel, and pause and resume often\n"
                            "  --counted    run on the counting engines\n"
                            "  --unfused    leave superinstructions out\n"
                            "  --factor     under a window, make subroutines of repeats\n"
                            "  --eager      lower every function at once, as bench does\n"
                            "  --shift N    the window's shift\n";

enum { SCRIPT_CPU_SECONDS = 60 };

typedef struct {
  script *scripts;
  size_t script_count;
  engine_list engines;
  run_settings settings;
  tally *tallies; // one for each engine
  pid_t *workers;
} suite;

static bool parse_options(int argc, char **argv, word_list *patterns, run_settings *settings) {
  static const struct option names[] = {{"metered", no_argument, NULL, 'm'},
                                        {"counted", no_argument, NULL, 'c'},
                                        {"unfused", no_argument, NULL, 'u'},
                                        {"factor", no_argument, NULL, 'f'},
                                        {"eager", no_argument, NULL, 'g'},
                                        {"shift", required_argument, NULL, 's'},
                                        {0}};
  unsigned shift = VMLAB_DEFAULT_WINDOW_SHIFT, flags = 0;
  for (int letter; (letter = getopt_long(argc, argv, "e:v", names, NULL)) != -1;) {
    if (letter == '?')
      return false;
    if (letter == 'e')
      word_list_add(patterns, optarg);
    if (letter == 'v')
      settings->max_reports = SIZE_MAX;
    if (letter == 's')
      shift = (unsigned)strtoul(optarg, NULL, 10);
    if (letter == 'f')
      flags |= VMLAB_FACTOR;
    if (letter == 'g')
      flags |= VMLAB_EAGER;
    settings->options.metered |= letter == 'm';
    settings->options.counted |= letter == 'c';
    settings->options.unfused |= letter == 'u';
  }
  settings->options.window_shift = shift + flags;
  return optind < argc;
}

// The engines of one model and decoding share their counting twin, which needs testing once.
static void keep_one_for_each_twin(engine_list *engines) {
  size_t kept = 0;
  for (size_t i = 0; i < engines->count; i++) {
    size_t same = 0;
    while (same < kept && engines->items[same]->counting_twin != engines->items[i]->counting_twin)
      same++;
    if (same == kept)
      engines->items[kept++] = engines->items[i];
  }
  engines->count = kept;
}

static int is_visible(const struct dirent *entry) {
  return entry->d_name[0] != '.';
}

// Adds the .wast files of a folder and its subfolders. False if it is no folder.
static bool find_scripts(const char *folder, word_list *paths) {
  struct dirent **entries;
  int count = scandir(folder, &entries, is_visible, alphasort);
  if (count < 0)
    return false;
  for (int i = 0; i < count; i++) {
    char *path = format_text("%s/%s", folder, entries[i]->d_name);
    const char *dot = strrchr(entries[i]->d_name, '.');
    if (!find_scripts(path, paths) && dot && strcasecmp(dot, ".wast") == 0)
      word_list_add(paths, path);
    free(path);
    free(entries[i]);
  }
  free(entries);
  return true;
}

static bool add_operand(const char *operand, word_list *paths) {
  size_t before = paths->count;
  if (!find_scripts(operand, paths))
    word_list_add(paths, operand);
  return paths->count > before || complain("%s holds no .wast file", operand);
}

// Runs the scripts that the engine has not reached yet.
static bool start_worker(suite *all, size_t engine) {
  fflush(stdout);
  all->workers[engine] = fork();
  if (all->workers[engine] != 0)
    return all->workers[engine] > 0 || complain("cannot start a process");
  tally *counts = &all->tallies[engine];
  for (; counts->script < all->script_count; counts->script++) {
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {SCRIPT_CPU_SECONDS, 0}}, NULL);
    run_script(&all->scripts[counts->script], all->engines.items[engine], &all->settings, counts);
  }
  exit(0); // not _exit: a sanitized build looks for leaks here
}

// Waits until one engine is done. A crash fails one command and loses the rest of its script.
static bool finish_worker(suite *all) {
  for (;;) {
    int status;
    pid_t ended = wait(&status);
    if (ended < 0 || status == 0)
      return ended > 0;
    size_t engine = 0;
    while (all->workers[engine] != ended)
      engine++;
    tally *counts = &all->tallies[engine];
    bool at_exit = counts->script == all->script_count;
    printf("%s:%d: %s: crashed: %s\n", at_exit ? "exit" : all->scripts[counts->script].path,
           counts->line, vmlab_engine_name(all->engines.items[engine]),
           WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "see the message above");
    counts->failed[counts->kind]++;
    if (at_exit)
      return true;
    counts->script++;
    if (!start_worker(all, engine))
      return false;
  }
}

static bool run_engines(suite *all) {
  size_t idle = cpu_allowed_count(), started = 0, finished = 0;
  for (; finished < all->engines.count; finished++, idle++) {
    for (; idle > 0 && started < all->engines.count; idle--)
      if (!start_worker(all, started++))
        return false;
    if (!finish_worker(all))
      return false;
  }
  return true;
}

static bool print_summary(const suite *all) {
  tally total = {0};
  size_t failed_engines = 0, text_cases = 0;
  for (size_t engine = 0; engine < all->engines.count; engine++) {
    size_t passed = 0, failed = 0;
    for (int kind = 0; kind < KIND_COUNT; kind++) {
      passed += all->tallies[engine].passed[kind];
      failed += all->tallies[engine].failed[kind];
      total.passed[kind] += all->tallies[engine].passed[kind];
      total.failed[kind] += all->tallies[engine].failed[kind];
    }
    printf("%-28s %8zu passed %6zu failed\n", vmlab_engine_name(all->engines.items[engine]), passed,
           failed);
    failed_engines += failed > 0;
  }
  puts("\nOn all engines together:");
  for (int kind = 0; kind < KIND_COUNT; kind++)
    printf("%-28s %8zu passed %6zu failed\n", kind_names[kind], total.passed[kind],
           total.failed[kind]);
  for (size_t i = 0; i < all->script_count; i++)
    text_cases += all->scripts[i].text_cases;
  printf("\n%zu of %zu engines pass %zu files; %zu text-syntax cases left out\n",
         all->engines.count - failed_engines, all->engines.count, all->script_count, text_cases);
  return failed_engines == 0;
}

static int run_suite(suite *all) {
  size_t size = all->engines.count * sizeof(tally);
  all->tallies = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (all->tallies == MAP_FAILED)
    return STATUS_UNUSABLE;
  all->workers = allocate(all->engines.count, sizeof *all->workers);
  int status = STATUS_UNUSABLE;
  if (run_engines(all))
    status = print_summary(all) ? STATUS_FINE : STATUS_FAILED;
  free(all->workers);
  munmap(all->tallies, size);
  return status;
}

int main(int argc, char **argv) {
  script prelude = {0};
  suite all = {.settings = {&prelude, vmlab_default_options(), 20}};
  word_list patterns = {0}, paths = {0};
  bool ready = parse_options(argc, argv, &patterns, &all.settings);
  if (!ready)
    fputs(usage, stderr);
  ready = ready && engines_select_language(&patterns, VMLAB_WEBASSEMBLY, &all.engines) &&
          script_load_prelude(&prelude);
  if (all.settings.options.counted)
    keep_one_for_each_twin(&all.engines);
  for (int i = optind; ready && i < argc; i++)
    ready = add_operand(argv[i], &paths);
  all.scripts = allocate(paths.count + 1, sizeof *all.scripts);
  for (; ready && all.script_count < paths.count; all.script_count++)
    ready = script_load(paths.items[all.script_count], &all.scripts[all.script_count]);
  int status = ready ? run_suite(&all) : STATUS_UNUSABLE;
  for (size_t i = 0; i < all.script_count; i++)
    script_free(&all.scripts[i]);
  script_free(&prelude);
  free(all.scripts);
  engine_list_free(&all.engines);
  word_list_free(&patterns);
  word_list_free(&paths);
  return status;
}

#include <libgen.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/guest/c_build.h"

// What libc/setjmp.h says until it gets these flags.
static const char wants_exceptions[] = "vmlab: compile again with exceptions";
static const char *const exception_flags[] = {"-D__VMLAB_SETJMP__", "-mllvm", "-wasm-enable-sjlj"};

// A name that clang would take for an option gets a folder before it.
static char *as_operand(const char *path) {
  return format_text("%s%s", strchr("-@", path[0]) ? "./" : "", path);
}

// The first line keeps diagnostics and __FILE__ right.
static char *keep_copy(const c_toolchain *tools, const char *path, const source *text,
                       vmlab_error *error) {
  char *marked = allocate((4 * strlen(path)) + text->size + sizeof "#line 1 \"\"\n", 1);
  char *to = stpcpy(marked, "#line 1 \"");
  for (; *path; path++)
    to += sprintf(to, "\\%03o", (unsigned char)*path);
  to = mempcpy(stpcpy(to, "\"\n"), text->bytes, text->size);
  char *copy = c_cache_keep(&tools->cache, marked, (size_t)(to - marked), error);
  free(marked);
  return copy;
}

bool c_units_add(c_units *units, const c_toolchain *tools, const char *path, const source *text,
                 vmlab_error *error) {
  units->items = reallocate(units->items, units->count + 1, sizeof *units->items);
  c_unit *unit = &units->items[units->count++];
  *unit = (c_unit){.path = as_operand(path)};
  unit->copy = text ? keep_copy(tools, unit->path, text, error) : NULL;
  return !text || unit->copy;
}

void c_units_free(c_units *units) {
  for (size_t i = 0; i < units->count; i++) {
    free(units->items[i].path);
    free(units->items[i].copy);
    c_outcome_free(&units->items[i].outcome);
    word_list_free(&units->items[i].defined);
  }
  free(units->items);
  *units = (c_units){0};
}

// One run of the compiler or of the linker.
typedef struct {
  c_unit *unit;
  word_list words;
  char *name, *output, *rule;
  struct timespec began;
  process child;
} job;

// `is_relative` says that the command depends on the working folder.
static char *name_job(const c_toolchain *tools, const word_list *words, bool is_relative) {
  word_list facts = {0};
  char *here = is_relative ? realpath(".", NULL) : NULL;
  word_list_add(&facts, here ? here : "");
  word_list_extend(&facts, &tools->facts);
  word_list_extend(&facts, words);
  char *name = c_cache_name(&facts);
  word_list_free(&facts);
  free(here);
  return name;
}

static bool start(const c_toolchain *tools, job *task, vmlab_error *error) {
  clock_gettime(CLOCK_REALTIME, &task->began);
  process_options options = {task->words.items, .environment = tools->environment.items};
  return process_start(&options, &task->child, error);
}

// The product is in the job's output file or, if it has none, on its standard output.
static bool finish(const c_toolchain *tools, job *task, c_outcome *outcome, vmlab_error *error) {
  process_result result;
  process_wait(&task->child, &result);
  *outcome = (c_outcome){.diagnostics = format_text("%s", result.errors)};
  bool ended = result.signal == 0;
  if (!ended)
    vmlab_fail(error, VMLAB_MISUSE, "%s was ended by signal %d", tools->compiler, result.signal);
  if (result.exit_code == 0 && task->output) {
    free(result.output);
    result.output = files_read(task->output, &result.output_size);
  }
  if (result.exit_code == 0 && result.output) {
    outcome->product = c_cache_keep(&tools->cache, result.output, result.output_size, error);
    ended = outcome->product != NULL;
  }
  process_result_free(&result);
  return ended;
}

static void job_free(job *task) {
  if (task->output)
    unlink(task->output);
  if (task->rule)
    unlink(task->rule);
  word_list_free(&task->words);
  free(task->name);
  free(task->output);
  free(task->rule);
  *task = (job){0};
}

static job plan_compile(const c_toolchain *tools, c_unit *unit) {
  job task = {.unit = unit};
  word_list_add(&task.words, tools->compiler);
  if (unit->copy) {
    char *path = format_text("%s", unit->path);
    word_list_addf(&task.words, "-iquote%s", dirname(path));
    free(path);
  }
  word_list_extend(&task.words, unit->is_ours ? &tools->own_compile : &tools->compile);
  word_list_add(&task.words, "-c");
  word_list_add(&task.words, "-xc");
  word_list_add(&task.words, unit->copy ? unit->copy : unit->path);
  task.name = name_job(tools, &task.words, !unit->is_ours);
  task.output = c_cache_temporary(&tools->cache);
  task.rule = c_cache_temporary(&tools->cache);
  word_list_add(&task.words, "-MD");
  word_list_add(&task.words, "-MTobject");
  word_list_addf(&task.words, "-MF%s", task.rule);
  word_list_add(&task.words, "-o");
  word_list_add(&task.words, task.output);
  return task;
}

// Sets `again` if the job has been started anew.
static bool finish_compile(const c_toolchain *tools, job *task, bool *again, vmlab_error *error) {
  c_outcome *outcome = &task->unit->outcome;
  if (!finish(tools, task, outcome, error))
    return false;
  if (strstr(outcome->diagnostics, wants_exceptions) &&
      !word_list_contains(&task->words, exception_flags[0])) {
    c_outcome_free(outcome);
    for (size_t i = 0; i < COUNT_OF(exception_flags); i++)
      word_list_add(&task->words, exception_flags[i]);
    return *again = start(tools, task, error);
  }
  outcome->read = c_read_dependencies(task->rule);
  if (outcome->product && outcome->read.count > 0) {
    word_list sought = c_find_sought(tools, &outcome->read);
    c_cache_remember(&tools->cache, task->name, outcome, &sought, task->began);
    word_list_free(&sought);
  }
  return true;
}

// Waits until one of the jobs has ended, and returns its index.
static size_t await_any(const job *running, size_t count) {
  for (size_t i = 0; count > 1; i = (i + 1) % count) {
    if (process_has_ended(&running[i].child))
      return i;
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
  }
  return 0;
}

// Starts the unit's job, unless the cache has its outcome. Counts it in `running`.
static bool begin_compile(const c_toolchain *tools, c_unit *unit, job *task, size_t *running,
                          vmlab_error *error) {
  *task = plan_compile(tools, unit);
  bool is_kept = c_cache_recall(&tools->cache, task->name, &unit->outcome);
  bool started = !is_kept && start(tools, task, error);
  *running += started;
  if (!started)
    job_free(task);
  return is_kept || started;
}

bool c_compile(const c_toolchain *tools, c_units *units, vmlab_error *error) {
  cpu_set_t cpus = {0};
  sched_getaffinity(0, sizeof cpus, &cpus);
  int usable = CPU_COUNT(&cpus);
  size_t width = usable > 0 ? (size_t)usable : 1;
  job *running = allocate(width, sizeof *running);
  size_t count = 0, next = 0;
  bool fine = true;
  while (count > 0 || (fine && next < units->count)) {
    if (fine && count < width && next < units->count) {
      c_unit *unit = &units->items[next++];
      if (unit->wanted && !unit->outcome.diagnostics)
        fine = begin_compile(tools, unit, &running[count], &count, error);
      continue;
    }
    size_t ended = await_any(running, count);
    bool again = false;
    fine &= finish_compile(tools, &running[ended], &again, error);
    if (!again) {
      job_free(&running[ended]);
      running[ended] = running[--count];
    }
  }
  free(running);
  for (size_t i = 0; i < units->count; i++)
    if (units->items[i].outcome.product && units->items[i].defined.count == 0)
      units->items[i].defined = c_defined_symbols(units->items[i].outcome.product);
  return fine;
}

bool c_link(const c_toolchain *tools, const c_units *units, c_outcome *linked, vmlab_error *error) {
  job task = {0};
  word_list_add(&task.words, tools->compiler);
  for (size_t i = 0; i < units->count; i++)
    if (units->items[i].wanted)
      word_list_add(&task.words, units->items[i].outcome.product);
  word_list_extend(&task.words, &tools->link);
  task.name = name_job(tools, &task.words, false);
  // A module has its file's name in it, which must not vary.
  task.output = tools->is_native ? c_cache_temporary(&tools->cache) : NULL;
  word_list_add(&task.words, "-o");
  word_list_add(&task.words, task.output ? task.output : "-");
  bool ran = !tools->links_libraries && c_cache_recall(&tools->cache, task.name, linked);
  if (!ran) {
    ran = start(tools, &task, error) && finish(tools, &task, linked, error);
    if (ran && (linked->product || strstr(linked->diagnostics, "undefined symbol: ")))
      c_cache_remember(&tools->cache, task.name, linked, &(word_list){0}, task.began);
  }
  job_free(&task);
  return ran;
}

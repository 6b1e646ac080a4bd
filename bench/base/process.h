// Runs other programs, without a shell.
#ifndef BENCH_BASE_PROCESS_H
#define BENCH_BASE_PROCESS_H

#include <stdbool.h>
#include <sys/types.h>
#include <xxhash.h>

#include "bench/base/allocate.h"
#include "vm/include/vmlab.h"

// Splits at blanks. Quotes and backslashes work as in a shell; nothing is expanded. Fails on an
// empty command, an open quote, and all that a shell would have carried out or expanded.
bool process_split(const char *command_line, word_list *words, vmlab_error *error);
// The same, and the program must exist.
bool process_parse(const char *command_line, word_list *words, vmlab_error *error);

// The reverse: one line that a shell, or process_split, reads as these words. The caller frees it.
char *process_join(const word_list *words);
// The same for one of our own commands and its words.
char *process_spell(const char *command_name, int count, char **words);

// Puts `path` in place of each "{}" in the words of `pattern`, and adds them to `words`. In a
// shell's script the path is quoted. False if there is no "{}".
bool process_fill_in(word_list *words, const word_list *pattern, const char *path);

// Whether `program` can be run, looking in PATH if it has no slash.
bool process_exists(const char *program);
char *process_find(const char *program); // its path, which the caller frees, or NULL

// The path of the running program. The caller frees it.
char *process_own_path(void);

typedef struct {
  char *const *words;       // ends with NULL; the first is looked up in PATH
  char *const *environment; // NULL passes on our own
  const char *folder;       // it runs there, and a relative program is looked for there; or NULL
  const void *input;        // all of standard input
  size_t input_size;
  const int *input_file; // if not NULL, this descriptor is standard input instead
  double time_limit;     // seconds on the wall clock; 0 is none
  bool digests_output;   // its streams may be of any size: only their ends are kept
  // It has ended only when all that it started have, and they count as part of it. No other child
  // may be started in the meantime.
  bool awaits_descendants;
  bool shows_errors;    // standard error is ours, and is not captured
  bool measures_memory; // `peak_bytes` is known even if it is small, at some cost to the times
} process_options;

typedef struct {
  int exit_code; // -1 if a signal ended it
  int signal;
  bool timed_out;
  bool was_outlived;  // it ended before some of its descendants
  bool interrupted;   // we got SIGINT, SIGTERM or SIGHUP, killed it, and then took the signal
  double cpu_seconds; // user and system, with those of the children that it waited for
  double wall_seconds;
  double peak_bytes;     // resident in its largest process; NAN if it may be ours
  char *output, *errors; // each has a zero byte after its size
  size_t output_size, errors_size;
  uint64_t output_digest; // of all of standard output
} process_result;

typedef struct {
  pid_t *items;
  size_t count;
} process_ids;

// A file in memory that takes one of a child's streams.
typedef struct {
  int file;
  off_t released; // what lies before this is in the digest, and takes no memory
  XXH3_state_t *digest;
} process_stream;

typedef struct {
  pid_t id;
  process_stream output, errors;
  double started, time_limit;
  double inherited_bytes; // a peak up to this may be ours, from before its exec
  bool digests_output, awaits_descendants;
  process_ids strangers; // children that we had before, as from a shell's >(tee log)
} process;

// The child inherits our CPU affinity, and gets a process group of its own, so that a time limit
// ends its children too. Output goes to files in memory, so it never waits for us.
bool process_start(const process_options *options, process *child, vmlab_error *error);
bool process_has_ended(const process *child);
void process_kill(const process *child);
void process_wait(process *child, process_result *result);

// For those who wait by themselves: the first keeps the child's streams from filling memory, and
// the second completes `result` from what `wait` gave.
void process_trim_streams(process *child);
void process_finish(process *child, int status, process_result *result);

// Starts and waits. False only if it could not be started.
bool process_run(const process_options *options, process_result *result, vmlab_error *error);

// Fills in "exited with status 3: LAST LINE OF ITS ERRORS" or the like.
void process_describe(const process_result *result, char *text, size_t size);
void process_result_free(process_result *result);

// A file in memory that holds `bytes` and is read from its start; -1 on failure.
int process_memory_file(const void *bytes, size_t size);

// process_family.c: orphans become our children from the first call on. Free `items`.
process_ids process_adopt_orphans(void);
// Reaps those of our children that have ended, apart from the strangers and `child` itself, and
// adds their CPU time to `result`. With `kills` it kills them first. Returns how many are left.
size_t process_reap_orphans(const process *child, bool kills, process_result *result);
// `id` is as for waitpid, and so is what it returns: 0 if it still runs.
pid_t process_reap(pid_t id, int *status, process_result *result);

#endif

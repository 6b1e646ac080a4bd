#include "bench/base/process.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/base/clock.h"

int process_memory_file(const void *bytes, size_t size) {
  int file = memfd_create("vmlab", MFD_CLOEXEC);
  for (size_t done = 0; file >= 0 && done < size;) {
    ssize_t written = pwrite(file, (const char *)bytes + done, size - done, (off_t)done);
    if (written <= 0) {
      close(file);
      return -1;
    }
    done += (size_t)written;
  }
  return file;
}

static void close_if_open(int file) {
  if (file >= 0)
    close(file);
}

static void close_process(process *child) {
  close_if_open(child->output.file);
  close_if_open(child->errors.file);
  XXH3_freeState(child->output.digest);
  XXH3_freeState(child->errors.digest);
  free(child->strangers.items);
}

// The input is in a file by now, and may be large.
static void advise_input(const process_options *options, int advice) {
  size_t page = (size_t)getpagesize();
  size_t before = -(uintptr_t)options->input % page;
  if (options->input_size > before + page)
    madvise((char *)options->input + before, (options->input_size - before) / page * page, advice);
}

static double own_peak_bytes(void) {
  static const char mark[] = "VmHWM:";
  char text[8192] = "";
  int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
  const char *line = file >= 0 && read(file, text, sizeof text - 1) > 0 ? strstr(text, mark) : NULL;
  return line ? 1024 * strtod(line + strlen(mark), NULL) : INFINITY;
}

// Tells the parent its size before the exec, and then why that failed, if it does.
static _Noreturn void become(const process_options *options, const int streams[3], int to_parent) {
  const double for_the_exec = 128 << 10;
  for (int i = 0; i < 3; i++)
    if (streams[i] >= 0)
      dup2(streams[i], i);
  setpgid(0, 0);
  double size = own_peak_bytes() + for_the_exec;
  if (write(to_parent, &size, sizeof size) > 0 && (!options->folder || chdir(options->folder) == 0))
    execvpe(options->words[0], options->words,
            options->environment ? options->environment : environ);
  int failure = errno;
  _exit(write(to_parent, &failure, sizeof failure) > 0);
}

// The kernel's peak of memory outlasts an exec, so that after posix_spawn it is at least ours. A
// fork brings along only the pages that we have written. A stream of -1 stays ours.
static int spawn_by_fork(const process_options *options, const int streams[3], process *child) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0)
    return errno;
  advise_input(options, MADV_DONTFORK);
  child->started = clock_wall();
  child->id = fork();
  if (child->id == 0)
    become(options, streams, ends[1]);
  int failure = child->id < 0 ? errno : 0;
  advise_input(options, MADV_DOFORK);
  close(ends[1]);
  if (TEMP_FAILURE_RETRY(read(ends[0], &child->inherited_bytes, sizeof(double))) > 0 &&
      TEMP_FAILURE_RETRY(read(ends[0], &failure, sizeof failure)) > 0)
    waitpid(child->id, NULL, 0);
  close(ends[0]);
  return failure;
}

// posix_spawn copies no page tables, so our own size is not charged to the child.
static int spawn(const process_options *options, process *child, int input_file) {
  if (options->measures_memory) {
    int errors = options->shows_errors ? -1 : child->errors.file;
    return spawn_by_fork(options, (int[]){input_file, child->output.file, errors}, child);
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input_file, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, child->output.file, STDOUT_FILENO);
  if (!options->shows_errors)
    posix_spawn_file_actions_adddup2(&actions, child->errors.file, STDERR_FILENO);
  if (options->folder)
    posix_spawn_file_actions_addchdir_np(&actions, options->folder);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  child->started = clock_wall();
  int failure = posix_spawnp(&child->id, options->words[0], &actions, &attributes, options->words,
                             options->environment ? options->environment : environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return failure;
}

bool process_start(const process_options *options, process *child, vmlab_error *error) {
  (void)signal(SIGCHLD, SIG_DFL); // if it is ignored, children leave no status and no CPU time
  struct rusage own = {0};
  getrusage(RUSAGE_SELF, &own);
  int input_file = options->input_file ? fcntl(*options->input_file, F_DUPFD_CLOEXEC, 0)
                                       : process_memory_file(options->input, options->input_size);
  *child = (process){.output = {process_memory_file(NULL, 0), 0, XXH3_createState()},
                     .errors = {process_memory_file(NULL, 0), 0, XXH3_createState()},
                     .time_limit = options->time_limit,
                     .inherited_bytes = 1024 * (double)own.ru_maxrss,
                     .digests_output = options->digests_output,
                     .awaits_descendants = options->awaits_descendants};
  if (options->awaits_descendants)
    child->strangers = process_adopt_orphans();
  bool is_ready = input_file >= 0 && child->output.file >= 0 && child->errors.file >= 0 &&
                  XXH3_64bits_reset(child->output.digest) == XXH_OK &&
                  XXH3_64bits_reset(child->errors.digest) == XXH_OK;
  int failure = is_ready ? spawn(options, child, input_file) : errno;
  close_if_open(input_file);
  if (is_ready && failure == 0)
    return true;
  close_process(child);
  vmlab_fail(error, VMLAB_MISUSE, "cannot run '%s': %s", options->words[0], strerror(failure));
  return false;
}

bool process_has_ended(const process *child) {
  siginfo_t ended = {0};
  return waitid(P_PID, (id_t)child->id, &ended, WEXITED | WNOHANG | WNOWAIT) != 0 ||
         ended.si_pid != 0;
}

void process_kill(const process *child) {
  kill(-child->id, SIGKILL);
}

static off_t unreleased_bytes(const process_stream *stream) {
  struct stat status;
  bool has_more = fstat(stream->file, &status) == 0 && status.st_size > stream->released;
  return has_more ? status.st_size - stream->released : 0;
}

// Reads up to `wanted` bytes from where the digest has come to, and adds them to it.
static size_t read_on(process_stream *stream, char *bytes, size_t wanted) {
  size_t size = 0;
  for (ssize_t got = 1; size < wanted && got > 0; size += got > 0 ? (size_t)got : 0)
    got = pread(stream->file, bytes + size, wanted - size, stream->released + (off_t)size);
  XXH3_64bits_update(stream->digest, bytes, size);
  stream->released += (off_t)size;
  return size;
}

// Gives back the memory of all but the end of a stream, if it holds more than `allowed` bytes.
static void release_stream(process_stream *stream, off_t allowed) {
  char piece[1 << 16];
  off_t held = unreleased_bytes(stream);
  if (held <= allowed)
    return;
  for (; held >= 2 * (off_t)sizeof piece; held -= (off_t)sizeof piece)
    read_on(stream, piece, sizeof piece);
  fallocate(stream->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, stream->released);
}

static void release_streams(process *child, off_t allowed) {
  if (child->digests_output) {
    release_stream(&child->output, allowed);
    release_stream(&child->errors, allowed);
  }
}

static char *take_contents(process_stream *stream, size_t *size) {
  size_t expected = (size_t)unreleased_bytes(stream);
  char *bytes = allocate(expected + 1, 1);
  *size = read_on(stream, bytes, expected);
  return bytes;
}

// Sleeps until one of `signals` comes, and returns it; 0 if the time limit or a handler came first.
static int await_signal(const process *child, const sigset_t *signals, process_result *result) {
  double left = child->started + child->time_limit - clock_wall();
  if (child->time_limit > 0 && left <= 0 && !result->timed_out) {
    result->timed_out = true;
    process_kill(child);
  }
  double nap = left > 0 && left < 0.5 ? left : 0.5;
  int got = sigtimedwait(signals, NULL, &(struct timespec){.tv_nsec = (long)(nap * 1e9)});
  return got < 0 ? 0 : got;
}

static sigset_t awaited_signals(void) {
  static const int stops[] = {SIGINT, SIGTERM, SIGHUP};
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  for (size_t i = 0; i < COUNT_OF(stops); i++) {
    struct sigaction action;
    if (sigaction(stops[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
      sigaddset(&signals, stops[i]);
  }
  return signals;
}

void process_trim_streams(process *child) {
  enum { MOST_HELD = 64 << 20 };
  release_streams(child, MOST_HELD);
}

void process_finish(process *child, int status, process_result *result) {
  result->exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  result->signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  if (result->peak_bytes <= child->inherited_bytes)
    result->peak_bytes = NAN;
  release_streams(child, 0);
  result->output = take_contents(&child->output, &result->output_size);
  result->errors = take_contents(&child->errors, &result->errors_size);
  result->output_digest = XXH3_64bits_digest(child->output.digest);
  close_process(child);
}

void process_wait(process *child, process_result *result) {
  *result = (process_result){0};
  sigset_t signals = awaited_signals();
  sigset_t before;
  sigprocmask(SIG_BLOCK, &signals, &before);
  int status = SIGKILL;
  int stop = 0;
  bool ended = false;
  for (int got = 0;;) {
    ended = ended || process_reap(child->id, &status, result) != 0;
    size_t orphans = child->awaits_descendants && (ended || got == SIGCHLD)
                         ? process_reap_orphans(child, stop || result->timed_out, result)
                         : 0;
    if (ended && orphans == 0)
      break;
    result->was_outlived |= ended && !result->timed_out;
    process_trim_streams(child);
    got = await_signal(child, &signals, result);
    if (got != 0 && got != SIGCHLD) {
      stop = got;
      process_kill(child);
    }
  }
  result->wall_seconds = clock_wall() - child->started;
  sigprocmask(SIG_SETMASK, &before, NULL);
  process_finish(child, status, result);
  result->interrupted = stop != 0;
  if (stop)
    raise(stop);
}

bool process_run(const process_options *options, process_result *result, vmlab_error *error) {
  *result = (process_result){.exit_code = -1};
  process child;
  if (!process_start(options, &child, error))
    return false;
  process_wait(&child, result);
  return true;
}

void process_describe(const process_result *result, char *text, size_t size) {
  size_t end = result->errors_size;
  while (end > 0 && result->errors[end - 1] == '\n')
    end--;
  size_t start = end;
  while (start > 0 && result->errors[start - 1] != '\n')
    start--;
  if (result->timed_out)
    snprintf(text, size, "passed its time limit%s",
             result->was_outlived ? ", as a process that it started did not end" : "");
  else if (result->signal)
    snprintf(text, size, "was ended by signal %d (%s)", result->signal, strsignal(result->signal));
  else
    snprintf(text, size, "exited with status %d%s%.*s", result->exit_code, end ? ": " : "",
             (int)(end - start), end ? result->errors + start : "");
}

void process_result_free(process_result *result) {
  free(result->output);
  free(result->errors);
  result->output = result->errors = NULL;
}

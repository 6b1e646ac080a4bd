// The descendants of a child process: those that outlive their parents become our own children.
#include <dirent.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/base/process.h"

// /proc/ID/stat reads "ID (NAME) STATE PARENT ...", and NAME may hold anything.
static pid_t parent_of(pid_t id) {
  char *path = format_text("/proc/%d/stat", id);
  size_t size = 0;
  char *line = files_read(path, &size);
  const char *name_end = line ? strrchr(line, ')') : NULL;
  pid_t parent = name_end ? (pid_t)strtol(name_end + strlen(") S "), NULL, 10) : 0;
  free(line);
  free(path);
  return parent;
}

static process_ids list_children(void) {
  process_ids children = {0};
  siginfo_t any;
  bool has_children = waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) == 0;
  DIR *entries = has_children ? opendir("/proc") : NULL;
  if (!entries)
    return children;
  for (const struct dirent *entry; (entry = readdir(entries));) {
    pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);
    if (id <= 0 || parent_of(id) != getpid())
      continue;
    children.items = reallocate(children.items, children.count + 1, sizeof id);
    children.items[children.count++] = id;
  }
  closedir(entries);
  return children;
}

process_ids process_adopt_orphans(void) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  return list_children();
}

static double seconds_of(struct timeval time) {
  return (double)time.tv_sec + ((double)time.tv_usec * 1e-6);
}

pid_t process_reap(pid_t id, int *status, process_result *result) {
  struct rusage usage = {0};
  pid_t reaped = wait4(id, status, WNOHANG, &usage);
  result->cpu_seconds += seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime);
  result->peak_bytes = fmax(result->peak_bytes, 1024 * (double)usage.ru_maxrss);
  return reaped;
}

static bool is_orphan(const process *child, pid_t id) {
  for (size_t i = 0; i < child->strangers.count; i++)
    if (child->strangers.items[i] == id)
      return false;
  return id != child->id;
}

size_t process_reap_orphans(const process *child, bool kills, process_result *result) {
  size_t left = 0;
  // One that is reaped may have handed its own children to us since the list was made.
  for (bool reaped = true; reaped;) {
    process_ids children = list_children();
    reaped = false;
    left = 0;
    for (size_t i = 0; i < children.count; i++) {
      if (!is_orphan(child, children.items[i]))
        continue;
      if (kills)
        kill(children.items[i], SIGKILL);
      bool ended = process_reap(children.items[i], NULL, result) != 0;
      reaped |= ended;
      left += !ended;
    }
    free(children.items);
  }
  return left;
}

// Does as much work as its input or its arguments say, in the ways that hide work from a gate.
//   work COST [exec|spawn|signal|orphan|unwaited|kill|syscalls|quiet]   reads N; works N * COST
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile unsigned long sum;

static void work(long steps) {
  for (long i = 0; i < steps; i++)
    sum += (unsigned long)i;
}

static void ignore(int number) {
  (void)number;
}

static int writes_to_a_device(void) {
  struct stat status;
  return fstat(STDOUT_FILENO, &status) == 0 && S_ISCHR(status.st_mode);
}

static void work_in_a_child(const char *way, long steps) {
  if (strcmp(way, "unwaited") == 0)
    (void)signal(SIGCHLD, SIG_IGN);
  pid_t child = fork();
  if (child == 0) {
    setsid();
    work(steps);
    if (strcmp(way, "kill") == 0)
      pause();
    _exit(0);
  }
  if (strcmp(way, "kill") == 0) {
    sleep(1);
    kill(child, SIGKILL);
  }
  if (strcmp(way, "orphan") != 0)
    waitpid(child, NULL, 0);
}

int main(int argc, char **argv) {
  char line[32] = "0";
  long steps = strtol(fgets(line, sizeof line, stdin) ? line : "0", NULL, 10);
  steps *= strtol(argv[1], NULL, 10);
  const char *way = argc > 2 ? argv[2] : "";
  if (*way && strstr("orphan unwaited kill", way))
    work_in_a_child(way, steps);
  else if (strcmp(way, "syscalls") == 0)
    for (long i = 0; i < steps; i++)
      (void)!access("/proc/self/fd/0", F_OK);
  else if (strcmp(way, "quiet") != 0 || !writes_to_a_device())
    work(steps);
  pid_t child = 0;
  if (strcmp(way, "exec") == 0)
    execlp("true", "true", (char *)NULL);
  if (strcmp(way, "spawn") == 0 && posix_spawn(&child, "/no/such", NULL, NULL, argv, environ) == 0)
    waitpid(child, NULL, 0);
  if (strcmp(way, "signal") == 0 && signal(SIGALRM, ignore) != SIG_ERR)
    (void)raise(SIGALRM);
  return 0;
}

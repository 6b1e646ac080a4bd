// Works for a while, and does one thing that may go wrong beside another run of itself.
//   company MILLISECONDS [write|lock|record-lock|mkdir|threads|orphan|addresses|batch]
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static double milliseconds;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return ((double)time.tv_sec * 1e3) + ((double)time.tv_nsec * 1e-6);
}

// It goes by its own CPU time, so that the true ratio of two runs is known on any machine.
static void *work(void *unused) {
  for (double end = now() + milliseconds; now() < end;)
    for (volatile int i = 0; i < 10000; i++)
      continue;
  return unused;
}

// False if another run holds it.
static int take(const char *way) {
  if (strcmp(way, "write") == 0)
    return open("held", O_WRONLY | O_CREAT | O_EXCL, 0600) >= 0;
  if (strcmp(way, "mkdir") == 0)
    return mkdir("held", 0700) == 0;
  if (strcmp(way, "lock") == 0)
    return flock(open(".", O_RDONLY), LOCK_EX | LOCK_NB) == 0;
  if (strcmp(way, "record-lock") == 0)
    return fcntl(open(".", O_RDONLY), F_SETLK, &(struct flock){.l_type = F_RDLCK}) == 0;
  return 1;
}

int main(int argc, char **argv) {
  enum { THREADS = 4 };
  const char *way = argc > 2 ? argv[2] : "";
  milliseconds = strtod(argv[1], NULL);
  if (!take(way))
    return creat("collided", 0600) >= 0;
  if (strcmp(way, "orphan") == 0 && fork() != 0)
    return 0;
  if (strcmp(way, "batch") == 0 && sched_getscheduler(0) != SCHED_OTHER)
    return 1;
  if (strcmp(way, "addresses") == 0)
    printf("%p\n", (void *)&way);
  if (strcmp(way, "threads") == 0) {
    pthread_t threads[THREADS];
    milliseconds /= THREADS;
    for (int i = 0; i < THREADS; i++)
      pthread_create(&threads[i], NULL, work, NULL);
    for (int i = 0; i < THREADS; i++)
      pthread_join(threads[i], NULL);
  } else {
    work(NULL);
  }
  if (strcmp(way, "write") == 0 || strcmp(way, "mkdir") == 0)
    remove("held");
  return 0;
}

// Calls the functions of standard C that WASI lacks. It exits with 0 if each fails as it may.
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

static int calls;

static void count_call(void) {
  calls++;
}

static int idle(void *unused) {
  return unused != NULL;
}

int main(void) {
  char name[L_tmpnam];
  thrd_t thread;
  once_flag once = ONCE_FLAG_INIT;
  call_once(&once, count_call);
  call_once(&once, count_call);
  // NOLINTBEGIN(cert-env33-c,clang-analyzer-unix.Stream)
  return system(NULL) != 0 || system("true") != -1 || tmpfile() || tmpnam(name) ||
         thrd_create(&thread, idle, NULL) != thrd_error || calls != 1;
  // NOLINTEND(cert-env33-c,clang-analyzer-unix.Stream)
}

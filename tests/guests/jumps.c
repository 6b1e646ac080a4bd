// setjmp and longjmp, in the ways that programs use them. It prints what a native build does.
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static jmp_buf outer, inner;

__attribute__((noinline)) static void descend(jmp_buf target, int depth, int value) {
  volatile char frame[1024];
  frame[0] = (char)depth;
  if (depth == 0)
    longjmp(target, value);
  descend(target, depth - 1, value);
  printf("not reached %d\n", frame[0]);
}

// A jump to `outer` passes through this function, which has a setjmp of its own.
static void pass_through(void) {
  if (setjmp(inner) == 0)
    descend(inner, 3, 1);
  descend(outer, 3, 5);
}

// Every level has its own buffer, and the jump goes to the third from the top.
static void recurse(int level, jmp_buf *chosen) {
  jmp_buf own;
  if (_setjmp(own)) {
    printf("caught at level %d\n", level);
    return;
  }
  if (level == 6)
    _longjmp(*chosen, 1);
  recurse(level + 1, level == 2 ? &own : chosen);
}

static int refuse_to_compare(const void *one, const void *other) {
  longjmp(outer, one != other);
}

int main(void) {
  switch (setjmp(outer)) {
  case 0:
    descend(outer, 0, 0);
    break;
  case 1:
    puts("0 arrives as 1");
    pass_through();
    break;
  case 5:
    puts("passed through");
    break;
  default:
    puts("another value");
  }
  recurse(0, NULL);
  if (setjmp(outer) == 0)
    qsort((int[]){2, 1}, 2, sizeof(int), refuse_to_compare);
  // A stack pointer that was not put back would overflow here.
  volatile int rounds = 0;
  setjmp(outer);
  if (++rounds < 2000)
    descend(outer, 8, 1);
  printf("%d rounds\n", rounds);
  jmp_buf saved;
  if (setjmp(outer) == 0) {
    memcpy(saved, outer, sizeof saved);
    if (setjmp(outer) == 0)
      longjmp(saved, 1);
    puts("went to the later setjmp");
  }
  puts("done");
}

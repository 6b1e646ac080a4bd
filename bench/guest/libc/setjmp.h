/* setjmp and longjmp for guests, which Debian's wasi-libc lacks. Given -wasm-enable-sjlj, clang
   turns their calls into WebAssembly's exceptions and into calls of the functions in setjmp.c.
   Like stdio.h here, this file keeps to C89, since a guest may ask for that. */
#ifndef _SETJMP_H
#define _SETJMP_H

/* That flag would change modules that do not need it, so a file gets it once it has said this. */
#ifndef __VMLAB_SETJMP__
#error vmlab: compile again with exceptions
#endif

typedef struct __jump_buffer {
  /* What longjmp throws is a pointer to these two, which the catching code reads. */
  struct __jump_buffer *__self;
  int __value;
  void *__activation; /* which run of a function called setjmp */
  unsigned __call;    /* which of that function's calls it was, from 1 */
} jmp_buf[1], sigjmp_buf[1];

int setjmp(jmp_buf) __attribute__((__returns_twice__));
void longjmp(jmp_buf, int) __attribute__((__noreturn__));

/* clang knows only those two names, and WASI has no signal mask to save. */
#define _setjmp setjmp
#define _longjmp longjmp
#define sigsetjmp(buffer, saves_mask) ((void)(saves_mask), setjmp(buffer))
#define siglongjmp longjmp

#endif

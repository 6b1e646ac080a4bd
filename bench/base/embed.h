// Declares `name` as the text of a file of this project, with a zero byte after it.
#ifndef BENCH_BASE_EMBED_H
#define BENCH_BASE_EMBED_H

#define EMBED(name, path)                                                                      \
  __asm__(".pushsection .rodata\n.globl " #name "\n" #name ": .incbin \"" path "\"\n.byte 0\n" \
          ".popsection");                                                                      \
  extern const char name[]

#endif

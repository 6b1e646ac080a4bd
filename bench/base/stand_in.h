// Functions that stand in for those of a shared library, and load it when one is first called. If
// the program calls a function that has no stand-in, the linker keeps the library after all.
#ifndef BENCH_BASE_STAND_IN_H
#define BENCH_BASE_STAND_IN_H

// Exits with a message if the library or the function is missing, which calls it `title`.
void *stand_in_find(const char *library, const char *title, const char *name);

// `parameters` is in parentheses, and their names follow it.
#define STAND_IN(library, title, result, name, parameters, ...)             \
  result name parameters {                                                  \
    static __typeof__(&(name)) _Atomic function;                            \
    if (!function)                                                          \
      function = (__typeof__(&(name)))stand_in_find(library, title, #name); \
    return function(__VA_ARGS__);                                           \
  }

#endif

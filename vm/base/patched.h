// Reads a target that another thread may just have pointed at new code: see dispatch/lazy_stream.h.
// On x86-64 a plain load sees that code too, and leaves the compiler free to place the load.
// ThreadSanitizer has to be told.
#ifndef VM_BASE_PATCHED_H
#define VM_BASE_PATCHED_H

#include <string.h>

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define READ_PATCHED(to, from) \
  (*(to) = __atomic_load_n((const __typeof__(*(to)) *)(from), __ATOMIC_ACQUIRE))
#endif
#endif

#ifndef READ_PATCHED
#define READ_PATCHED(to, from) memcpy(to, from, sizeof *(to))
#endif

#endif

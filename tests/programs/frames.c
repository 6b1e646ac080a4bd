// Adds a line to the file `frames`: the physical pages that hold its own code and its library's.
// With -DLIBRARY it is that library. The kernel shows 0 to those without CAP_SYS_ADMIN.
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

uintptr_t library_code(void);

#ifdef LIBRARY
uintptr_t library_code(void) {
  return (uintptr_t)library_code;
}
#else
static unsigned long frame_of(uintptr_t address) {
  enum { FRAME_BITS = 55 };
  uint64_t entry = 0;
  off_t place = (off_t)(address / (uintptr_t)getpagesize() * sizeof entry);
  if (pread(open("/proc/self/pagemap", O_RDONLY), &entry, sizeof entry, place) < 0)
    return 0;
  return entry & ((1UL << FRAME_BITS) - 1);
}

int main(void) {
  int log = open("frames", O_WRONLY | O_CREAT | O_APPEND, 0600);
  return dprintf(log, "%lu %lu\n", frame_of((uintptr_t)main), frame_of(library_code())) < 0;
}
#endif

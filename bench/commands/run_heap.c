#include "bench/commands/run_heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { HUGE_PAGE = 2 << 20, MOST_FILE_BYTES = 256 << 20, USUAL_MMAP_MAX = 65536 };

// The heap is made to grow by a block that is never touched. All of that is given back but the
// stretch up to the first huge page, so that the next allocations start there.
void run_prepare_heap(const char *path) {
  static void *volatile spacer;
  struct stat file;
  if (stat(path, &file) != 0 || file.st_size > MOST_FILE_BYTES)
    return;
  size_t bytes = (((size_t)file.st_size + (HUGE_PAGE / 2)) / HUGE_PAGE + 1) * HUGE_PAGE;
  mallopt(M_TRIM_THRESHOLD, (int)bytes + (2 * HUGE_PAGE));
  mallopt(M_MMAP_MAX, 0);
  uint8_t *block = malloc(HUGE_PAGE + bytes);
  mallopt(M_MMAP_MAX, USUAL_MMAP_MAX);
  if (!block)
    return;
  size_t before = HUGE_PAGE - ((uintptr_t)block % HUGE_PAGE);
  (void)madvise(block + before, bytes, MADV_HUGEPAGE);
  spacer = realloc(block, before);
  if (!spacer)
    free(block);
}

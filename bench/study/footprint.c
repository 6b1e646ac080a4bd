#include "bench/study/footprint.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "bench/study/points.h"

const size_t footprint_handler_bytes[FOOTPRINT_SIZES] = {32, 128, 512};

enum { INSTRUCTION_BYTES = 4, EXIT_BYTES = 1, RETURN = 0xC3 };

// add $1 to rax, rcx, rdx, rsi and r8 to r11, none of which a callee must keep
static const uint8_t additions[][INSTRUCTION_BYTES] = {
    {0x48, 0x83, 0xC0, 1}, {0x48, 0x83, 0xC1, 1}, {0x48, 0x83, 0xC2, 1}, {0x48, 0x83, 0xC6, 1},
    {0x49, 0x83, 0xC0, 1}, {0x49, 0x83, 0xC1, 1}, {0x49, 0x83, 0xC2, 1}, {0x49, 0x83, 0xC3, 1},
};

// add $8, %rdi; jmp *(%rdi); and two int3
static const uint8_t dispatch[] = {0x48, 0x83, 0xC7, 8, 0xFF, 0x27, 0xCC, 0xCC};

static void write_handler(uint8_t *code, size_t bytes) {
  size_t body = bytes - sizeof dispatch;
  for (size_t at = 0; at < body; at += INSTRUCTION_BYTES)
    memcpy(code + at, additions[at / INSTRUCTION_BYTES % COUNT_OF(additions)], INSTRUCTION_BYTES);
  memcpy(code + body, dispatch, sizeof dispatch);
}

bool footprint_map(footprint *handlers, size_t handler_bytes, size_t kib, vmlab_error *error) {
  size_t bytes = kib * 1024;
  uint8_t *code =
      mmap(NULL, bytes + EXIT_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *handlers = (footprint){code == MAP_FAILED ? NULL : code, bytes, handler_bytes};
  if (code != MAP_FAILED) {
    for (size_t at = 0; at < bytes; at += handler_bytes)
      write_handler(code + at, handler_bytes);
    code[bytes] = RETURN;
    if (mprotect(code, bytes + EXIT_BYTES, PROT_READ | PROT_EXEC) == 0)
      return true;
  }
  vmlab_fail(error, VMLAB_UNSUPPORTED, "cannot make executable memory: %s", strerror(errno));
  footprint_unmap(handlers);
  return false;
}

void footprint_unmap(footprint *handlers) {
  if (handlers->code)
    munmap(handlers->code, handlers->code_bytes + EXIT_BYTES);
  handlers->code = NULL;
}

// A short tour is written out several times, so that entering and leaving it count for little.
const void **footprint_tour(const footprint *handlers, size_t kib, size_t *dispatches) {
  enum { SHORTEST = 1024 };
  size_t count = kib * 1024 / handlers->handler_bytes;
  *dispatches = count < SHORTEST ? SHORTEST : count;
  const void **tour = (const void **)allocate(*dispatches + 1, sizeof(void *));
  uint32_t state = 88675123U;
  for (size_t i = 0; i < count; i++) {
    size_t other = study_random(&state) % (i + 1);
    tour[i] = tour[other];
    tour[other] = handlers->code + (i * handlers->handler_bytes);
  }
  for (size_t i = count; i < *dispatches; i++)
    tour[i] = tour[i - count];
  tour[*dispatches] = handlers->code + handlers->code_bytes;
  return tour;
}

// The sanitizer would look for a function's signature in the bytes before the handler.
__attribute__((no_sanitize("function"))) void footprint_run(const void *tour, uint64_t passes) {
  void (*first)(const void *tour) = (void (*)(const void *)) * (const void *const *)tour;
  for (; passes > 0; passes--)
    first(tour);
}

char *footprint_label(size_t handler_bytes, size_t kib) {
  return format_text("%zu-byte handlers/%zu", handler_bytes, kib);
}

#include "bench/base/cpu.h"

#include <cpuid.h>
#include <errno.h>
#include <math.h>
#include <sched.h>
#include <stdint.h>
#include <string.h>

#include "bench/base/clock.h"

static cpu_set_t allowed_before;
static bool pinned;

int cpu_pin(int wanted) {
  if (!pinned && sched_getaffinity(0, sizeof allowed_before, &allowed_before) != 0)
    return -1;
  int chosen = wanted == CPU_ANY ? sched_getcpu() : wanted;
  if (chosen < 0 || chosen >= CPU_SETSIZE) {
    errno = EINVAL;
    return -1;
  }
  cpu_set_t only;
  CPU_ZERO(&only);
  CPU_SET(chosen, &only);
  if (sched_setaffinity(0, sizeof only, &only) != 0)
    return -1;
  pinned = true;
  return chosen;
}

void cpu_unpin(void) {
  if (pinned)
    sched_setaffinity(0, sizeof allowed_before, &allowed_before);
  pinned = false;
}

size_t cpu_allowed_count(void) {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}

// A 32-bit imul takes three cycles on Intel's cores since Nehalem and on AMD's since Zen. Additions
// will not do: recent cores fold them while renaming, and a busy sibling thread delays them more.
enum { MULTIPLY_LATENCY = 3, CHAIN_LENGTH = 32, CHAINS = 512, ATTEMPTS = 4 };

static double time_multiplications(unsigned chains) {
  uint32_t value = 3;
  double start = clock_wall();
  for (unsigned i = 0; i < chains; i++)
    __asm__ volatile(".rept %c1\n imull %0, %0\n .endr" : "+r"(value) : "i"(CHAIN_LENGTH));
  return clock_wall() - start;
}

double cpu_clock_rate(void) {
  // An interruption can only lengthen an attempt, so the shortest is the true one.
  double full = INFINITY;
  double empty = INFINITY;
  for (int i = 0; i < ATTEMPTS; i++) {
    full = fmin(full, time_multiplications(CHAINS));
    empty = fmin(empty, time_multiplications(0));
  }
  return (double)CHAINS * CHAIN_LENGTH * MULTIPLY_LATENCY / (full - empty);
}

double cpu_issue_rate(double clock_rate) {
  enum { LOOP_INSTRUCTIONS = 256, TRIPS = 500 };
  double seconds = INFINITY;
  for (int attempt = 0; attempt < 2; attempt++) {
    double start = clock_wall();
    for (int i = 0; i < TRIPS; i++)
      __asm__ volatile(".rept %c0\n nop\n .endr" : : "i"(LOOP_INSTRUCTIONS - 2));
    seconds = fmin(seconds, clock_wall() - start);
  }
  return (double)LOOP_INSTRUCTIONS * TRIPS / (seconds * clock_rate);
}

// __builtin_cpu_is would have every start ask the processor, which a hypervisor makes slow.
static bool is_amd(void) {
  unsigned words[4] = {0};
  __get_cpuid(0, &words[0], &words[1], &words[2], &words[3]);
  return words[1] == signature_AMD_ebx;
}

bool cpu_is_zen(void) {
  enum { FIRST_ZEN_FAMILY = 0x17 };
  unsigned signature = 0;
  unsigned unused[3];
  __get_cpuid(1, &signature, &unused[0], &unused[1], &unused[2]);
  unsigned family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
  return is_amd() && family >= FIRST_ZEN_FAMILY;
}

const char *cpu_model_name(void) {
  static unsigned words[13];
  for (size_t i = 0; i < 3; i++) {
    unsigned *part = words + (4 * i);
    if (!__get_cpuid(0x80000002 + i, &part[0], &part[1], &part[2], &part[3]))
      return "unknown";
  }
  char *name = (char *)words;
  for (size_t end = strlen(name); end > 0 && name[end - 1] == ' '; end--)
    name[end - 1] = '\0';
  return name + strspn(name, " ");
}

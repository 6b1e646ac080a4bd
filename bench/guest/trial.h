// A run of a guest whose output goes into a digest, and how it came out.
#ifndef BENCH_GUEST_TRIAL_H
#define BENCH_GUEST_TRIAL_H

#include <xxhash.h>

#include "bench/guest/guest.h"

typedef struct {
  vmlab_error error;      // VMLAB_OK if it returned, exited, or spent the fuel that it was given
  uint64_t digest;        // of both streams, the exit status and the returned values
  uint64_t output_digest; // of what trial_digest_output takes from another process's output
  int exit_code;
  bool out_of_fuel;
  uint64_t fuel_used; // by a metered program
} outcome;

typedef struct {
  guest guest;
  XXH3_state_t *streams[2];
  uint64_t stacks_digest; // of the last that a Cascade program printed
  uint64_t fuel;
  vmlab_status status;
  vmlab_error error;
} trial;

// After a step that fails, the later ones do nothing, and trial_close has the cause.
void trial_open(trial *run, const vmlab_program *program, const guest_setup *setup);
void trial_execute(trial *run);
void trial_resume(trial *run, uint64_t more_fuel);
outcome trial_close(trial *run);

// A digest of a process's standard output, which ends with a zero byte. For Cascade only the final
// stacks count, since each machine prints its own things around them.
uint64_t trial_digest_output(vmlab_language language, const char *output, size_t size);

#endif

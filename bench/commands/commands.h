// The commands, in the order of `vmlab --help`. Each is defined in NAME.c.
#ifndef BENCH_COMMANDS_COMMANDS_H
#define BENCH_COMMANDS_COMMANDS_H

#include "bench/base/options.h"

// What `bench` writes and `report` reads, unless they are given a file.
#define DEFAULT_RESULTS "vmlab-results.json"

// clang-format off
#define FOR_EACH_COMMAND(X) \
  X(list) \
  X(run) \
  X(bench) \
  X(asm) \
  X(disasm) \
  X(profile) \
  X(fuse) \
  X(audit) \
  X(explain) \
  X(gate) \
  X(compare) \
  X(merge) \
  X(report) \
  X(study) \
  X(doctor) \
  X(simulate) \
  X(footprint) \
  X(sample) \
  // clang-format on

#define DECLARE_COMMAND(name) extern const command command_##name;
FOR_EACH_COMMAND(DECLARE_COMMAND)
#undef DECLARE_COMMAND

#endif

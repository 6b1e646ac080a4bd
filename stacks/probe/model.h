// probe: handlers that do nothing, so that all that is timed is a loop and a decoding. It runs no
// WebAssembly; see vm/include/vmlab_probe.h.
#ifndef STACKS_PROBE_MODEL_H
#define STACKS_PROBE_MODEL_H

#define OPCODE_LIST "stacks/probe/opcodes.def"
#define FORMAT_LIST "stacks/shared/control/formats.def"
#define MODEL_OPCODE_BITS 8
#define MODEL_UNIT_BITS 8
#define MODEL_REGISTERS(X)

// clang-format off
#define PROBE_ROW(X, row) \
  X(row##0) X(row##1) X(row##2) X(row##3) X(row##4) X(row##5) X(row##6) X(row##7) \
  X(row##8) X(row##9) X(row##a) X(row##b) X(row##c) X(row##d) X(row##e) X(row##f)
#define PROBE_HANDLERS(X) \
  PROBE_ROW(X, empty0) PROBE_ROW(X, empty1) PROBE_ROW(X, empty2) PROBE_ROW(X, empty3) \
  PROBE_ROW(X, empty4) PROBE_ROW(X, empty5) PROBE_ROW(X, empty6) PROBE_ROW(X, empty7) \
  PROBE_ROW(X, empty8) PROBE_ROW(X, empty9) PROBE_ROW(X, emptya) PROBE_ROW(X, emptyb) \
  PROBE_ROW(X, emptyc) PROBE_ROW(X, emptyd) PROBE_ROW(X, emptye)
// clang-format on

#endif

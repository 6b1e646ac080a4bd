// Standard input that is read once and given to every run.
#ifndef BENCH_BASE_INPUT_H
#define BENCH_BASE_INPUT_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  char *bytes; // NULL until it has been read
  size_t size;
  char name[256]; // of its file, without the folder; empty for a pipe
} replayed_input;

typedef enum {
  INPUT_NONE, // a terminal, a device or nothing
  INPUT_FILE,
  INPUT_PIPE, // or a socket; it may never end, and may be meant for another reader
} input_kind;

input_kind input_own_kind(void);

// Reads the file at `path`, or for NULL and "-" our own standard input. Our own pipe may be silent
// for `patience` seconds, unless that is 0. False after a message.
bool input_read(const char *path, int patience, replayed_input *input);

#endif

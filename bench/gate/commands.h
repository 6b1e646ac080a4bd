// Gates commands against others, a cell for each pair of them and each file.
#ifndef BENCH_GATE_COMMANDS_H
#define BENCH_GATE_COMMANDS_H

#include <jansson.h>

#include "bench/gate/revisions.h"
#include "bench/gate/slicing.h"
#include "bench/outside/outside.h"

typedef struct {
  word_list lines[SIDE_COUNT]; // as many on one side as on the other
  const word_list *files, *arguments;
  outside_settings outside;
  const revision_pair *revisions; // where the sides run; NULL is here
  bool in_turn;                   // no pair runs in slices
  bool explains;                  // a regression gets an explanation, if there is time
} command_settings;

// Adds what identifies each cell's work to `workloads`, under its name. False after a message.
bool gate_commands(const gate_job *job, const command_settings *settings, gate_result *result,
                   json_t *workloads);

// ---- commands_cells.c ----

typedef struct {
  outside_command sides[SIDE_COUNT];
  const char *file;   // or NULL
  pair_record record; // of the pairs in turn
  slicing slices;
} command_cell;

// Adds the cells to `result`, and returns one of these for each. NULL after a message.
command_cell *gate_make_command_cells(const command_settings *settings, gate_result *result);
void gate_free_command_cells(command_cell *cells, size_t count);

// A longer path takes more instructions to read, and moves the stack. So the shorter path of a
// program gets more slashes. Returns how much of a count the paths may still account for.
double gate_even_out_paths(command_cell *pair, gate_metric metric);

#endif

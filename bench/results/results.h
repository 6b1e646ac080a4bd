// Result files: Google Benchmark JSON, ours or anyone's, and hyperfine's. docs/results.md gives the
// format.
#ifndef BENCH_RESULTS_RESULTS_H
#define BENCH_RESULTS_RESULTS_H

#include <jansson.h>

#include "bench/base/statistics.h"
#include "vm/include/vmlab_inspect.h"

enum { RESULTS_FORMAT = 1 };

// Ends the name of an engine's cell without superinstructions.
#define UNFUSED_SUFFIX "/unfused"

// Comes between the workload and the NAME of an outside command.
#define COMMAND_PREFIX "command/"

// The entries of one benchmark. Everything points into the file's JSON.
typedef struct {
  const char *name;    // "workload/model/loop/decoding", "workload/peer/NAME", or anyone's name
  const char *failure; // NULL unless it failed or was skipped
  bool skipped;
  json_t *repetitions; // an array of the entries of single repetitions; may be empty
  json_t *aggregates;  // an object: "mean", "median", "stddev" and so on, to their entries
} result_cell;

typedef struct {
  json_t *root;
  json_t *context;
  json_t *vmlab; // context.vmlab; NULL in a plain Google Benchmark file
  result_cell *cells;
  size_t count;
  json_t *index; // names to positions in `cells`
} results;

// Takes the NaN and Infinity that Google Benchmark writes as absent, unpacks gzip, and reads every
// encoding that a source may have. Complexity fits are no cells. Messages name the file.
bool results_read(const char *path, results *file, vmlab_error *error);

// Takes over `root`, also when it fails.
bool results_from_json(json_t *root, results *file, vmlab_error *error);
void results_free(results *file);

// hyperfine.c: takes over `root`, and returns it as it is unless it is hyperfine's.
json_t *results_from_hyperfine(json_t *root);
bool results_are_hyperfine(const results *file);

// Writes strict JSON, an entry a line, and replaces `path` in one step.
bool results_write(const json_t *root, const char *path, vmlab_error *error);

const result_cell *results_find(const results *file, const char *name); // NULL if there is none

// The facts about a workload, or NULL.
json_t *results_workload(const results *file, const char *name);

// The text under `key`, or `otherwise` if there is none. `object` may be NULL.
const char *results_string(const json_t *object, const char *key, const char *otherwise);

// A number of one entry, or NAN. "real_time" and "cpu_time" come in nanoseconds, whatever the unit.
double results_number(const json_t *entry, const char *key);

// The values of `key` in the repetitions that have it. The caller frees them.
double *results_values(const result_cell *cell, const char *key, size_t *count);

// Their median, the mean of their logarithms, and their number. For a cell without single
// repetitions these come from its aggregates. Repetitions in one of several layouts share its luck,
// so the estimate takes them as one.
double results_median(const result_cell *cell, const char *key);
estimate results_estimate(const result_cell *cell, const char *key);
size_t results_repetitions(const result_cell *cell);
size_t results_layouts(const result_cell *cell); // how many different ones its entries record

// "hardware", "estimated", "simulated" or "exact"; NULL if the file has no such counter.
const char *results_source(const results *file, const char *counter_name);

// For writers. A value that is not finite is left out. In a text that is not UTF-8, every byte
// beyond ASCII becomes '?'.
void results_set_number(json_t *object, const char *key, double value);
void results_set_text(json_t *object, const char *key, const char *text);
void results_set_digest(json_t *object, const char *key, uint64_t digest);
void results_set_counts(json_t *object, vmlab_counts counts);
json_t *results_text(const char *text);
// The keys that every entry has, and the entry of a cell that failed.
json_t *results_entry(const char *name, size_t family, size_t index, size_t repetitions,
                      unsigned iterations);
json_t *results_failure(const char *name, const char *reason);
// The length of the UTF-8 character at `text`, or 0 if the bytes there are not one.
size_t results_character_length(const char *text);

#endif

// What a result file says: means over workloads, ratios, and the effect of each axis.
// Every estimate is of a logarithm.
#ifndef BENCH_RESULTS_SUMMARY_H
#define BENCH_RESULTS_SUMMARY_H

#include "bench/base/allocate.h"
#include "bench/base/statistics.h"
#include "bench/guest/engines.h"
#include "bench/results/results.h"

#define SUMMARY_CONFIDENCE 0.95
#define SUMMARY_NATIVE "peer/native"

// An engine or a peer, over all the workloads.
typedef struct {
  const char *name; // "model/loop/decoding", that with "/unfused", or "peer/NAME"
  word_list parts;  // the name, split at its slashes
  bool unfused;
  bool is_twin;              // it is unfused, and has no rank because the file has it fused too
  size_t order;              // in the file
  const result_cell **cells; // for each workload; NULL if it failed or is missing
  estimate cycles;           // or the other `key`; NAN unless it has every workload
} summary_row;

typedef struct {
  const results *file;
  const char *language;
  const char *key;     // what the rows are ranked by: cycles, or for hyperfine the real time
  word_list workloads; // those of that language on which some engine succeeded
  summary_row *rows;   // the ranked engines, fastest first; then other engines; then peers
  size_t row_count, ranked_count;
} summary;

// No engine runs two languages, so each has a ranking of its own. They are numbered in the order of
// the file; past the last there are no workloads. summary_of gives the first.
summary summary_of_language(const results *file, size_t index);
summary summary_of(const results *file);
// The same for the outside commands of a file of `bench --command` or of hyperfine. A row's name is
// the command's NAME, and it has no parts.
summary summary_of_commands(const results *file);
bool summary_has_commands(const results *file);
void summary_free(summary *overview);

bool summary_is_peer(const summary_row *row);
const summary_row *summary_find(const summary *overview, const char *name); // or NULL
const summary_row *summary_find_unfused(const summary *overview, const char *name);

// Whether a cell is of native code that ran too briefly to set beside the engines.
bool summary_is_brief_native(const result_cell *cell);

// Whether no faster engine has the model of `row`, which is ranked.
bool summary_leads_its_model(const summary *overview, const summary_row *row);

// The ranked engine with the fewest cycles on one workload, or with `sign` -1 the most.
const summary_row *summary_best_on(const summary *overview, size_t workload, int sign);

// A cell's figure; NAN for a NULL cell.
estimate summary_cell(const result_cell *cell, const char *key);
estimate summary_cell_ratio(const result_cell *above, const result_cell *below, const char *key);

// The geometric mean over all workloads.
estimate summary_mean(const summary *overview, const summary_row *row, const char *key);

// The geometric mean of `row` over `base`, on the workloads for which both have the figure.
estimate summary_ratio(const summary *overview, const summary_row *row, const summary_row *base,
                       const char *key);

bool summary_is_noise(estimate ratio); // its interval holds 1, or it has none
bool summary_is_tie(estimate ratio);   // it has an interval, which holds 1

// An engine against a peer, workload by workload.
typedef struct {
  estimate ratio;
  size_t compared, slower; // workloads
  size_t worst;            // the workload with the highest ratio
  double highest;          // that ratio, and no logarithm
} peer_standing;

peer_standing summary_against(const summary *overview, const summary_row *row,
                              const summary_row *other, const char *key);

// Whether `row` is a peer other than native code, with some time to compare.
bool summary_is_runtime(const summary *overview, const summary_row *row);

// ---- summary_causes.c ----

// Misses for each thousand dispatches of the same run, whole or reduced.
typedef struct {
  double rate;
  double margin;    // at 95%, where windows of a run were sampled; otherwise NAN
  size_t workloads; // how many it is the mean of
} miss_rate;

// `cache` is "icache" or "dcache". A row's rate is the arithmetic mean over the workloads for which
// every ranked engine has one.
miss_rate summary_misses(const summary *overview, const summary_row *row, const char *cache);
miss_rate summary_cell_misses(const result_cell *cell, const char *cache);

// How far each row's cycles move from one layout to another, as a standard deviation of their
// logarithm, less the noise within a layout. NAN without layouts. The caller frees them.
double *summary_layout_spreads(const summary *overview);

// ---- summary_axes.c ----

// What one change does to cycles, with all else held fixed. It is of one part for another, or of a
// model's superinstructions, and then `from` and `to` both name the model.
typedef struct {
  engine_axis axis;
  const char *from, *to;
  bool confounded; // the file lacks the models without superinstructions, so those are in it
  estimate ratio;
  double lowest, highest; // among the pairs of engines
  size_t pairs;
} axis_effect;

// The same change in this file. Its ratio is NAN if the file cannot show it.
axis_effect summary_effect_like(const summary *overview, const axis_effect *other);
const char *summary_effect_factor(const axis_effect *effect); // the axis, or "fusion"
char *summary_effect_name(const axis_effect *effect);         // "goto over switch"

// The choices that the engines make on an axis, in the order of the file.
word_list summary_choices(const summary *overview, engine_axis axis);

// An effect for each choice on each axis, least first, and after the models those of their
// superinstructions. They are set against the best choice, or else against the file's first, which
// is the same in every run. The caller frees them.
axis_effect *summary_effects(const summary *overview, bool against_best, size_t *count);

#endif

// What `gate` and `compare` find: a verdict for each cell, and one for the whole.
#ifndef BENCH_GATE_RESULT_H
#define BENCH_GATE_RESULT_H

#include <stdbool.h>

#include "bench/base/allocate.h"
#include "bench/gate/sequential.h"

typedef enum {
  METRIC_CYCLES,
  METRIC_INSTRUCTIONS,
  METRIC_ICACHE_MISSES,
  METRIC_DISPATCHES,
  METRIC_DCACHE_MISSES,
} gate_metric;

static inline bool gate_counts_misses(gate_metric metric) {
  return metric == METRIC_ICACHE_MISSES || metric == METRIC_DCACHE_MISSES;
}

extern const char *const gate_metric_names[]; // ends with NULL

// From best to worst: a gate's verdict is the worst of its cells'.
typedef enum {
  VERDICT_SKIPPED, // there is nothing to compare, for a reason that the user knows
  VERDICT_PASS,
  VERDICT_UNDECIDED,
  VERDICT_REGRESSION,
  VERDICT_FAILED, // a side crashed, lacks the cell or lacks the figure
} gate_verdict;

const char *gate_verdict_name(gate_verdict verdict);

// One side of one pair.
typedef struct {
  double value, cpu_seconds, wall_seconds;
  size_t order; // of linking, from 1; 0 if there is only one
  bool is_sliced;
} gate_reading;

typedef struct {
  char *name;
  gate_verdict verdict;
  double base, new; // NAN where absent
  ratio_interval ratio;
  size_t samples;    // on the side that has fewer
  char *note;        // what the reader must know beside the verdict, or NULL
  char *explanation; // Markdown on where a regression lies, or NULL
  method_bias bias;
  gate_reading (*pairs)[2]; // base and new; `samples` of them, or NULL if it ran in no pairs
} gate_cell;

typedef struct {
  const char *base_name, *new_name;
  const char *figure; // what was compared, such as "cycles"
  char *source;       // where the figures come from
  char *method;       // how the pairs were run, or NULL
  double threshold;   // percent
  gate_cell *cells;
  size_t count;
} gate_result;

// Whether one of the shell patterns matches `name`, or its first parts. No pattern means all.
bool gate_selects(const word_list *patterns, const char *name);

// The cell starts undecided. The pointer holds until the next cell is added.
gate_cell *gate_add_cell(gate_result *result, const char *name);
void gate_result_free(gate_result *result);

// 0 over 0 is no change, not NaN.
double gate_ratio(double base, double new);

// Sets the verdict from where the cell's interval lies.
void gate_judge(gate_cell *cell, double threshold);

// Sets a verdict that needs a reason. The cell takes `note` over.
void gate_explain(gate_cell *cell, gate_verdict verdict, char *note);

// Adds to the note.
void gate_remark(gate_cell *cell, const char *format, ...) __attribute__((format(printf, 2, 3)));

// If no cell was compared, nothing was shown, which is a failure.
gate_verdict gate_overall(const gate_result *result);
size_t gate_count_verdicts(const gate_result *result, gate_verdict verdict);

#endif

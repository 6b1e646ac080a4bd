// The studies. Each has two halves: one measures points and records them in a result file, and the
// other draws its finding from that file alone, for `study` and for `report` alike.
//
// A point is named PART/SERIES/POSITION. Its position, along its series, is a workload or a number.
#ifndef BENCH_STUDY_STUDY_H
#define BENCH_STUDY_STUDY_H

#include "bench/page/page.h"
#include "bench/results/results.h"

typedef struct study study;

typedef struct {
  const char *name;
  const char *question;
  bool (*measure)(study *work); // false after a message
  void (*present)(page *sheet, const results *file);
  bool simulates; // it wants Callgrind where there are no hardware counters
} study_kind;

extern const study_kind study_dispatch, study_icache, study_stacks, study_window, study_predictors,
    study_registers, study_scale;
extern const study_kind *const study_kinds[]; // ends with NULL

const study_kind *study_named(const char *name);      // or NULL
const study_kind *study_kind_of(const results *file); // NULL if it is no study that we know

// ---- Reading points ----

// One part of a study, with its series and positions in the order of the file.
typedef struct {
  const results *file;
  const char *part;
  word_list series, positions;
} study_view;

study_view study_view_of(const results *file, const char *part);
void study_view_free(study_view *view);

// NULL if the point is missing or has failed.
const result_cell *study_cell(const study_view *view, const char *series, const char *position);

// A figure of one point, or NAN. Cycles are summed up as in `bench`, and the rest by their median.
double study_figure(const results *file, const char *part, const char *series, const char *position,
                    const char *key);
double study_read(const study_view *view, const char *series, const char *position,
                  const char *key);

// The 95% margin of the points' cycles, as a fraction: the median over the whole file.
double study_usual_margin(const results *file);

typedef double (*study_reader)(const study_view *view, const char *series, const char *position);
double study_cycles_a_dispatch(const study_view *view, const char *series, const char *position);
// In 1,000 dispatches. `cache` is "icache" or "dcache".
double study_misses(const study_view *view, const char *series, const char *position,
                    const char *cache);

// Means over the positions that have the figure.
double study_geometric_mean(const study_view *view, const char *series, study_reader reader);
double study_mean(const study_view *view, const char *series, study_reader reader);

// The least and the greatest of some figures, and what each belongs to. Start from STUDY_NO_RANGE.
typedef struct {
  double low, high;
  const char *lowest, *highest;
} study_range;

#define STUDY_NO_RANGE {NAN, NAN, "", ""}
void study_range_add(study_range *range, double value, const char *owner);

enum { STUDY_PERCENT = -1 }; // for `decimals`

// A table with a row for each position and a column for each series, or the other way round.
typedef struct {
  const char *caption, *corner;
  study_reader reader;
  int decimals;
  bool series_down, folded;
  bool by_model; // the series are engines, and their models name the columns
} study_table;

void study_write_table(page *sheet, const study_view *view, study_table layout);

// A line for each series, over positions that are numbers.
void study_write_chart(page *sheet, const study_view *view, chart figure, study_reader reader);

#endif

// Joins the result files of shards, or of runs on different workloads.
#ifndef BENCH_RESULTS_MERGE_H
#define BENCH_RESULTS_MERGE_H

#include "bench/base/allocate.h"
#include "bench/results/results.h"

typedef struct {
  const char *path;
  results file;
} merge_part;

// merge_check.c

// Puts shards in order. Adds a sentence to `conflicts` for each reason why the parts cannot be
// joined, and to `gaps` for each thing that the whole would lack.
void merge_check(merge_part *parts, size_t count, word_list *conflicts, word_list *gaps);

// The command without the flags that differ from shard to shard. The caller frees it.
char *merge_shared_command(const results *file);

// merge.c: the contents of the joined file.
json_t *merge_join(const merge_part *parts, size_t count, const word_list *gaps);

// merge_plain.c: the same two, for parts of which none is vmlab's.
void merge_check_plain(const merge_part *parts, size_t count, word_list *conflicts);
json_t *merge_join_plain(const merge_part *parts, size_t count);

#endif

// The figures of one run, and of two side by side. The files that make and print them share this.
#ifndef BENCH_EXPLAIN_EXPLANATION_H
#define BENCH_EXPLAIN_EXPLANATION_H

#include "bench/explain/explain.h"
#include "bench/explain/loop.h"
#include "bench/page/page.h"

// A handler or a function.
typedef struct {
  char *name;    // from a symbol, a label or the source; or NULL
  char *source;  // "lvm.c:1519", or NULL
  char *library; // the name of its shared library; NULL in a program
  uint64_t address;
  long *opcodes; // those whose entries in the table lead to it
  size_t opcode_count;
  uint64_t fingerprint; // of its instructions, without their operands
  double runs;          // a function's are its calls
  cost own, with_callees;
  bool holds_loop;
} explained_part;

typedef struct {
  explained_part *items;
  size_t count;
} explained_parts;

typedef struct {
  char *command;
  uint64_t output_digest;
  cost total;
  explained_parts handlers; // in the order of their opcodes, or else of their addresses
  explained_parts functions;

  loop_kind kind;
  loop_shape shape;
  char *loop_file, *loop_function; // the function is NULL for tail calls
  const char *compiler;            // or NULL
  size_t sites_run, sites_in_code, handlers_in_code, table_entries;
  long first_opcode;
  bool is_switch; // the table is one that a compiler made
  double dispatches;
  cost in_handlers, beneath_handlers; // the second is with their callees
} explanation;

// ---- explanation.c ----

// Runs the command under Callgrind. `pattern` is for loop_find. Free it whatever this returns.
bool explanation_make(const explained_command *subject, const char *pattern, explanation *made,
                      vmlab_error *error);
void explanation_free(explanation *made);

// What a table calls it: its name, source line, opcode or address. The caller frees it.
char *part_title(const explained_part *part);

// ---- names.c: fills in `name` and `source` ----

void names_find(const code_image *image, explained_parts *handlers);

// ---- match.c ----

// A part that ran on one side only has NULL on the other.
typedef struct {
  const explained_part *sides[2];
  const char *matched_by; // or NULL
  bool is_guess;          // that is weak evidence
  cost own, with_callees; // the second side's less the first's
} part_change;

typedef struct {
  part_change *items;
  size_t count;
} part_changes;

// Largest first, by that kind of cost. A single run is its change from no parts at all.
part_changes match_parts(const explained_parts *base, const explained_parts *changed,
                         bool same_opcodes, int kind);

// ---- comparison.c ----

typedef struct {
  const explanation *sides[2]; // the first is NULL for a single run
  part_changes handlers, functions;
  int kind; // of cost, by which they are in order
} comparison;

comparison comparison_make(const explanation *base, const explanation *changed, int kind);
void comparison_free(comparison *both);

// As in "shared (1 site for 84 handlers)". The caller frees it.
char *explanation_describe_shape(const explanation *run);
// A sentence on how the dispatch differs, and one on how to bring it back. Empty if it is the same.
word_list comparison_describe_shape(const comparison *both);

// ---- print.c and json.c ----

void comparison_write(page *sheet, const comparison *both, size_t rows);
json_t *comparison_as_json(const comparison *both);

#endif

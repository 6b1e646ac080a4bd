// Decides which result is the right one, and fails the cells that gave another.
#include <inttypes.h>

#include "bench/measure/harness.h"
#include "bench/results/results.h"

static bool has_result(const cell *entry, cell_kind kind) {
  return entry->kind == kind && entry->has_run && !entry->failure;
}

// A process's status is a byte.
static bool same_status(const cell *a, const cell *b) {
  return (uint8_t)a->first.exit_code == (uint8_t)b->first.exit_code;
}

static bool same_output(const cell *a, const cell *b) {
  return same_status(a, b) && a->first.output_digest == b->first.output_digest;
}

// Each engine has a vote, and agreeing with the native build outweighs them all.
static size_t support_for(const workload *subject, const cell *candidate, const cell *native) {
  size_t votes = native && same_output(candidate, native) ? subject->cell_count : 0;
  for (size_t i = 0; i < subject->cell_count; i++)
    votes += has_result(&subject->cells[i], CELL_ENGINE) &&
             subject->cells[i].first.digest == candidate->first.digest;
  return votes;
}

// NULL if no engine ran to the end, or if the vote is tied.
static const cell *elect(const workload *subject, const cell *native) {
  const cell *winner = NULL;
  size_t most = 0;
  bool tied = false;
  for (size_t i = 0; i < subject->cell_count; i++) {
    const cell *entry = &subject->cells[i];
    size_t votes = has_result(entry, CELL_ENGINE) ? support_for(subject, entry, native) : 0;
    if (votes > most) {
      winner = entry;
      most = votes;
      tied = false;
    } else if (winner && votes == most && entry->first.digest != winner->first.digest) {
      tied = true;
    }
  }
  return tied ? NULL : winner;
}

static void verify_engine(const workload *subject, cell *entry, const cell *winner,
                          const cell *native) {
  // Only the bundled workloads are known to print the same with any C library.
  if (subject->bundled && native && !same_output(entry, native))
    harness_fail(entry, "wrong result: it differs from the native build's");
  else if (!winner)
    harness_fail(entry, "the engines disagree, with no majority: its digest is %016" PRIx64,
                 entry->first.digest);
  else if (entry->first.digest != winner->first.digest)
    harness_fail(entry,
                 "wrong result: its digest is %016" PRIx64 ", where other engines give %016" PRIx64,
                 entry->first.digest, winner->first.digest);
}

// Why a process may print something else than the engines and yet be right; NULL if it may not.
static const char *excuse_for(const harness *lab, const workload *subject, const cell *entry) {
  if (subject->dependence == WORLD_DECIDES_OUTPUT)
    return "the program prints the time or random bytes";
  if (lab->setup.invoke)
    return "each runtime prints returned values in its own way";
  if (entry->kind == CELL_NATIVE)
    return "its output differs, as it may with another C library and wider pointers";
  return NULL;
}

static void verify_process(harness *lab, const workload *subject, cell *entry, const cell *winner) {
  const char *excuse = excuse_for(lab, subject, entry);
  if (!winner)
    harness_fail(entry, "no engine gave a result to check it against");
  else if (!same_status(entry, winner))
    harness_fail(entry, "the engines exit with status %d, but it %s", winner->first.exit_code,
                 entry->first.error.message);
  else if (!same_output(entry, winner) && !excuse)
    harness_fail(entry, "wrong result: its output differs from the engines'");
  else if (!same_output(entry, winner))
    word_list_addf(&lab->notes, "%s was checked by its exit status alone: %s.", entry->name,
                   excuse);
  if (winner && !entry->failure)
    json_object_set_new(entry->facts, "output_checked", json_boolean(same_output(entry, winner)));
}

static const cell *find_native(const workload *subject) {
  for (size_t i = 0; i < subject->cell_count; i++)
    if (has_result(&subject->cells[i], CELL_NATIVE))
      return &subject->cells[i];
  return NULL;
}

void harness_verify(harness *lab, workload *subject) {
  const cell *native = find_native(subject);
  const cell *winner = elect(subject, native);
  for (size_t i = 0; i < subject->cell_count; i++)
    if (has_result(&subject->cells[i], CELL_ENGINE))
      verify_engine(subject, &subject->cells[i], winner, native);
  if (winner && winner->failure)
    winner = NULL;
  for (size_t i = 0; i < subject->cell_count; i++)
    if (has_result(&subject->cells[i], CELL_PEER) || has_result(&subject->cells[i], CELL_NATIVE))
      verify_process(lab, subject, &subject->cells[i], winner);
  if (!winner)
    return;
  results_set_digest(subject->facts, "digest", winner->first.digest);
  if (winner->first.exit_code != 0)
    word_list_addf(&lab->notes, "%s exits with status %d: is it doing the work that you meant?",
                   subject->name, winner->first.exit_code);
}

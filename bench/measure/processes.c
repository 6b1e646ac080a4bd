// The cells that are processes: peers, native builds, and what makes them comparable with engines.
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/files.h"
#include "bench/base/process.h"
#include "bench/guest/source.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

// Puts `path` in place of each "{}", or at the end if there is none.
static void fill_in(word_list *words, const word_list *pattern, const char *path) {
  if (!process_fill_in(words, pattern, path))
    word_list_add(words, path);
}

enum { LENGTH_BYTES = 5 };

// In the longest form of LEB128, so that its own size is known.
static void write_length(FILE *stream, size_t length) {
  for (int i = 1; i <= LENGTH_BYTES; i++, length >>= 7)
    fputc((int)(length & 0x7f) | (i < LENGTH_BYTES ? 0x80 : 0), stream);
}

// (module (memory (export "memory") 1) (func (export ENTRY)))
static void write_idle_module(FILE *stream, const char *entry) {
  static const char before[] = "\0asm\1\0\0\0\1\4\1\x60\0\0\3\2\1\0\5\3\1\0\1\7";
  static const char memory[] = "\2\6memory\2\0";
  static const char after[] = "\0\0\12\4\1\2\0\13";
  enum { KIND_AND_INDEX = 2 };
  fwrite(before, 1, sizeof before - 1, stream);
  write_length(stream, sizeof memory - 1 + LENGTH_BYTES + strlen(entry) + KIND_AND_INDEX);
  fwrite(memory, 1, sizeof memory - 1, stream);
  write_length(stream, strlen(entry));
  fputs(entry, stream);
  fwrite(after, 1, sizeof after - 1, stream);
}

// If this file or the next cannot be made, its cells fail, and start-up is not subtracted.
static char *make_idle_program(const harness *lab, const workload *subject) {
  bool is_cascade = vmlab_module_language(subject->module) == VMLAB_CASCADE;
  char *path = format_text("%s/idle.%s", lab->scratch, is_cascade ? "cb" : "wasm");
  FILE *stream = fopen(path, "we");
  if (!stream)
    return path;
  if (is_cascade)
    fputs("RUN: main\nFUNC: main {\n  end\n}\n", stream);
  else
    write_idle_module(stream, lab->setup.invoke ? lab->setup.invoke : "_start");
  fclose(stream);
  return path;
}

static char *make_idle_native(const harness *lab) {
  static const char text[] = "int main(void) { return 0; }\n";
  char *path = format_text("%s/idle.c", lab->scratch);
  char *executable = format_text("%s/idle", lab->scratch);
  vmlab_error ignored;
  if (access(executable, X_OK) != 0 && files_write(path, text, sizeof text - 1, &ignored))
    source_build_native(path, executable, &ignored);
  free(path);
  return executable;
}

static void add_runtime(const harness *lab, workload *subject, cell_kind kind,
                        const peer *runtime) {
  cell *entry = harness_add_cell(subject, kind, runtime->name);
  fill_in(&entry->command, &runtime->command, subject->module_path);
  guest_write_arguments(&subject->setup, &entry->command);
  if (subject->dependence == WORLD_DECIDES_WORK) {
    harness_fail(entry, "the program sizes its work by the clock or by chance, so a peer would do "
                        "other work than the engines; give it a fixed size");
    return;
  }
  char *idle = make_idle_program(lab, subject);
  cell *start_up = harness_add_cell(subject, CELL_START_UP, runtime->name);
  fill_in(&start_up->command, &runtime->command, idle);
  free(idle);
}

// A peer runs in a new process, where every page and cache line is cold. One engine does so too.
static void add_cold_engine(const harness *lab, workload *subject) {
  const double long_run = 0.25;          // seconds, beside which a cold start is lost in the noise
  const double long_run_a_byte = 2.5e-6; // likewise for what lazy lowering saves
  if (subject->pilot_seconds >=
      fmax(long_run, long_run_a_byte * results_number(subject->facts, "module_bytes")))
    return;
  peer self = {.name = "vmlab"};
  char *path = process_own_path();
  word_list_add(&self.command, path);
  free(path);
  word_list_add(&self.command, "run");
  word_list_addf(&self.command, "--engine=%s", vmlab_engine_name(harness_pilot_engine(subject)));
  guest_write_options(&subject->setup, &self.command);
  add_runtime(lab, subject, CELL_COLD_ENGINE, &self);
  word_list_free(&self.command);
}

static void add_native(harness *lab, workload *subject) {
  if (subject->dependence == WORLD_DECIDES_WORK) {
    word_list_addf(&lab->notes,
                   "%s sizes its work by the clock or by chance, so its native build was left out.",
                   subject->name);
    return;
  }
  cell *entry = harness_add_cell(subject, CELL_NATIVE, NATIVE_PEER);
  word_list_add(&entry->command, subject->native_path);
  guest_write_arguments(&subject->setup, &entry->command);
  // Without its argument a bundled workload stops at once, so no compiler is needed for this.
  char *idle = subject->bundled ? format_text("%s", subject->native_path) : make_idle_native(lab);
  word_list_add(&harness_add_cell(subject, CELL_START_UP, NATIVE_PEER)->command, idle);
  free(idle);
}

void harness_add_processes(harness *lab, workload *subject) {
  for (size_t i = 0; i < lab->peer_count; i++)
    add_runtime(lab, subject, CELL_PEER, &lab->peers[i]);
  if (lab->peer_count > 0)
    add_cold_engine(lab, subject);
  // Outside the sandbox, a program that traps in it could do anything.
  if (subject->native_path && (subject->bundled || subject->pilot.error.status == VMLAB_OK))
    add_native(lab, subject);
}

// Register code against stack code, on one loop and decoding.
#include <math.h>
#include <stdlib.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/watchdog.h"
#include "bench/study/points.h"

#define REGISTERS "reg3"
#define PURE_STACK "WebAssembly"

// The size of the code section of a module that is known to be valid.
static double code_section_bytes(const char *path) {
  enum { HEADER_BYTES = 8, CODE_SECTION = 10 };
  size_t size = 0;
  char *bytes = files_read(path, &size);
  double found = NAN;
  for (size_t at = HEADER_BYTES; bytes && at < size;) {
    char section = bytes[at++];
    size_t length = 0;
    for (unsigned shift = 0; shift == 0 || (bytes[at - 1] & 0x80); shift += 7)
      length |= (size_t)(bytes[at++] & 0x7F) << shift;
    found = section == CODE_SECTION ? (double)length : found;
    at += length;
  }
  free(bytes);
  return found;
}

static void add_run(study *work, const workload *subject, const vmlab_engine *engine,
                    const char *series, bool unfused) {
  vmlab_options options = guest_program_options(&subject->setup);
  options.unfused = unfused;
  study_point *point = study_add(work, "code", series, subject->name);
  study_make_run(work, point, subject, engine, options);
  study_count(work, point, subject, engine, options, NULL);
}

static bool measure(study *work) {
  const vmlab_engine *chosen = study_engine(&work->lab.engines, NULL, NULL);
  const vmlab_engine *registers = study_sibling(chosen, REGISTERS, NULL);
  const vmlab_engine *stack = study_sibling(chosen, "stack", NULL);
  if (!registers || !stack)
    return complain("the study registers needs reg3 and stack with the loop and decoding of %s",
                    vmlab_engine_name(chosen));
  if (!study_load(work))
    return false;
  word_list_addf(&work->lab.notes, "The engines are %s and %s.", vmlab_engine_name(registers),
                 vmlab_engine_name(stack));
  size_t measured = 0;
  for (size_t i = 0; i < work->lab.workload_count && !watchdog_stopping(); i++) {
    const workload *subject = &work->lab.workloads[i];
    if (vmlab_module_language(subject->module) != VMLAB_WEBASSEMBLY)
      continue;
    add_run(work, subject, registers, REGISTERS, true);
    add_run(work, subject, stack, "stack", true);
    add_run(work, subject, stack, "fused stack", false);
    study_point *pure = study_add(work, "code", PURE_STACK, subject->name);
    study_set(work, pure, "dispatches", (double)subject->pilot.fuel_used, "exact");
    study_set(work, pure, "code_bytes", code_section_bytes(subject->module_path), "exact");
    study_time(work);
    measured++;
  }
  return measured > 0 || complain("the study registers needs a WebAssembly program");
}

// ---- The finding ----

static double registers_over(const study_view *view, const char *rival, const char *name,
                             const char *key) {
  return study_read(view, REGISTERS, name, key) / study_read(view, rival, name, key);
}

static double dispatch_ratio(const study_view *view, const char *rival, const char *name) {
  return registers_over(view, rival, name, "dispatches");
}

static double code_ratio(const study_view *view, const char *rival, const char *name) {
  return registers_over(view, rival, name, "code_bytes");
}

static double cycle_ratio(const study_view *view, const char *rival, const char *name) {
  return registers_over(view, rival, name, "cycles");
}

static void add_change(word_list *changes, double ratio, const char *less, const char *what) {
  if (isfinite(ratio))
    word_list_addf(changes, "%.0f%% %s %s", 100 * fabs(ratio - 1), ratio < 1 ? less : "more", what);
}

static void present(page *sheet, const results *file) {
  static const char *const rivals[] = {PURE_STACK, "stack", "fused stack"};
  static const char *const figures[] = {"Instructions run", "Code bytes", "Cycles"};
  const study_reader readers[] = {dispatch_ratio, code_ratio, cycle_ratio};
  study_view view = study_view_of(file, "code");
  word_list_free(&view.series);
  word_list finding = {0};
  chart figure = {"Each workload: reg3 over stack code",
                  {"instructions run", SCALE_LOG},
                  .y = {"code bytes", SCALE_LOG}};
  for (size_t i = 0; i < COUNT_OF(rivals); i++) {
    word_list_add(&view.series, rivals[i]);
    word_list changes = {0};
    add_change(&changes, study_geometric_mean(&view, rivals[i], dispatch_ratio), "fewer",
               "instructions run");
    add_change(&changes, study_geometric_mean(&view, rivals[i], code_ratio), "less", "code");
    add_change(&changes, study_geometric_mean(&view, rivals[i], cycle_ratio), "fewer", "cycles");
    char *before = format_text("Against %s code, reg3 has ", rivals[i]);
    add_listing(&finding, before, &changes, ".");
    free(before);
    for (char *const *name = view.positions.items; name && *name; name++)
      chart_add(&figure, rivals[i], dispatch_ratio(&view, rivals[i], *name),
                code_ratio(&view, rivals[i], *name), *name);
  }
  page_sentences(sheet, PROSE_ANSWER, &finding);
  page_chart(sheet, &figure);
  for (size_t i = 0; i < COUNT_OF(readers); i++) {
    char *caption = format_text("%s: reg3 over each kind of stack code", figures[i]);
    study_write_table(sheet, &view,
                      (study_table){caption, "Workload", readers[i], 2, .folded = true});
    free(caption);
  }
  page_paragraph(sheet,
                 "The sentences give geometric means. WebAssembly is the module as it stands: "
                 "a pure stack code like the JVM's, counted as fuel is and never run. The "
                 "model stack folds a local or a constant into the operator that uses it, "
                 "and fused stack adds superinstructions. reg3 runs without its own.");
  study_view_free(&view);
}

const study_kind study_registers = {"registers", "Is register code better than stack code?",
                                    measure, .present = present};

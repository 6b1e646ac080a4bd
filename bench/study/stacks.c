// Stacks in memory and in vector registers, as an expression keeps more operands waiting.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/results/table.h"
#include "bench/study/points.h"

#define CONTROL "stack"

enum { VARIABLES = 8, TERMS_A_TRIP = 48 };
static const char *const types[] = {"i32", "f64", "i32x4", "f32x4"};
static const char *const models[] = {CONTROL, "sse", "avx", "fast"};
static const size_t depths[] = {1, 2, 3, 4, 6, 8, 12, 16, 24};

// t1 - (t2 - (t3 - ...)), where a term is the sum of two locals. Subtraction does not commute, so
// no lowering can put the deep side first.
static void write_expression(FILE *out, const char *type, size_t depth, size_t first_term) {
  for (size_t term = first_term; term < first_term + depth; term++)
    fprintf(out, "local.get %zu local.get %zu %s.add\n", term % VARIABLES,
            (3 * term + 1) % VARIABLES, type);
  for (size_t i = 1; i < depth; i++)
    fprintf(out, "%s.sub ", type);
}

static bool is_vector(const char *type) {
  return strchr(type, 'x');
}

static void write_constant(FILE *out, const char *type, int value) {
  fprintf(out, "%.3s.const %d ", type, value);
  if (is_vector(type))
    fprintf(out, "%s.splat ", type);
}

// No expression waits for another's result, which would time the latency of a local instead.
static void write_module(FILE *out, const char *type, size_t depth, size_t trips) {
  const char *value_type = is_vector(type) ? "v128" : type;
  fprintf(out, "(module (func (export \"run\") (result %s)\n", value_type);
  for (int i = 0; i < VARIABLES + TERMS_A_TRIP; i++)
    fprintf(out, "(local %s)", value_type);
  fputs("(local $trips i32)\n", out);
  for (int i = 0; i < VARIABLES; i++) {
    write_constant(out, type, (i * i) + 1);
    fprintf(out, "local.set %d\n", i);
  }
  fprintf(out, "i32.const %zu local.set $trips loop\n", trips);
  for (size_t term = 0; term < TERMS_A_TRIP; term += depth) {
    write_expression(out, type, depth, term);
    fprintf(out, "local.set %zu\n", VARIABLES + term);
  }
  fputs("local.get $trips i32.const 1 i32.sub local.tee $trips br_if 0 end\n", out);
  write_constant(out, type, 0);
  for (size_t term = 0; term < TERMS_A_TRIP; term += depth)
    fprintf(out, "local.get %zu %s.add\n", VARIABLES + term, type);
  fputs("))\n", out);
}

static size_t trips_of(const study *work) {
  return work->quick ? 20 : 8000;
}

static bool add_file(study *work, const char *type, size_t depth) {
  word_list_addf(&work->files, "%s/%s-%zu.wat", work->lab.scratch, type, depth);
  const char *path = work->files.items[work->files.count - 1];
  FILE *out = fopen(path, "we");
  if (out)
    write_module(out, type, depth, trips_of(work));
  return (out && fclose(out) == 0) || complain("cannot write %s", path);
}

static void add_points(study *work, const workload *subject, const vmlab_engine *control) {
  vmlab_options options = guest_program_options(&subject->setup);
  options.unfused = true;
  char *type = format_text("%.*s", (int)strcspn(subject->name, "-"), subject->name);
  json_object_del(subject->facts, "file");
  for (size_t i = 0; i < COUNT_OF(models); i++) {
    const vmlab_engine *engine = study_sibling(control, models[i], NULL);
    if (!engine)
      continue;
    study_point *point = study_add(work, type, models[i], subject->name + strlen(type) + 1);
    study_make_run(work, point, subject, engine, options);
    study_count(work, point, subject, engine, options, NULL);
    study_set(work, point, "terms", (double)(TERMS_A_TRIP * trips_of(work)), "exact");
  }
  free(type);
}

static bool measure(study *work) {
  const vmlab_engine *control = study_engine(&work->lab.engines, CONTROL, NULL);
  if (work->files.count > 0 || work->lab.setup.arguments.count > 0)
    return complain("the study stacks writes its own programs, and takes no FILE or ARG");
  if (!control)
    return complain("the study stacks needs an engine of the model " CONTROL);
  for (size_t i = 0; i < COUNT_OF(types); i++)
    for (size_t j = 0; j < COUNT_OF(depths); j += work->quick ? COUNT_OF(depths) - 1 : 1)
      if (!add_file(work, types[i], depths[j]))
        return false;
  work->lab.setup.invoke = "run";
  if (!study_load(work))
    return false;
  word_list_addf(&work->lab.notes, "Every model ran with the loop and decoding of %s.",
                 vmlab_engine_name(control));
  for (size_t i = 0; i < work->lab.workload_count; i++)
    add_points(work, &work->lab.workloads[i], control);
  study_time(work);
  return true;
}

// ---- The finding ----

static double cycles_a_term(const study_view *view, const char *model, const char *depth) {
  return study_read(view, model, depth, "cycles") / study_read(view, model, depth, "terms");
}

static double spills_a_term(const study_view *view, const char *model, const char *depth) {
  return study_read(view, model, depth, "spills") / study_read(view, model, depth, "terms");
}

static double dispatches_a_term(const study_view *view, const char *model, const char *depth) {
  return study_read(view, model, depth, "dispatches") / study_read(view, model, depth, "terms");
}

static void say_how_it_did(word_list *finding, const study_view *view, const char *model) {
  study_range ratios = STUDY_NO_RANGE;
  size_t unspilled = 0; // depths; a spill outside the loop does not count
  for (size_t i = 0; i < view->positions.count; i++) {
    const char *depth = view->positions.items[i];
    study_range_add(&ratios,
                    cycles_a_term(view, model, depth) / cycles_a_term(view, CONTROL, depth), depth);
    unspilled += unspilled == i && spills_a_term(view, model, depth) < 0.5 / TERMS_A_TRIP;
  }
  if (!isnan(ratios.low))
    word_list_addf(
        finding,
        "On %s, %s takes from %.2f times the cycles of the stack in memory (at depth %s) "
        "to %.2f (at depth %s). The greatest depth measured without spills is %s.",
        view->part, model, ratios.low, ratios.lowest, ratios.high, ratios.highest,
        unspilled > 0 ? view->positions.items[unspilled - 1] : "none");
}

static void write_tables(page *sheet, const study_view *view) {
  static const char *const figures[] = {"Cycles", "Dispatches", "Spills"};
  const study_reader readers[] = {cycles_a_term, dispatches_a_term, spills_a_term};
  for (size_t i = 0; i < COUNT_OF(readers); i++) {
    char *caption = format_text("%s a term on %s, by depth", figures[i], view->part);
    study_write_table(
        sheet, view,
        (study_table){caption, "Model", readers[i], 2, .series_down = true, .folded = true});
    free(caption);
  }
}

static void present(page *sheet, const results *file) {
  study_view views[COUNT_OF(types)];
  word_list finding = {0};
  for (size_t i = 0; i < COUNT_OF(types); i++) {
    views[i] = study_view_of(file, types[i]);
    for (size_t j = 0; j < views[i].series.count; j++)
      if (strcmp(views[i].series.items[j], CONTROL) != 0)
        say_how_it_did(&finding, &views[i], views[i].series.items[j]);
  }
  page_sentences(sheet, PROSE_ANSWER, &finding);
  page_tiles(sheet, true);
  for (size_t i = 0; i < COUNT_OF(types); i++) {
    char *caption = format_text("Expressions of %s", types[i]);
    study_write_chart(sheet, &views[i],
                      (chart){caption,
                              {"depth: operands live at once", SCALE_ORDINAL},
                              .y = {"cycles a term", SCALE_FROM_ZERO}},
                      cycles_a_term);
    free(caption);
  }
  page_tiles(sheet, false);
  for (size_t i = 0; i < COUNT_OF(types); i++) {
    write_tables(sheet, &views[i]);
    study_view_free(&views[i]);
  }
  page_paragraph(sheet,
                 "A loop evaluates expressions of the form t1 - (t2 - (t3 - ...)), where each "
                 "term is the sum of two locals. Superinstructions are off, so that the "
                 "models differ only in where operands wait. fast keeps them in scalar "
                 "registers.");
}

const study_kind study_stacks = {"stacks", "Do stacks in SIMD registers beat a stack in memory?",
                                 measure, .present = present};

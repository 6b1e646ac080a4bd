// The decodings as the hot guest code grows. A part is a model, a series a decoding, and a position
// the code's size in KB.
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "bench/base/message.h"
#include "bench/base/watchdog.h"
#include "bench/results/summary.h"
#include "bench/study/points.h"
#include "bench/study/scale_module.h"

#define CONTROL "direct"

static const size_t sizes_in_kb[] = {10, 30, 100, 300, 1000, 3000, 10000};
static const char *const decodings[] = {CONTROL, "table", "window8"};
static const char *const usual_models[] = {"stack", "reg3", "fast"};

// From this size on, making a program for each layout takes longer than running it.
enum { LARGE_KB = 3000 };

// The calls are enough to run each function some thirty times, or in a large module several.
static bool add_file(study *work, size_t kb) {
  enum { FEWEST_CALLS = 20000, CALLS_A_KB = 100, MOST_CALLS = 100000 };
  word_list_addf(&work->files, "%s/%zu.wasm", work->lab.scratch, kb);
  const char *path = work->files.items[work->files.count - 1];
  size_t calls = work->quick ? 300 : MIN(MAX(CALLS_A_KB * kb, FEWEST_CALLS), MOST_CALLS);
  FILE *out = fopen(path, "we");
  if (out)
    scale_module_write(out, 1000 * kb, (uint32_t)calls);
  return (out && fclose(out) == 0) || complain("cannot write %s", path);
}

static void add_point(study *work, const workload *subject, const vmlab_engine *control,
                      const char *decoding) {
  const vmlab_engine *engine = study_sibling(control, NULL, decoding);
  if (!engine)
    return;
  vmlab_options options = guest_program_options(&subject->setup);
  char *series = format_text("%s%s", decoding, subject->setup.factor ? " factored" : "");
  study_point *point = study_add(work, vmlab_engine_model(engine), series, subject->name);
  point->simulated = subject;
  study_make_run(work, point, subject, engine, options);
  study_count(work, point, subject, engine, options, NULL);
  free(series);
}

// The first model also runs with 16-bit tokens, and factored. A simulation takes its options from
// the workload, so the factored point has one to itself.
static void measure_size(study *work, workload *subject, const vmlab_engine *const *controls,
                         size_t count) {
  bool is_large = strtod(subject->name, NULL) >= LARGE_KB;
  bool simulates = work->lab.simulates && !is_large;
  for (size_t i = 0; i < count; i++)
    for (size_t j = 0; j < COUNT_OF(decodings); j++)
      add_point(work, subject, controls[i], decodings[j]);
  add_point(work, subject, controls[0], "window16");
  if (simulates)
    study_simulate(work, 0);
  subject->setup.factor = true;
  add_point(work, subject, controls[0], "window8");
  if (simulates)
    study_simulate(work, 0);
  uint64_t repetitions = work->lab.repetitions;
  work->lab.repetitions = is_large ? (repetitions + 1) / 2 : repetitions;
  study_time(work);
  work->lab.repetitions = repetitions;
}

// An engine for each usual model that -e leaves, or else for one other.
static size_t choose_controls(const engine_list *pool, const vmlab_engine **controls) {
  size_t count = 0;
  for (size_t i = 0; i < COUNT_OF(usual_models); i++) {
    controls[count] = study_engine(pool, usual_models[i], CONTROL);
    count += controls[count] != NULL;
  }
  if (count == 0)
    controls[count++] = study_engine(pool, NULL, NULL);
  return count;
}

static bool measure(study *work) {
  const vmlab_engine *controls[COUNT_OF(usual_models)];
  size_t count = choose_controls(&work->lab.engines, controls);
  if (work->files.count > 0 || work->lab.setup.arguments.count > 0)
    return complain("the study scale writes its own programs, and takes no FILE or ARG");
  if (vmlab_engine_language(controls[0]) != VMLAB_WEBASSEMBLY ||
      !study_sibling(controls[0], NULL, CONTROL))
    return complain("the study scale needs a WebAssembly model with the decoding " CONTROL);
  for (size_t i = 0; i < (work->quick ? 3 : COUNT_OF(sizes_in_kb)); i += work->quick ? 2 : 1)
    if (!add_file(work, sizes_in_kb[i]))
      return false;
  work->lab.setup.invoke = "run";
  if (!study_load(work))
    return false;
  word_list_addf(&work->lab.notes, "The loop is %s.", vmlab_engine_loop(controls[0]));
  for (size_t i = 0; i < work->lab.workload_count && !watchdog_stopping(); i++) {
    json_object_del(work->lab.workloads[i].facts, "file");
    measure_size(work, &work->lab.workloads[i], controls, count);
  }
  return true;
}

// ---- The finding ----

static estimate over_control(const study_view *view, const char *decoding, const char *kb) {
  return summary_cell_ratio(study_cell(view, decoding, kb), study_cell(view, CONTROL, kb),
                            "cycles");
}

static double cycle_ratio(const study_view *view, const char *decoding, const char *kb) {
  return exp(over_control(view, decoding, kb).value);
}

static double code_ratio(const study_view *view, const char *decoding, const char *kb) {
  return study_read(view, decoding, kb, "code_bytes") / study_read(view, CONTROL, kb, "code_bytes");
}

static double data_misses(const study_view *view, const char *decoding, const char *kb) {
  return study_misses(view, decoding, kb, "dcache");
}

// It has overtaken from the size on which it is ahead by more than noise at every larger one.
static void say_who_leads(word_list *finding, const study_view *view, const char *decoding) {
  char *const *sizes = view->positions.items;
  size_t last = view->positions.count - 1;
  size_t from = last + 1;
  while (from > 0 && over_control(view, decoding, sizes[from - 1]).value < 0 &&
         !summary_is_noise(over_control(view, decoding, sizes[from - 1])))
    from--;
  char *verdict = from > last ? format_text("it has not overtaken it beyond noise")
                              : format_text("it is ahead from %s KB on", sizes[from]);
  word_list_addf(finding,
                 "On %s, %s takes %.2f times the cycles of " CONTROL
                 " at %s KB and %.2f at %s KB, with %.2f times the bytes: %s.",
                 view->part, decoding, cycle_ratio(view, decoding, sizes[0]), sizes[0],
                 cycle_ratio(view, decoding, sizes[last]), sizes[last],
                 code_ratio(view, decoding, sizes[last]), verdict);
  free(verdict);
}

static void write_trade(page *sheet, const study_view *view) {
  char *caption = format_text("%s: bytes against cycles, a mark for each size", view->part);
  chart figure = {
      caption, {"bytes over " CONTROL, SCALE_LOG}, .y = {"cycles over " CONTROL, SCALE_LOG}};
  for (char *const *decoding = view->series.items; decoding && *decoding; decoding++) {
    for (char *const *kb = view->positions.items; *kb; kb++) {
      char *label = format_text("%s, %s KB", *decoding, *kb);
      chart_add(&figure, *decoding, code_ratio(view, *decoding, *kb),
                cycle_ratio(view, *decoding, *kb), label);
      free(label);
    }
  }
  page_chart(sheet, &figure);
  free(caption);
}

static void write_charts(page *sheet, const study_view *view) {
  chart_axis size = {"KB of hot WebAssembly code", SCALE_LOG};
  char *cycles = format_text("%s: cycles over " CONTROL, view->part);
  char *misses = format_text("%s: L1d misses", view->part);
  page_tiles(sheet, true);
  study_write_chart(sheet, view, (chart){cycles, size, .y = {"cycles over " CONTROL, SCALE_LOG}},
                    cycle_ratio);
  write_trade(sheet, view);
  study_write_chart(sheet, view,
                    (chart){misses, size, .y = {"misses in 1,000 dispatches", SCALE_FROM_ZERO}},
                    data_misses);
  page_tiles(sheet, false);
  free(cycles);
  free(misses);
}

static void add_rows(grid *table, const study_view *view) {
  for (char *const *kb = view->positions.items; kb && *kb; kb++) {
    for (char *const *decoding = view->series.items; *decoding; decoding++) {
      bool is_control = strcmp(*decoding, CONTROL) == 0;
      estimate ratio = over_control(view, *decoding, *kb);
      grid_text(table, "%s/%s", view->part, *decoding);
      grid_number(table, strtod(*kb, NULL), 0);
      grid_ratio(table, FIELD_NUMBER, ratio);
      grid_margin(table, is_control ? (estimate){NAN, NAN, 0} : ratio);
      grid_number(table, study_cycles_a_dispatch(view, *decoding, *kb), 1);
      grid_number(table, data_misses(view, *decoding, *kb), 0);
      grid_count(table, study_read(view, *decoding, *kb, "code_bytes"));
      grid_percent(table, study_read(view, *decoding, *kb, "factoring") /
                              study_read(view, *decoding, *kb, "dispatches"));
    }
  }
}

static word_list list_models(const results *file) {
  word_list models = {0};
  for (const result_cell *cell = file->cells; cell < file->cells + file->count; cell++) {
    char *model = format_text("%.*s", (int)strcspn(cell->name, "/"), cell->name);
    if (!word_list_contains(&models, model))
      word_list_add(&models, model);
    free(model);
  }
  return models;
}

static void present(page *sheet, const results *file) {
  word_list models = list_models(file);
  study_view *views = allocate(models.count, sizeof *views);
  word_list finding = {0};
  for (size_t i = 0; i < models.count; i++) {
    views[i] = study_view_of(file, models.items[i]);
    for (size_t j = 0; j < views[i].series.count; j++)
      if (strcmp(views[i].series.items[j], CONTROL) != 0)
        say_who_leads(&finding, &views[i], views[i].series.items[j]);
  }
  page_sentences(sheet, PROSE_ANSWER, &finding);
  grid table = {.caption = "Every point", .sortable = true, .folded = true};
  GRID_TITLES(&table, "Engine", "KB", ("Over " CONTROL), "Margin", "Cycles a dispatch",
              "L1d misses /1k disp.", "Code bytes", "Factoring run");
  for (size_t i = 0; i < models.count; i++) {
    write_charts(sheet, &views[i]);
    add_rows(&table, &views[i]);
    study_view_free(&views[i]);
  }
  page_table(sheet, &table);
  page_paragraph(sheet,
                 "The programs are generated. Their functions are called in random order, so "
                 "all of the code is equally hot, which a real program's seldom is. Six "
                 "branches in ten hardly ever fail, three fail in one call of 16, and one is "
                 "a toss-up. The guest's data take 2 KiB, so the L1d misses are the stream's. "
                 "Random code repeats itself otherwise than compiled code does, so the study "
                 "window is the better guide to what factoring saves.");
  free(views);
  word_list_free(&models);
}

const study_kind study_scale = {"scale", "Does a dense encoding win once the hot code is large?",
                                measure, present, .simulates = true};

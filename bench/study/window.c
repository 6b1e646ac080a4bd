// The sliding window over its shift and token width, with and without factoring. A part is a width,
// and a series a shift.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"
#include "bench/base/watchdog.h"
#include "bench/results/table.h"
#include "bench/study/points.h"
#include "vm/include/vmlab_probe.h"

// The timed ones come first, so that each looks the same in every chart.
static const struct {
  const char *part, *decoding;
  bool runs, factored;
} widths[] = {
    {"8-bit", "window8", true, false},   {"8-bit factored", "window8", true, true},
    {"16-bit", "window16", true, false}, {"16-bit factored", "window16", true, true},
    {"9-bit", "window8", false, false},  {"9-bit factored", "window8", false, true},
};

static void add_window(study *work, const workload *subject, const vmlab_engine *engine,
                       size_t width, unsigned shift) {
  guest_setup setup = subject->setup;
  setup.window_shift = shift;
  setup.factor = widths[width].factored;
  vmlab_options options = guest_program_options(&setup);
  study_point *point =
      study_add(work, widths[width].part, table_fixed(shift, 0).text, subject->name);
  vmlab_program_size size;
  vmlab_error error;
  if (widths[width].runs) {
    study_make_run(work, point, subject, engine, options);
    study_count(work, point, subject, engine, options, NULL);
  } else if (vmlab_measure_9_bit(subject->module, engine, &options, &size, &error) == VMLAB_OK) {
    study_set_size(work, point, size);
  } else {
    harness_fail_from(&point->entry, &error);
  }
}

static void measure_workload(study *work, const workload *subject, const vmlab_engine *plain) {
  study_make_run(work, study_add(work, "plain", "table", subject->name), subject, plain,
                 guest_program_options(&subject->setup));
  for (size_t width = 0; width < COUNT_OF(widths); width++) {
    const vmlab_engine *engine = study_sibling(plain, NULL, widths[width].decoding);
    if (engine && widths[width].factored && !engines_can_factor(engine))
      continue;
    for (unsigned shift = 0; engine && shift <= VMLAB_MAX_WINDOW_SHIFT;
         shift += work->quick ? 4 : 1)
      add_window(work, subject, engine, width, shift);
  }
  study_time(work);
}

static bool measure(study *work) {
  const vmlab_engine *chosen = study_engine(&work->lab.engines, NULL, NULL);
  const vmlab_engine *plain = study_sibling(chosen, NULL, "table");
  if (!plain || !study_sibling(chosen, NULL, "window8"))
    return complain("the study window needs %s with the decodings table and window8",
                    vmlab_engine_name(chosen));
  if (!study_load(work))
    return false;
  word_list_addf(&work->lab.notes, "The model and loop are those of %s.", vmlab_engine_name(plain));
  size_t measured = 0;
  for (size_t i = 0; i < work->lab.workload_count && !watchdog_stopping(); i++) {
    if (vmlab_module_language(work->lab.workloads[i].module) == vmlab_engine_language(plain)) {
      measure_workload(work, &work->lab.workloads[i], plain);
      measured++;
    }
  }
  return measured > 0 ||
         complain("%s runs none of these; -e names another model", vmlab_engine_name(plain));
}

// ---- The finding ----

static double over_plain(const study_view *view, const char *shift, const char *name,
                         const char *key, const char *plain_key) {
  return study_read(view, shift, name, key) /
         study_figure(view->file, "plain", "table", name, plain_key);
}

static double code_ratio(const study_view *view, const char *shift, const char *name) {
  return over_plain(view, shift, name, "code_bytes", "code_bytes");
}

static double stream_ratio(const study_view *view, const char *shift, const char *name) {
  return over_plain(view, shift, name, "stream_bytes", "code_bytes");
}

static double table_ratio(const study_view *view, const char *shift, const char *name) {
  return over_plain(view, shift, name, "table_bytes", "code_bytes");
}

static double cycle_ratio(const study_view *view, const char *shift, const char *name) {
  return over_plain(view, shift, name, "cycles", "cycles");
}

static double overruns(const study_view *view, const char *shift, const char *name) {
  return study_read(view, shift, name, "overruns");
}

static double padding_share(const study_view *view, const char *shift, const char *name) {
  return study_read(view, shift, name, "padding") / study_read(view, shift, name, "dispatches");
}

static double factoring_share(const study_view *view, const char *shift, const char *name) {
  return study_read(view, shift, name, "factoring") / study_read(view, shift, name, "dispatches");
}

static void say_how_it_did(word_list *finding, const study_view *view) {
  study_range code = STUDY_NO_RANGE;
  study_range cycles = STUDY_NO_RANGE;
  const char *overruns_from = NULL;
  for (size_t i = 0; i < view->series.count; i++) {
    const char *shift = view->series.items[i];
    study_range_add(&code, study_geometric_mean(view, shift, code_ratio), shift);
    study_range_add(&cycles, study_geometric_mean(view, shift, cycle_ratio), shift);
    if (!overruns_from && study_mean(view, shift, overruns) > 0)
      overruns_from = shift;
  }
  if (isnan(code.low))
    return;
  char *speed =
      isnan(cycles.low)
          ? format_text("They are measured for size alone.")
          : format_text("They take %.2f times the cycles there, and from %.2f (shift %s) to %.2f "
                        "(shift %s) in all.",
                        study_geometric_mean(view, code.lowest, cycle_ratio), cycles.low,
                        cycles.lowest, cycles.high, cycles.highest);
  word_list_addf(finding,
                 "With %s tokens the code is smallest at shift %s, at %.2f times that of the "
                 "decoding table, of which the stream is %.2f. The window %s%s. %s",
                 view->part, code.lowest, code.low,
                 study_geometric_mean(view, code.lowest, stream_ratio),
                 overruns_from ? "first overruns at shift " : "never overruns",
                 overruns_from ? overruns_from : "", speed);
  free(speed);
}

typedef struct {
  chart trade, sizes, speeds;
} charts;

static void add_rows(grid *table, charts *drawn, const study_view *view) {
  const double largest_of_interest = 2; // times the code of the decoding table
  for (size_t i = 0; i < view->series.count; i++) {
    const char *shift = view->series.items[i];
    double code = study_geometric_mean(view, shift, code_ratio);
    double cycles = study_geometric_mean(view, shift, cycle_ratio);
    char *label = format_text("%s, shift %s", view->part, shift);
    grid_text(table, "%s", label);
    grid_number(table, code, 2);
    grid_number(table, study_geometric_mean(view, shift, stream_ratio), 2);
    grid_number(table, study_geometric_mean(view, shift, table_ratio), 2);
    grid_number(table, study_mean(view, shift, overruns), 1);
    grid_percent(table, study_mean(view, shift, padding_share));
    grid_percent(table, study_mean(view, shift, factoring_share));
    grid_number(table, cycles, 2);
    if (code <= largest_of_interest)
      chart_add(&drawn->trade, view->part, code, cycles, label);
    chart_add(&drawn->sizes, view->part, strtod(shift, NULL), code, NULL);
    chart_add(&drawn->speeds, view->part, strtod(shift, NULL), cycles, NULL);
    free(label);
  }
}

static void present(page *sheet, const results *file) {
  word_list finding = {0};
  grid table = {.caption = "Over the decoding table: means of the workloads", .sortable = true};
  GRID_TITLES(&table, "Tokens", "Code", "Stream", "Entries", "Overruns", "Padding run",
              "Factoring run", "Cycles");
  chart_axis shift = {"shift", SCALE_FROM_ZERO};
  chart_axis code = {"code over the decoding table's", SCALE_LOG};
  chart_axis cycles = {"cycles over the decoding table's", SCALE_LOG};
  charts drawn = {
      {"Bytes against cycles, for the shifts that at most double the code", code, .y = cycles},
      {"Size over the shift", shift, code, .joined = true},
      {"Speed over the shift", shift, cycles, .joined = true}};
  for (size_t i = 0; i < COUNT_OF(widths); i++) {
    study_view view = study_view_of(file, widths[i].part);
    say_how_it_did(&finding, &view);
    add_rows(&table, &drawn, &view);
    study_view_free(&view);
  }
  page_sentences(sheet, PROSE_ANSWER, &finding);
  page_tiles(sheet, true);
  page_chart(sheet, &drawn.trade);
  page_chart(sheet, &drawn.sizes);
  page_chart(sheet, &drawn.speeds);
  page_tiles(sheet, false);
  page_table(sheet, &table);
  page_paragraph(sheet,
                 "Code is the stream and its entries. Overruns are those of one program. The "
                 "padding that ran, and the dispatches that entered and left the subroutines of "
                 "factored code, are shares of its own dispatches. With 9-bit tokens every unit "
                 "of the stream has 9 bits, as in an FPGA's memory.");
}

const study_kind study_window = {"window",
                                 "What does a sliding window save, and what does it cost?", measure,
                                 .present = present};

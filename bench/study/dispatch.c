// What a dispatch costs alone, and how much of a workload's time that explains.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/watchdog.h"
#include "bench/results/table.h"
#include "bench/study/points.h"
#include "vm/include/vmlab_probe.h"

// So few that a window8 never overruns, and a stride that keeps them from being neighbours.
enum { SEQUENCE_HANDLERS = 32, HANDLER_STRIDE = 7 };
_Static_assert(VMLAB_PROBE_HANDLERS % HANDLER_STRIDE != 0, "the stride must reach every handler");

#define PREDICTED_LENGTH "16"

// "loop/decoding"
static const char *without_model(const char *engine_name) {
  return strchr(engine_name, '/') ? strchr(engine_name, '/') + 1 : engine_name;
}

static uint8_t handler_for(size_t rank) {
  return (uint8_t)(rank * HANDLER_STRIDE % VMLAB_PROBE_HANDLERS);
}

static void run_steps(const void *program, uint64_t passes) {
  vmlab_probe_run(program, passes);
}

typedef struct {
  uint32_t state; // of the generator that draws the steps; 0 if they are given
  size_t length;
  uint8_t steps[];
} sequence;

static sequence *new_sequence(uint32_t state, size_t length) {
  sequence *made = allocate(1, sizeof *made + length);
  *made = (sequence){state, length};
  return made;
}

// Some random sequences suit a predictor and some do not, so each round has another.
static void renew_probe(harness *lab, study_point *point, size_t round) {
  sequence *code = point->owned;
  cell *entry = &point->entry;
  if (!harness_change_layout(lab, entry, round) && code->state == 0)
    return;
  for (size_t i = 0; i < code->length && code->state; i++)
    code->steps[i] = handler_for((study_random(&code->state) >> 8) % SEQUENCE_HANDLERS);
  vmlab_error error;
  vmlab_program_free(entry->program);
  entry->program = vmlab_probe_new(entry->layout.engine, code->steps, code->length, &error);
  point->probe.code = entry->program;
  if (!entry->program)
    harness_fail_from(entry, &error);
}

static void make_probe(study *work, study_point *point, const vmlab_engine *engine, sequence *code,
                       uint64_t passes) {
  point->entry.engine = vmlab_probe_engine(engine);
  point->probe = (study_probe){.run = run_steps, .warm_up_passes = passes / 2, .passes = passes};
  point->owned = code;
  point->renew = renew_probe;
  renew_probe(&work->lab, point, 0);
  if (!point->entry.program)
    return;
  size_t pads = vmlab_measure(point->entry.program).overruns;
  study_set(work, point, "dispatches", (double)(passes * (code->length + 1)), "exact");
  study_set(work, point, "padding", (double)(passes * pads), "exact");
}

static void add_sequences(study *work, const vmlab_engine *engine) {
  static const size_t lengths[] = {16, 64, 256, 512, 1024, 2048, 4096, 8192, 16384, 65536};
  size_t dispatches = work->quick ? 8192 : 131072;
  for (size_t i = 0; i < COUNT_OF(lengths); i++) {
    size_t length = lengths[i];
    if (work->quick && length != 16 && length != 4096)
      continue;
    study_point *point = study_add(work, "sequence", without_model(vmlab_engine_name(engine)),
                                   table_fixed((double)length, 0).text);
    make_probe(work, point, engine, new_sequence(2463534242U, length), dispatches / length);
  }
}

static void add_replay(study *work, const workload *subject, const vmlab_engine *engine) {
  const char *name = vmlab_engine_name(engine);
  vmlab_options options = guest_program_options(&subject->setup);
  study_point *real = study_add(work, "real", name, subject->name);
  study_trace trace;
  study_make_run(work, real, subject, engine, options);
  study_count(work, real, subject, engine, options, &trace);

  size_t *hottest = study_hottest_opcodes(&trace, engine);
  uint8_t *handlers = allocate(vmlab_opcode_count(engine), 1);
  for (size_t rank = 0; rank < vmlab_opcode_count(engine); rank++)
    handlers[hottest[rank]] = handler_for(rank);
  sequence *code = new_sequence(0, trace.length);
  for (size_t i = 0; i < trace.length; i++)
    code->steps[i] = handlers[trace.opcodes[i]];
  if (!real->entry.failure)
    make_probe(work, study_add(work, "replay", name, subject->name), engine, code, 1);
  else
    free(code);
  free(handlers);
  free(hottest);
  study_trace_free(&trace);
}

static bool measure(study *work) {
  if (!study_load(work))
    return false;
  const engine_list *pool = &work->lab.engines;
  for (size_t i = 0; i < pool->count; i++) {
    size_t first = 0;
    while (vmlab_probe_engine(pool->items[first]) != vmlab_probe_engine(pool->items[i]))
      first++;
    if (first == i)
      add_sequences(work, pool->items[i]);
  }
  study_time(work);
  for (size_t i = 0; i < work->lab.workload_count && !watchdog_stopping(); i++) {
    engine_list engines = study_engine_of_each_model(&work->lab.workloads[i]);
    for (size_t j = 0; j < engines.count; j++)
      add_replay(work, &work->lab.workloads[i], engines.items[j]);
    engine_list_free(&engines);
    study_time(work);
  }
  return true;
}

// ---- The finding ----

static double cost_in(const results *file, const char *part, const char *series,
                      const char *position) {
  return study_cycles_a_dispatch(&(study_view){.file = file, .part = part}, series, position);
}

static double replayed_share(const study_view *real, const char *engine, const char *name) {
  return cost_in(real->file, "replay", engine, name) / study_cycles_a_dispatch(real, engine, name);
}

static double predicted_share(const study_view *real, const char *engine, const char *name) {
  return cost_in(real->file, "sequence", without_model(engine), PREDICTED_LENGTH) /
         study_cycles_a_dispatch(real, engine, name);
}

static void say_what_it_costs(word_list *finding, const study_view *view) {
  study_range predicted = STUDY_NO_RANGE;
  study_range longest = STUDY_NO_RANGE;
  study_range doubling = STUDY_NO_RANGE;
  const char *last = view->positions.items[view->positions.count - 1];
  for (size_t i = 0; i < view->series.count; i++) {
    const char *series = view->series.items[i];
    double base = study_cycles_a_dispatch(view, series, PREDICTED_LENGTH);
    study_range_add(&predicted, base, series);
    study_range_add(&longest, study_cycles_a_dispatch(view, series, last), series);
    size_t at = view->positions.count;
    while (at > 0 &&
           study_cycles_a_dispatch(view, series, view->positions.items[at - 1]) >= 2 * base)
      at--;
    if (at < view->positions.count)
      study_range_add(&doubling, strtod(view->positions.items[at], NULL), series);
  }
  word_list_addf(finding,
                 "In a sequence of " PREDICTED_LENGTH " random steps, which the predictor learns, "
                 "an empty dispatch costs from %.1f cycles (%s) to %.1f (%s). In one of %s steps "
                 "it costs from %.1f (%s) to %.1f (%s).",
                 predicted.low, predicted.lowest, predicted.high, predicted.highest, last,
                 longest.low, longest.lowest, longest.high, longest.highest);
  if (!isnan(doubling.low))
    word_list_addf(finding,
                   "The cost has doubled by %.0f steps at the earliest (%s), and by %.0f "
                   "at the latest (%s).",
                   doubling.low, doubling.lowest, doubling.high, doubling.highest);
}

static void say_whether_it_dominates(word_list *finding, const study_view *view) {
  static const char *const measures[] = {"At the predicted cost alone, dispatch is",
                                         "Replaying the traces through empty handlers takes"};
  const study_reader readers[] = {predicted_share, replayed_share};
  for (size_t i = 0; i < COUNT_OF(readers); i++) {
    study_range shares = STUDY_NO_RANGE;
    size_t dominated = 0;
    for (size_t j = 0; j < view->series.count; j++) {
      double share = study_geometric_mean(view, view->series.items[j], readers[i]);
      study_range_add(&shares, share, view->series.items[j]);
      dominated += share > 0.5;
    }
    if (!isnan(shares.low))
      word_list_addf(finding,
                     "%s from %.0f%% of the real time (%s) to %.0f%% (%s): more than half on %zu "
                     "of %zu engines.",
                     measures[i], 100 * shares.low, shares.lowest, 100 * shares.high,
                     shares.highest, dominated, view->series.count);
  }
}

static void draw_sequences(page *sheet, const study_view *view) {
  word_list drawn = {0};
  page_tiles(sheet, true);
  for (size_t i = 0; i < view->series.count; i++) {
    const char *decoding = without_model(view->series.items[i]);
    if (word_list_contains(&drawn, decoding))
      continue;
    word_list_add(&drawn, decoding);
    study_view loops = {view->file, view->part, .positions = view->positions};
    for (size_t j = i; j < view->series.count; j++)
      if (strcmp(without_model(view->series.items[j]), decoding) == 0)
        word_list_add(&loops.series, view->series.items[j]);
    char *caption = format_text("An empty dispatch under the decoding %s", decoding);
    study_write_chart(sheet, &loops,
                      (chart){caption,
                              {"random steps before the sequence repeats", SCALE_DOUBLING},
                              .y = {"cycles a dispatch", SCALE_FROM_ZERO}},
                      study_cycles_a_dispatch);
    free(caption);
    word_list_free(&loops.series);
  }
  page_tiles(sheet, false);
  word_list_free(&drawn);
}

static void write_shares(page *sheet, const study_view *view) {
  grid table = {.caption = "Dispatch's share of the time: geometric means of the workloads"};
  GRID_TITLES(&table, "Engine", "Real cycles a dispatch", "At the predicted cost", "By replay");
  for (size_t i = 0; i < view->series.count; i++) {
    const char *engine = view->series.items[i];
    grid_text(&table, "%s", engine);
    grid_number(&table, study_geometric_mean(view, engine, study_cycles_a_dispatch), 2);
    grid_percent(&table, study_geometric_mean(view, engine, predicted_share));
    grid_percent(&table, study_geometric_mean(view, engine, replayed_share));
  }
  page_table(sheet, &table);
}

static void present(page *sheet, const results *file) {
  study_view sequences = study_view_of(file, "sequence");
  study_view real = study_view_of(file, "real");
  word_list finding = {0};
  if (sequences.positions.count > 0)
    say_what_it_costs(&finding, &sequences);
  say_whether_it_dominates(&finding, &real);
  page_sentences(sheet, PROSE_ANSWER, &finding);
  draw_sequences(sheet, &sequences);
  study_write_table(sheet, &sequences,
                    (study_table){"Cycles for an empty dispatch, by the length of the sequence",
                                  "Loop and decoding", study_cycles_a_dispatch, 1,
                                  .series_down = true, .folded = true});
  write_shares(sheet, &real);
  study_write_table(sheet, &real,
                    (study_table){"Each workload's share, by replay", "Workload", replayed_share,
                                  STUDY_PERCENT, .by_model = true});
  page_paragraph(
      sheet,
      "Neither share is time that could be saved, since a processor overlaps dispatch with the "
      "handlers' work, and either can pass 100%%. The predicted cost leaves every misprediction "
      "out, but a tight loop can be easier still to predict. The replay is one straight stream, in "
      "which the program's own branches become indirect jumps and their misses count as dispatch. "
      "It has no operands or prefixes, and opcodes past the %d hottest share handlers.",
      VMLAB_PROBE_HANDLERS);
  study_view_free(&sequences);
  study_view_free(&real);
}

const study_kind study_dispatch = {"dispatch", "Does dispatch dominate an interpreter's time?",
                                   measure, .present = present};

#include "bench/measure/timing.h"

#include <benchmark/benchmark.h>

#include <cstring>
#include <sstream>
#include <string>
#include <vector>

namespace {

void initialise() {
  static char program[] = "vmlab";
  static char interleave[] = "--benchmark_enable_random_interleaving=true";
  // These undo what BENCHMARK_* variables in the environment may say.
  static char no_listing[] = "--benchmark_list_tests=false";
  static char no_file[] = "--benchmark_out=";
  static char no_counters[] = "--benchmark_perf_counters=";
  static char no_warm_up[] = "--benchmark_min_warmup_time=0";
  char *words[] = {program, interleave, no_listing, no_file, no_counters, no_warm_up};
  int count = std::size(words);
  static const bool once = (benchmark::Initialize(&count, words), true);
  (void)once;
}

struct Round {
  timing_case *cases;
  size_t figure_count;
  timing_body body;
  void *context;
};

// The body measures execution alone, so the time is manual and the rest are user counters.
void run_case(benchmark::State &state, const Round *round, timing_case *subject) {
  std::vector<double> figures(round->figure_count);
  while (state.KeepRunning()) {
    if (!round->body(round->context, subject->data, figures.data())) {
      state.SkipWithError("given up");
      return;
    }
    state.SetIterationTime(figures[0] * 1e-9);
    for (size_t i = 1; i < figures.size(); i++) {
      benchmark::Counter &counter = state.counters[std::to_string(i)];
      counter = benchmark::Counter(counter + figures[i], benchmark::Counter::kAvgIterations);
    }
  }
  subject->finished = true;
}

class Collector : public benchmark::BenchmarkReporter {
public:
  explicit Collector(const Round &round) : round(round) {}

private:
  bool ReportContext(const Context & /*context*/) override { return true; }

  void ReportRuns(const std::vector<Run> &runs) override {
    for (const Run &run : runs) {
      const timing_case &subject = round.cases[run.family_index];
      if (!subject.finished)
        continue;
      subject.figures[0] = run.GetAdjustedRealTime();
      for (size_t i = 1; i < round.figure_count; i++)
        subject.figures[i] = run.counters.at(std::to_string(i));
    }
  }

  const Round &round;
};

} // namespace

// NOLINTBEGIN(clang-analyzer-cplusplus.NewDeleteLeaks): the library owns what is registered
void timing_round(timing_case *cases, size_t count, size_t figure_count, timing_body body,
                  void *context) {
  if (count == 0)
    return;
  initialise();
  const Round round = {cases, figure_count, body, context};
  for (size_t i = 0; i < count; i++)
    benchmark::RegisterBenchmark(cases[i].name, run_case, &round, &cases[i])
        ->Iterations(cases[i].iterations)
        ->Repetitions(1)
        ->UseManualTime()
        ->Unit(benchmark::kNanosecond);
  Collector collector(round);
  benchmark::RunSpecifiedBenchmarks(&collector, "all");
  benchmark::ClearRegisteredBenchmarks();
}
// NOLINTEND(clang-analyzer-cplusplus.NewDeleteLeaks)

char *timing_context(void) {
  initialise();
  std::ostringstream text;
  benchmark::JSONReporter reporter;
  reporter.SetOutputStream(&text);
  reporter.ReportContext({});
  reporter.Finalize();
  return strdup(text.str().c_str());
}

// Chooses the repeats that become subroutines.
//
// A call saves bytes of stream, but takes a row in each stretch of code that has one, and rows only
// come with the stream's bytes. So the program is cut into stretches that one row can serve, and
// each has a price for an entry, which rises while it needs more rows than it brings. In each round
// every stretch gets its cheapest cover, with the costs of bodies and entries shared among the uses
// that the last round gave them.
#include "dispatch/decodings/window_factor.h"

#include "dispatch/decodings/window_needs.h"
#include "vm/code/factor.h"

enum { ROUNDS = 4 };

// These were tuned on SQLite. A stretch is longer than a row's life, as its bytes are counted
// before factoring. It may need more rows than it brings, as it finds some of its meanings in view.
static const float STRETCH_IN_LIVES = 1.15F, ROWS_NEEDED_FOR_ONE_BROUGHT = 1.1F;
static const float BODY_WITH_ENTRIES = 1.2F; // over its bytes
static const float FIRST_PRICE = 2, LEAST_PRICE = 0.1F;
static const float CROWDED = 0.8F; // the pressure above which a stretch is not factored

struct stretch {
  uint32_t start, end; // instructions
  float price;         // of an entry, in bytes of stream
  bool is_crowded;
};

struct chooser {
  struct code *code;
  const vmlab_program *program;
  float token_bytes;
  struct needs needs;
  struct factoring factoring;
  ARRAY(struct stretch) stretches;
  uint32_t *calls;                                    // of each repeat, in the whole program
  uint32_t *local_calls, *local_counts, *local_needs; // in the stretch at hand; 0 between stretches
  float *costs;                                       // from each instruction to the stretch's end
  uint32_t *cover;
};

static const struct repeat *repeat_at(const struct chooser *work, uint32_t repeat) {
  return &work->factoring.repeats.items[repeat];
}

static uint32_t step_of(const struct chooser *work, uint32_t repeat) {
  return repeat ? repeat_at(work, repeat)->length : 1;
}

static uint32_t bytes_of(const struct chooser *work, uint32_t start, uint32_t length) {
  return work->needs.offsets[start + length] - work->needs.offsets[start];
}

static void cut_stretches(struct chooser *work) {
  size_t life = (size_t)window_span(work->program->engine) << work->program->options.window_shift;
  size_t reach = (size_t)(STRETCH_IN_LIVES * (float)life);
  uint32_t count = (uint32_t)work->code->instructions.count;
  for (uint32_t start = 0, end = 0; start < count; start = end) {
    while (end < count && bytes_of(work, start, end - start) < reach)
      end++;
    *ARRAY_PUSH(work->code->guard, work->stretches) =
        (struct stretch){start, end, FIRST_PRICE, false};
  }
}

// Whether the window's first view has rows for the whole program, and as many again for its calls.
static bool is_roomy(const struct chooser *work) {
  return work->stretches.count == 1 &&
         2 * work->needs.meanings.count < window_span(work->program->engine);
}

// What a stretch comes to under its present cover.
struct demand {
  size_t bytes, entries[ROW_ENTRIES];
};

static void add_entries(struct demand *demand, unsigned entries) {
  for (unsigned i = 0; i < ROW_ENTRIES; i++)
    demand->entries[i] += entries >> i & 1;
}

// Adds `change` to a count, and says whether that made it 1.
static bool is_first(uint32_t *count, int change) {
  *count += (uint32_t)change;
  return *count == 1;
}

// Adds `change` to the local counts for each call and each need of the stretch's cover.
static struct demand tally(struct chooser *work, const struct stretch *stretch, int change) {
  const struct needs *needs = &work->needs;
  struct demand demand = {0};
  for (uint32_t i = stretch->start; i < stretch->end;
       i += step_of(work, work->factoring.chosen[i])) {
    uint32_t repeat = work->factoring.chosen[i];
    demand.bytes += repeat ? (size_t)work->token_bytes : bytes_of(work, i, 1);
    if (repeat && is_first(&work->local_calls[repeat], change))
      add_entries(&demand, WHOLE_ROW);
    for (uint32_t use = needs->first[i]; !repeat && use < needs->first[i + 1]; use++)
      if (is_first(&work->local_needs[needs->list.items[use]], change))
        add_entries(&demand, entries_of(&needs->meanings.items[needs->list.items[use]]));
  }
  return demand;
}

// The rows that it needs, over those that it can have.
static float pressure_of(const struct chooser *work, struct demand demand) {
  size_t rows = demand.entries[demand.entries[1] > demand.entries[0]];
  size_t brought = (demand.bytes >> work->program->options.window_shift) + 1;
  return (float)rows / (ROWS_NEEDED_FOR_ONE_BROUGHT * (float)brought);
}

static void adjust_price(const struct chooser *work, struct stretch *stretch, float pressure) {
  unsigned shift = work->program->options.window_shift;
  // At worst a row costs its own bytes, and the padding that brings it.
  float most =
      (float)(sizeof(struct window_row) + (is_roomy(work) ? 0 : 1U << shift)) / ROW_ENTRIES;
  float price = stretch->price * (pressure < 0.7F ? 0.5F : pressure * pressure);
  stretch->price = price > most ? most : price < LEAST_PRICE ? LEAST_PRICE : price;
}

// An instruction's bytes, and its share of its entries. `joins` says that it is not yet a sharer.
static float plain_cost(const struct chooser *work, uint32_t index, float price, bool joins) {
  const struct needs *needs = &work->needs;
  float entries = 0;
  for (uint32_t use = needs->first[index]; use < needs->first[index + 1]; use++) {
    uint32_t meaning = needs->list.items[use];
    entries += (float)__builtin_popcount(entries_of(&needs->meanings.items[meaning])) /
               (float)(work->local_needs[meaning] + joins);
  }
  return (float)bytes_of(work, index, 1) + (price * entries);
}

static float call_cost(const struct chooser *work, uint32_t index, uint32_t repeat, float price,
                       int round) {
  const struct repeat *run = repeat_at(work, repeat);
  bool joins = work->factoring.chosen[index] != repeat;
  uint32_t calls = work->calls[repeat] + joins, local_calls = work->local_calls[repeat] + joins;
  if (round == 0)
    calls = run->count, local_calls = work->local_counts[repeat];
  if (calls < 2)
    return __builtin_inff();
  float body = (float)bytes_of(work, index, run->length) * BODY_WITH_ENTRIES + work->token_bytes;
  return work->token_bytes + (body / (float)calls) + (ROW_ENTRIES * price / (float)local_calls);
}

// Before there is a cover, a repeat's occurrences stand in for its calls.
static void count_occurrences(struct chooser *work, const struct stretch *stretch, int change) {
  for (uint32_t i = stretch->start; i < stretch->end; i++)
    for (uint32_t run = work->factoring.longest[i]; run; run = repeat_at(work, run)->shorter)
      work->local_counts[run] += (uint32_t)change;
}

// Fills `cover` with the first step of the cheapest way from each instruction to the stretch's end.
static void find_cover(struct chooser *work, const struct stretch *stretch, int round) {
  const uint32_t *chosen = work->factoring.chosen;
  for (uint32_t i = stretch->start; i < stretch->end; i += step_of(work, chosen[i]))
    for (uint32_t j = i; j < i + step_of(work, chosen[i]); j++)
      work->costs[j] = plain_cost(work, j, stretch->price, chosen[i]);
  work->costs[stretch->end] = 0;
  for (uint32_t i = stretch->end; i-- > stretch->start;) {
    work->costs[i] += work->costs[i + 1];
    work->cover[i] = 0;
    for (uint32_t run = work->factoring.longest[i]; run; run = repeat_at(work, run)->shorter) {
      uint32_t end = i + repeat_at(work, run)->length;
      if (end > stretch->end)
        continue;
      float cost = call_cost(work, i, run, stretch->price, round) + work->costs[end];
      if (cost < work->costs[i])
        work->costs[i] = cost, work->cover[i] = run;
    }
  }
}

static void adopt_cover(struct chooser *work, const struct stretch *stretch) {
  uint32_t *chosen = work->factoring.chosen;
  for (uint32_t i = stretch->start, next = i; i < stretch->end; i++) {
    work->calls[chosen[i]]--;
    chosen[i] = i == next ? work->cover[i] : 0;
    work->calls[chosen[i]]++;
    if (i == next)
      next += step_of(work, chosen[i]);
  }
}

// A stretch that is short of rows as it stands is left alone: what a call saved would be padded.
static void improve(struct chooser *work, struct stretch *stretch, int round) {
  if (stretch->is_crowded)
    return;
  float pressure = pressure_of(work, tally(work, stretch, 1));
  stretch->is_crowded = round == 0 && pressure > CROWDED && !is_roomy(work);
  if (stretch->is_crowded) {
    tally(work, stretch, -1);
    return;
  }
  if (round == 0)
    count_occurrences(work, stretch, 1);
  else
    adjust_price(work, stretch, pressure);
  find_cover(work, stretch, round);
  if (round == 0)
    count_occurrences(work, stretch, -1);
  tally(work, stretch, -1);
  adopt_cover(work, stretch);
}

static void choose(void *data) {
  struct chooser *work = data;
  struct guard *guard = work->code->guard;
  size_t count = work->code->instructions.count;
  needs_survey(&work->needs, work->code, work->program->engine->layout);
  factor_find_repeats(&work->factoring, work->code);
  size_t repeats = work->factoring.repeats.count;
  work->calls = guard_allocate(guard, repeats, sizeof(uint32_t));
  work->local_calls = guard_allocate(guard, repeats, sizeof(uint32_t));
  work->local_counts = guard_allocate(guard, repeats, sizeof(uint32_t));
  work->local_needs = guard_allocate(guard, work->needs.meanings.count, sizeof(uint32_t));
  work->costs = guard_allocate(guard, count + 1, sizeof(float));
  work->cover = guard_allocate(guard, count, sizeof(uint32_t));
  cut_stretches(work);
  for (int round = 0; round < ROUNDS; round++)
    for (size_t i = 0; i < work->stretches.count; i++)
      improve(work, &work->stretches.items[i], round);
  for (size_t i = 0; i < count; i++)
    if (work->calls[work->factoring.chosen[i]] < 2)
      work->factoring.chosen[i] = 0;
  factor_rewrite(&work->factoring, work->code);
}

// It has a guard of its own, so as to free its lists before a failure goes on.
void window_factor(struct code *code, const vmlab_program *program) {
  struct chooser work = {code, program,
                         .token_bytes = (float)program->engine->layout.opcode_bits / 8};
  struct guard *outer = code->guard;
  vmlab_error error;
  struct guard guard = {.error = &error};
  code->guard = &guard;
  bool done = guard_run(&guard, choose, &work);
  code->guard = outer;
  needs_release(&work.needs);
  factor_release(&work.factoring);
  free(work.stretches.items);
  free(work.calls);
  free(work.local_calls);
  free(work.local_counts);
  free(work.local_needs);
  free(work.costs);
  free(work.cover);
  if (!done)
    guard_fail(outer, error.status, "%s", error.message);
}

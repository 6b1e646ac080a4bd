#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "bench/base/clock.h"
#include "bench/explain/explanation.h"

// A table of another length has opcodes under other numbers. So has one that took as many
// dispatches, but mostly to other entries.
static bool number_opcodes_alike(const explanation *base, const explanation *changed) {
  double agreed = 0;
  for (size_t i = 0; i < base->handlers.count; i++)
    for (size_t n = 0; n < changed->handlers.count; n++) {
      const explained_part *one = &base->handlers.items[i], *other = &changed->handlers.items[n];
      if (one->opcode_count > 0 && other->opcode_count > 0 && one->opcodes[0] == other->opcodes[0])
        agreed += MIN(one->runs, other->runs);
    }
  return base->table_entries == changed->table_entries &&
         base->first_opcode == changed->first_opcode &&
         (base->dispatches != changed->dispatches || agreed > 0.9 * base->dispatches);
}

comparison comparison_make(const explanation *base, const explanation *changed, int kind) {
  static const explanation nothing;
  const explanation *first = base ? base : &nothing;
  bool same_opcodes = number_opcodes_alike(first, changed);
  return (comparison){{base, changed},
                      match_parts(&first->handlers, &changed->handlers, same_opcodes, kind),
                      match_parts(&first->functions, &changed->functions, false, kind),
                      kind};
}

void comparison_free(comparison *both) {
  free(both->handlers.items);
  free(both->functions.items);
  *both = (comparison){0};
}

char *explanation_describe_shape(const explanation *run) {
  if (run->kind == LOOP_JUMPS)
    return format_text("%s (%zu site%s for %zu handlers)", audit_shape_name(run->shape),
                       run->sites_in_code, plural(run->sites_in_code), run->handlers_in_code);
  return format_text("%s", run->kind == LOOP_TAIL_CALLS ? "tail calls"
                           : run->kind == LOOP_CALLS    ? "calls from one site"
                                                        : "none that was found");
}

static char *advise(const explanation *base, const explanation *changed) {
  if (base->kind == LOOP_TAIL_CALLS)
    return format_text("Tail calls need __attribute__((musttail)), or -O2 with "
                       "-foptimize-sibling-calls and no sanitizer; see also how it is configured.");
  if (base->kind != LOOP_JUMPS || changed->kind != LOOP_JUMPS)
    return format_text("That comes from the source or its configuration, not from a flag.");
  bool had_more = base->sites_in_code > changed->sites_in_code;
  char *flags = audit_advise_flags(changed->compiler, had_more);
  if (!had_more || !changed->is_switch || base->is_switch)
    return flags;
  char *advice =
      format_text("The new loop is a switch, so turn its computed goto on first. %s", flags);
  free(flags);
  return advice;
}

word_list comparison_describe_shape(const comparison *both) {
  const explanation *base = both->sides[0], *changed = both->sides[1];
  word_list sentences = {0};
  if (!base || base->kind == LOOP_NONE || changed->kind == LOOP_NONE)
    return sentences;
  // A few sites come and go with any change to the handlers.
  size_t fewer = MIN(base->sites_in_code, changed->sites_in_code);
  size_t more = MAX(base->sites_in_code, changed->sites_in_code);
  if (base->kind == changed->kind && base->shape == changed->shape &&
      (base->shape == SHAPE_SHARED || 4 * (more - fewer) <= more + 4))
    return sentences;
  char *before = explanation_describe_shape(base), *after = explanation_describe_shape(changed);
  char *advice = advise(base, changed);
  word_list_addf(&sentences, "The dispatch changed from %s to %s.", before, after);
  word_list_add(&sentences, advice);
  free(advice);
  free(before);
  free(after);
  return sentences;
}

static void finish_without_title(const page *sheet, const char *body, FILE *out) {
  (void)sheet;
  fputs(body + strspn(body, "\n"), out);
}

char *explain_change_in_markdown(const explained_command *base, const explained_command *changed,
                                 size_t rows, double seconds, vmlab_error *error) {
  double end = clock_wall() + seconds;
  explanation runs[2] = {0};
  bool made = true;
  for (int side = 0; side < 2 && made; side++) {
    explained_command subject = side ? *changed : *base;
    // A first side that needs much more than half leaves too little for the second.
    subject.run.time_limit = (end - clock_wall()) * (side ? 1 : 0.6);
    made = subject.run.time_limit > 0
               ? explanation_make(&subject, NULL, &runs[side], error)
               : !vmlab_fail(error, VMLAB_LIMIT, "there was no time left for it");
  }
  char *text = NULL;
  size_t size = 0;
  FILE *out = made ? open_memstream(&text, &size) : NULL;
  if (out) {
    page_style style = style_markdown;
    style.finish = finish_without_title;
    comparison both = comparison_make(&runs[0], &runs[1], COST_INSTRUCTIONS);
    page sheet;
    page_open(&sheet, &style);
    comparison_write(&sheet, &both, rows);
    page_close(&sheet, out);
    comparison_free(&both);
    fclose(out);
  }
  explanation_free(&runs[0]);
  explanation_free(&runs[1]);
  return text;
}

#include <stdlib.h>

#include "bench/base/input.h"
#include "bench/base/message.h"
#include "bench/base/progress.h"
#include "bench/commands/commands.h"
#include "bench/explain/explanation.h"

typedef struct {
  const char *lines[2]; // the base's is NULL for a single command
  const char *input_path, *prepare_line, *symbol;
  uint64_t status, top;
  double time_limit;
  int kind;
  bool as_json, as_markdown;
} request;

static void read_command_line(request *asked, int count, char **words) {
  const char *single = NULL;
  const option options[] = {
      {"command", "COMMAND", "explain this command", .text = &single, .once = true},
      {"base", "COMMAND", "explain the change from this one", .text = &asked->lines[0],
       .once = true},
      {"new", "COMMAND", "to this one", .text = &asked->lines[1], .once = true},
      {"metric", "NAME",
       "rank by instructions (default), icache_misses,\ndcache_misses or branch_misses",
       .choice = &asked->kind, .choices = cost_names},
      {"top", "N", "show N handlers and N functions (default 15)", .integer = &asked->top,
       .minimum = 1},
      {"symbol", "NAME", "look for the loop in this function; a shell pattern works too",
       .text = &asked->symbol},
      {"stdin", "FILE", "give each run this standard input; - is ours", .text = &asked->input_path,
       .once = true},
      {"prepare", "COMMAND", "run this before each run, uncounted", .text = &asked->prepare_line,
       .once = true},
      {"status", "N", "expect this exit status, not 0", .integer = &asked->status, .maximum = 255},
      {"time-limit", "SECONDS", "give up on a run that takes longer", .number = &asked->time_limit},
      {"json", NULL, "print every handler and function as JSON", .flag = &asked->as_json},
      {"markdown", NULL, "print Markdown", .flag = &asked->as_markdown},
      {0},
  };
  word_list operands = options_parse_operands(&command_explain, options, count, words);
  if (operands.count > 0)
    options_refuse(&command_explain, "quote each COMMAND as one word, as in --command 'lua x.lua'");
  if (single ? asked->lines[0] || asked->lines[1] : !asked->lines[0] || !asked->lines[1])
    options_refuse(&command_explain, "explain needs either --command, or both --base and --new");
  if (asked->as_json && asked->as_markdown)
    options_refuse(&command_explain, "give --json or --markdown, not both");
  asked->lines[1] = single ? single : asked->lines[1];
}

static word_list parse(const char *flag, const char *line) {
  word_list words = {0};
  vmlab_error error;
  if (line && !process_parse(line, &words, &error))
    options_refuse(&command_explain, "%s: %s", flag, error.message);
  return words;
}

static bool prepare(void *data) {
  const word_list *words = data;
  process_result result;
  vmlab_error error;
  if (!process_run(&(process_options){words->items, .digests_output = true}, &result, &error))
    return complain("%s", error.message);
  process_describe(&result, error.message, sizeof error.message);
  process_result_free(&result);
  return result.exit_code == 0 || complain("--prepare %s", error.message);
}

static void print(const request *asked, const explanation *base, const explanation *changed) {
  comparison both = comparison_make(base, changed, asked->kind);
  if (asked->as_json) {
    json_t *root = comparison_as_json(&both);
    json_dumpf(root, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
    putchar('\n');
    json_decref(root);
  } else {
    page sheet;
    page_open(&sheet, asked->as_markdown ? &style_markdown : &style_text);
    sheet.title = format_text("%s", base ? "What changed" : "Where the instructions go");
    sheet.subtitle = base ? format_text("From %s to %s", base->command, changed->command)
                          : format_text("%s", changed->command);
    comparison_write(&sheet, &both, asked->top);
    page_close(&sheet, stdout);
  }
  comparison_free(&both);
}

static int run(int count, char **words) {
  request asked = {.top = 15};
  read_command_line(&asked, count, words);
  bool compares = asked.lines[0] != NULL;
  word_list commands[2] = {parse("--base", asked.lines[0]),
                           parse(compares ? "--new" : "--command", asked.lines[1])};
  word_list preparation = parse("--prepare", asked.prepare_line);
  replayed_input input = {0};
  explanation runs[2] = {0};
  bool made = !asked.input_path || input_read(asked.input_path, 0, &input);
  for (int side = !compares; side < 2 && made; side++) {
    explained_command subject = {{commands[side].items, .input = input.bytes,
                                  .input_size = input.size, .time_limit = asked.time_limit},
                                 (int)asked.status,
                                 asked.prepare_line ? prepare : NULL,
                                 &preparation};
    vmlab_error error;
    progress_show(0, "Running %s under Callgrind", commands[side].items[0]);
    made = explanation_make(&subject, asked.symbol, &runs[side], &error);
    progress_clear();
    if (!made)
      message("%s", error.message);
    else if (asked.symbol && runs[side].kind == LOOP_NONE)
      made =
          complain("%s ran no dispatch loop in a function '%s'", runs[side].command, asked.symbol);
  }
  if (made)
    print(&asked, compares ? &runs[0] : NULL, &runs[1]);
  for (int side = 0; side < 2; side++) {
    explanation_free(&runs[side]);
    word_list_free(&commands[side]);
  }
  word_list_free(&preparation);
  free(input.bytes);
  return made ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_explain = {
    .name = "explain",
    .summary = "Show what each handler of any interpreter costs, or which one changed",
    .synopsis = "[OPTION]... --command COMMAND\n[OPTION]... --base COMMAND --new COMMAND",
    .details = "Each COMMAND runs once under Callgrind, which takes about 100 times as long as\n"
               "without. It may be stripped; built with -g, its handlers have their names.",
    .example = "vmlab explain --command 'lua x.lua'\n"
               "vmlab explain --base 'old/lua x.lua' --new 'new/lua x.lua'",
    .run = run,
};

#include <stdlib.h>

#include "bench/audit/binary.h"
#include "bench/audit/engine.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"

typedef struct {
  loop_shape expected; // SHAPE_NONE for any
  json_t *documents;   // NULL prints text
  binary_summary *rows;
  size_t count;
  bool has_failed;
} binary_report;

static void report_binary(binary_report *report, const char *path, const char *pattern,
                          const code_image *image, const binary_audit *audit) {
  bool passed = audit_meets(audit->shape, report->expected);
  report->has_failed |= !passed;
  if (report->documents) {
    json_t *document = audit_binary_as_json(path, image, audit);
    if (report->expected != SHAPE_NONE)
      json_object_set_new(document, "passed", json_boolean(passed));
    json_array_append_new(report->documents, document);
    return;
  }
  if (report->expected == SHAPE_NONE && report->count > 0)
    putchar('\n');
  if (report->expected == SHAPE_NONE)
    audit_print_binary(path, image, audit);
  char *title = format_text("%s%s%s", path, pattern ? ": " : "", pattern ? pattern : "");
  report->rows[report->count++] = audit_summarise(title, image, audit);
  free(title);
}

static bool audit_file(const char *path, const char *pattern, binary_report *report) {
  code_image image;
  vmlab_error error;
  if (!image_open(path, &image, &error))
    return complain("%s", error.message);
  binary_audit audit = audit_binary(&image, pattern);
  bool found = !pattern || audit.count > 0;
  if (found)
    report_binary(report, path, pattern, &image, &audit);
  else
    message("%s has no function '%s'%s", path, pattern,
            image.stripped ? "; it is stripped, so use a name that the full listing shows" : "");
  binary_audit_free(&audit);
  image_close(&image);
  return found;
}

// One audit is one JSON object, and several are an array.
static int audit_files(const word_list *paths, const word_list *symbols, loop_shape expected,
                       bool as_json) {
  size_t patterns = symbols->count ? symbols->count : 1;
  size_t audits = paths->count * patterns;
  binary_report report = {expected, as_json ? json_array() : NULL,
                          .rows = allocate(audits, sizeof(binary_summary))};
  bool found = true;
  for (size_t i = 0; i < audits; i++)
    found &= audit_file(paths->items[i / patterns],
                        symbols->count ? symbols->items[i % patterns] : NULL, &report);
  if (json_array_size(report.documents) > 0) {
    json_dumpf(audits > 1 ? report.documents : json_array_get(report.documents, 0), stdout,
               JSON_INDENT(2));
    putchar('\n');
  }
  if (report.count > 1 || expected != SHAPE_NONE) {
    audit_print_side_by_side(report.rows, report.count, expected);
  } else {
    free(report.rows[0].title);
    free(report.rows[0].function);
  }
  json_decref(report.documents);
  free(report.rows);
  if (!found)
    return STATUS_UNUSABLE;
  return report.has_failed ? STATUS_FAILED : STATUS_FINE;
}

static void print_json(const engine_audit *audits, size_t count, bool with_handlers) {
  json_t *engines = json_object();
  for (size_t i = 0; i < count; i++)
    json_object_set_new(engines, vmlab_engine_name(audits[i].engine),
                        audit_as_json(&audits[i], with_handlers));
  json_t *root = json_pack("{so}", "engines", engines);
  json_dumpf(root, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(4));
  putchar('\n');
  json_decref(root);
}

static int audit_engines(const engine_list *engines, bool as_json, bool with_handlers) {
  code_image image;
  vmlab_error error;
  if (!audit_open_self(&image, &error)) {
    message("%s", error.message);
    return STATUS_UNUSABLE;
  }
  engine_audit *audits = allocate(engines->count, sizeof *audits);
  for (size_t i = 0; i < engines->count; i++)
    audits[i] = audit_engine(&image, engines->items[i]);
  (as_json ? print_json : audit_print_engines)(audits, engines->count, with_handlers);
  int status = STATUS_FINE;
  for (size_t i = 0; i < engines->count; i++) {
    status = audits[i].problems.count > 0 ? STATUS_FAILED : status;
    engine_audit_free(&audits[i]);
  }
  free(audits);
  image_close(&image);
  return status;
}

static int run(int count, char **words) {
  word_list patterns = {0};
  word_list binaries = {0};
  word_list symbols = {0};
  static const char *const shapes[] = {"shared", "replicated", NULL};
  int expected = -1;
  bool as_json = false;
  bool with_handlers = false;
  const option options[] = {
      {"engine", "GLOB", "audit only the engines that match", 'e', .list = &patterns},
      {"handlers", NULL, "give each handler's figures too", .flag = &with_handlers},
      {"binary", "FILE", "look for the loop of any x86-64 ELF file; more may follow",
       .list = &binaries},
      {"symbol", "NAME", "only this function of it; a shell pattern works too", .list = &symbols},
      {"expect", "SHAPE", "fail unless each loop is shared, or is replicated", .choice = &expected,
       .choices = shapes},
      {"json", NULL, "print JSON", .flag = &as_json},
      {0},
  };
  word_list operands = options_parse_operands(&command_audit, options, count, words);
  if (operands.count > 0 && binaries.count == 0)
    options_refuse(&command_audit, "a file to audit goes after --binary");
  if (binaries.count > 0 && (patterns.count > 0 || with_handlers))
    options_refuse(&command_audit, "-e and --handlers are for vmlab's engines, not for --binary");
  if ((symbols.count > 0 || expected >= 0) && binaries.count == 0)
    options_refuse(&command_audit, "--%s needs --binary", symbols.count ? "symbol" : "expect");
  word_list_extend(&binaries, &operands);
  word_list_free(&operands);
  if (binaries.count > 0) {
    const loop_shape meanings[] = {SHAPE_NONE, SHAPE_SHARED, SHAPE_REPLICATED};
    int status = audit_files(&binaries, &symbols, meanings[expected + 1], as_json);
    word_list_free(&binaries);
    word_list_free(&symbols);
    return status;
  }
  engine_list engines;
  int status = engines_select(&patterns, &engines) ? audit_engines(&engines, as_json, with_handlers)
                                                   : STATUS_UNUSABLE;
  engine_list_free(&engines);
  word_list_free(&patterns);
  return status;
}

const command command_audit = {
    .name = "audit",
    .summary = "Check in machine code that a dispatch loop is what it claims to be",
    .synopsis = "[-e GLOB]... [--handlers] [--json]\n--binary FILE... [--symbol NAME]... [--expect "
                "SHAPE] [--json]",
    .details =
        "Compilers merge and copy dispatch sites without a word. The exit status is 1 if an\n"
        "engine is not what its name says. --binary lists the indirect jumps of each\n"
        "function of any program, stripped or not, and says how its loop looks. With\n"
        "--expect it only sets the programs side by side, and the exit status is 1 if one differs.",
    .example = "vmlab audit -e '*/goto/*'\nvmlab audit --binary /usr/bin/lua5.4\n"
               "vmlab audit --binary gcc/lua clang/lua --expect replicated",
    .run = run,
};

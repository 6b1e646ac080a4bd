// Names handlers from the symbol table, the debugging information and the source.
#include <ctype.h>
#include <dwarf.h>
#include <elfutils/libdw.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/explain/explanation.h"

// What is known of a handler's entry.
typedef struct {
  const char *label;
  char *file;
  int line;
} entry_facts;

typedef struct {
  explained_parts *handlers;
  entry_facts *facts;
} naming;

static bool holds(Dwarf_Die *scope, uint64_t address) {
  return LIBDW(dwarf_haspc)(scope, address) == 1;
}

static Dwarf_Word number_of(Dwarf_Die *entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word number = 0;
  LIBDW(dwarf_formudata)(LIBDW(dwarf_attr)(entry, name, &attribute), &number);
  return number;
}

static void set_line(entry_facts *facts, Dwarf_Die *unit, const char *file, int line) {
  if (facts->file || !file || line <= 0)
    return;
  Dwarf_Attribute attribute;
  const char *folder = LIBDW(dwarf_formstring)(LIBDW(dwarf_attr)(unit, DW_AT_comp_dir, &attribute));
  bool is_whole = *file == '/' || !folder;
  facts->file = format_text("%s%s%s", is_whole ? "" : folder, is_whole ? "" : "/", file);
  facts->line = line;
}

// A handler that starts with an inlined function has the line of that call. One that holds most
// entries is no such function, but the loop itself.
static void note_inlined(naming *job, Dwarf_Die *unit, Dwarf_Die *call) {
  size_t held = 0;
  for (size_t i = 0; i < job->handlers->count; i++)
    held += holds(call, job->handlers->items[i].address);
  Dwarf_Files *files = NULL;
  if (held == 0 || (held > 1 && 2 * held > job->handlers->count) ||
      LIBDW(dwarf_getsrcfiles)(unit, &files, NULL) != 0)
    return;
  for (size_t i = 0; i < job->handlers->count; i++)
    if (holds(call, job->handlers->items[i].address))
      set_line(&job->facts[i], unit,
               LIBDW(dwarf_filesrc)(files, number_of(call, DW_AT_call_file), NULL, NULL),
               (int)number_of(call, DW_AT_call_line));
}

static void note_label(naming *job, Dwarf_Die *label) {
  Dwarf_Addr address = 0;
  const char *name = LIBDW(dwarf_lowpc)(label, &address) == 0 ? LIBDW(dwarf_diename)(label) : NULL;
  for (size_t i = 0; name && i < job->handlers->count; i++) {
    const char *known = job->facts[i].label;
    // Of two at one address, that for the opcode is the one with capitals, if any has them.
    if (job->handlers->items[i].address == address &&
        (!known || (islower((unsigned char)*known) && isupper((unsigned char)*name))))
      job->facts[i].label = name;
  }
}

static bool holds_any(const naming *job, Dwarf_Die *scope) {
  for (size_t i = 0; i < job->handlers->count; i++)
    if (holds(scope, job->handlers->items[i].address))
      return true;
  return false;
}

static void visit_children(naming *job, Dwarf_Die *unit, Dwarf_Die *parent) {
  Dwarf_Die child;
  for (int end = LIBDW(dwarf_child)(parent, &child); end == 0;
       end = LIBDW(dwarf_siblingof)(&child, &child)) {
    int tag = LIBDW(dwarf_tag)(&child);
    if (tag == DW_TAG_label)
      note_label(job, &child);
    if (tag == DW_TAG_inlined_subroutine)
      note_inlined(job, unit, &child);
    if (tag == DW_TAG_lexical_block || tag == DW_TAG_namespace ||
        ((tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine) && holds_any(job, &child)))
      visit_children(job, unit, &child);
  }
}

// Instructions that the compiler made up have no line, so it is that of the first that has one.
static void read_line(Dwarf_Die *unit, uint64_t address, entry_facts *facts) {
  enum { FARTHEST = 48 };
  for (uint64_t at = address; !facts->file && at < address + FARTHEST; at++) {
    Dwarf_Line *row = LIBDW(dwarf_getsrc_die)(unit, at);
    int line = 0;
    if (row && LIBDW(dwarf_lineno)(row, &line) == 0)
      set_line(facts, unit, LIBDW(dwarf_linesrc)(row, NULL, NULL), line);
  }
}

static void read_debugging(naming *job, Dwarf *debugging) {
  Dwarf_Die unit;
  for (Dwarf_CU *at = NULL;
       LIBDW(dwarf_get_units)(debugging, at, &at, NULL, NULL, &unit, NULL) == 0;) {
    if (!holds_any(job, &unit))
      continue;
    visit_children(job, &unit, &unit);
    for (size_t i = 0; i < job->handlers->count; i++)
      if (holds(&unit, job->handlers->items[i].address))
        read_line(&unit, job->handlers->items[i].address, &job->facts[i]);
  }
}

// The X of the nearest `case X:`, `vmcase(X)` or `TARGET(X)` at or shortly above the line, or NULL.
// A file that was changed after the program was made may have other lines.
static char *read_case(const regex_t *opening, const entry_facts *facts, struct timespec made) {
  enum { FARTHEST = 12, MOST_BYTES = 64 << 20 };
  struct stat status;
  if (!facts->file || stat(facts->file, &status) != 0 || !S_ISREG(status.st_mode) ||
      (status.st_mtim.tv_sec != made.tv_sec ? status.st_mtim.tv_sec > made.tv_sec
                                            : status.st_mtim.tv_nsec > made.tv_nsec))
    return NULL;
  size_t size = 0;
  char *text = files_read_at_most(facts->file, MOST_BYTES, &size), *rest = text, *name = NULL;
  for (int number = 1; rest && number <= facts->line; number++) {
    const char *line = strsep(&rest, "\n");
    regmatch_t groups[4];
    if (number + FARTHEST < facts->line || regexec(opening, line, COUNT_OF(groups), groups, 0) != 0)
      continue;
    free(name);
    name = format_text("%.*s", groups[3].rm_eo - groups[3].rm_so, line + groups[3].rm_so);
  }
  free(text);
  return name;
}

// Where two handlers would get one name, a compiler has given one of them the other's line.
static void read_cases(naming *job, struct timespec made) {
  regex_t opening;
  if (regcomp(&opening,
              "^[ \t]*(case[ \t]+|[A-Za-z_]*(case|Case|CASE|TARGET|OPCODE|HANDLER)[A-Z_]* *\\( *)"
              "([A-Za-z_][A-Za-z0-9_]*(::[A-Za-z0-9_]+)*) *[:,)]",
              REG_EXTENDED) != 0)
    return;
  size_t count = job->handlers->count;
  char **cases = (char **)allocate(count, sizeof *cases);
  for (size_t i = 0; i < count; i++)
    cases[i] = read_case(&opening, &job->facts[i], made);
  for (size_t i = 0; i < count; i++) {
    bool is_alone = cases[i] && !job->handlers->items[i].name;
    for (size_t n = 0; n < count && is_alone; n++)
      is_alone = n == i || !cases[n] || strcmp(cases[n], cases[i]) != 0;
    if (is_alone)
      job->handlers->items[i].name = format_text("%s", cases[i]);
  }
  for (size_t i = 0; i < count; i++)
    free(cases[i]);
  free((void *)cases);
  regfree(&opening);
}

static void take_labels(naming *job) {
  for (size_t i = 0; i < job->handlers->count; i++)
    if (!job->handlers->items[i].name && job->facts[i].label)
      job->handlers->items[i].name = format_text("%s", job->facts[i].label);
}

void names_find(const code_image *image, explained_parts *handlers) {
  for (const code_symbol *symbol = image->symbols.items;
       symbol < PLACE_IN(image->symbols.items, image->symbols.count); symbol++)
    for (explained_part *part = handlers->items; part < PLACE_IN(handlers->items, handlers->count);
         part++)
      if (!part->name && part->address == symbol->range.start)
        part->name = format_text("%s", symbol->name);
  Dwarf *debugging = image->elf ? LIBDW(dwarf_begin_elf)(image->elf, DWARF_C_READ, NULL) : NULL;
  if (!debugging)
    return;
  naming job = {handlers, allocate(handlers->count, sizeof(entry_facts))};
  read_debugging(&job, debugging);
  size_t labelled = 0;
  for (size_t i = 0; i < handlers->count; i++)
    labelled += job.facts[i].label != NULL;
  if (2 * labelled > handlers->count) // in a switch, a label is only where another case joins
    take_labels(&job);
  read_cases(&job, image->modified);
  take_labels(&job);
  for (size_t i = 0; i < handlers->count; i++) {
    if (job.facts[i].file)
      handlers->items[i].source =
          format_text("%s:%d", basename(job.facts[i].file), job.facts[i].line);
    free(job.facts[i].file);
  }
  free(job.facts);
  LIBDW(dwarf_end)(debugging);
}

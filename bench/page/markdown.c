// A page as GitHub's Markdown, or as plain text. Neither has charts; the tables hold their figures.
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "bench/base/allocate.h"
#include "bench/page/page.h"
#include "bench/results/table.h"

static void put_printable(FILE *out, char byte) {
  fputc(iscntrl((unsigned char)byte) ? ' ' : byte, out);
}

// ---- Markdown ----

// A name at the start of a line could also open a list, and one like an address become a link.
static bool needs_backslash(const char *text, const char *at) {
  size_t digits = strspn(text, "0123456789");
  bool opens_list = (at == text && strchr("+-=", *at)) ||
                    (digits > 0 && at == text + digits && strchr(".)", *at) && at[1] == ' ');
  bool links = strncmp(at, "://", 3) == 0 || (at - text >= 3 && strncmp(at - 3, "www.", 4) == 0);
  return opens_list || links || strchr("\\`*_[]<>|&~$#@", *at);
}

static void escape(FILE *out, const char *before, const char *text, const char *after) {
  fputs(before, out);
  text += strspn(text, " \t\r\n");
  for (const char *at = text; *at; at++) {
    if (needs_backslash(text, at))
      fputc('\\', out);
    put_printable(out, *at);
  }
  fputs(after, out);
}

static void markdown_heading(page *sheet, const char *text) {
  escape(sheet->out, "\n## ", text, "\n");
}

static void markdown_paragraph(page *sheet, const char *text) {
  escape(sheet->out, "\n", text, "\n");
}

static void markdown_sentences(page *sheet, prose_kind kind, const word_list *list) {
  fputc('\n', sheet->out);
  for (size_t i = 0; i < list->count; i++)
    escape(sheet->out, kind == PROSE_WARNING ? "> - " : "- ", list->items[i], "\n");
}

static void indent_command(page *sheet, const char *text) {
  fputs("\n    ", sheet->out);
  for (; *text; text++)
    put_printable(sheet->out, *text);
  fputc('\n', sheet->out);
}

static void markdown_table(page *sheet, const grid *table) {
  size_t columns = table->titles.count;
  if (table->caption)
    escape(sheet->out, "\n**", table->caption, "**\n");
  fputc('\n', sheet->out);
  for (size_t i = 0; i < columns; i++)
    escape(sheet->out, "| ", table->titles.items[i], i + 1 == columns ? " |\n" : " ");
  for (size_t i = 0; i < columns; i++)
    fputs(table->fields[i].kind == FIELD_TEXT ? "|---" : "|--:", sheet->out);
  fputs("|\n", sheet->out);
  for (const field *row = table->fields; row < PLACE_IN(table->fields, table->count);
       row += columns)
    for (size_t i = 0; i < columns; i++)
      escape(sheet->out, "| ", row[i].text, i + 1 == columns ? " |\n" : " ");
}

static void markdown_finish(const page *sheet, const char *body, FILE *out) {
  escape(out, "# ", sheet->title, "\n");
  escape(out, "\n", sheet->subtitle, "\n");
  fputs(body, out);
}

const page_style style_markdown = {
    markdown_heading, markdown_paragraph, markdown_sentences,
    indent_command,   markdown_table,     .finish = markdown_finish,
};

// ---- Plain text ----

static void text_paragraph(page *sheet, const char *text) {
  fputc('\n', sheet->out);
  table_write_wrapped(sheet->out, 0, text);
}

static void text_sentences(page *sheet, prose_kind kind, const word_list *list) {
  fputc('\n', sheet->out);
  for (size_t i = 0; i < list->count; i++) {
    fputs(kind == PROSE_WARNING ? "! " : "- ", sheet->out);
    table_write_wrapped(sheet->out, 2, list->items[i]);
  }
}

static int width_of(const char *text) {
  int width = 0;
  for (; *text; text++)
    width += (*text & 0xC0) != 0x80;
  return width;
}

static void text_field(FILE *out, const grid *table, const int *widths, size_t column,
                       const char *text) {
  bool is_last = column + 1 == table->titles.count;
  int spare = widths[column] - width_of(text);
  int before = table->fields[column].kind == FIELD_TEXT ? 0 : spare;
  fprintf(out, "%*s", 2 + before, "");
  for (; *text; text++)
    put_printable(out, *text);
  fprintf(out, "%*s", is_last ? 0 : spare - before, is_last ? "\n" : "");
}

static void text_table(page *sheet, const grid *table) {
  size_t columns = table->titles.count;
  int *widths = allocate(columns, sizeof *widths);
  for (size_t i = 0; i < columns; i++) {
    widths[i] = width_of(table->titles.items[i]);
    for (size_t j = i; j < table->count; j += columns)
      widths[i] = MAX(widths[i], width_of(table->fields[j].text));
  }
  if (table->caption)
    text_paragraph(sheet, table->caption);
  else
    fputc('\n', sheet->out);
  for (size_t i = 0; i < columns; i++)
    text_field(sheet->out, table, widths, i, table->titles.items[i]);
  for (const field *row = table->fields; row < PLACE_IN(table->fields, table->count);
       row += columns)
    for (size_t i = 0; i < columns; i++)
      text_field(sheet->out, table, widths, i, row[i].text);
  free(widths);
}

static void text_heading(page *sheet, const char *text) {
  fputs("\n== ", sheet->out);
  table_write_wrapped(sheet->out, 3, text);
}

static void text_finish(const page *sheet, const char *body, FILE *out) {
  table_write_wrapped(out, 0, sheet->title);
  table_write_wrapped(out, 0, sheet->subtitle);
  fputs(body, out);
}

const page_style style_text = {
    text_heading, text_paragraph, text_sentences, indent_command, text_table, .finish = text_finish,
};

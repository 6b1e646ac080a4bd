// A gate's result as JUnit XML: a test case for each cell.
#include "bench/gate/report.h"
#include "bench/results/results.h"

// Notes quote a program's last words, which may be any bytes; XML takes only some.
static void write_xml_text(FILE *stream, const char *text) {
  while (*text) {
    size_t length = results_character_length(text);
    if (length == 0 || (unsigned char)*text < ' ')
      fputc('?', stream);
    else if (*text == '<' || *text == '>' || *text == '&' || *text == '"')
      fprintf(stream, "&#%d;", *text);
    else
      fwrite(text, 1, length, stream);
    text += length ? length : 1;
  }
}

static void write_case(FILE *stream, const gate_result *result, const gate_cell *cell) {
  // Undecided is an error and not a skip, since CI systems show a skip as green.
  static const char *const elements[] = {"skipped", NULL, "error", "failure", "error"};
  cell_text text = gate_cell_text(cell);
  fprintf(stream, "  <testcase classname=\"vmlab.%s\" name=\"", result->figure);
  write_xml_text(stream, cell->name);
  fputs("\">\n", stream);
  if (elements[cell->verdict]) {
    fprintf(stream, "    <%s type=\"%s\" message=\"", elements[cell->verdict],
            gate_verdict_name(cell->verdict));
    write_xml_text(stream, cell->note ? cell->note : text.change);
    fputs("\"/>\n", stream);
  }
  fprintf(stream,
          "    <system-out>base %s, new %s, change %s (%s), threshold %g%%</system-out>\n"
          "  </testcase>\n",
          text.base, text.new, text.change, text.interval, result->threshold);
}

void gate_write_junit(FILE *stream, const gate_result *result) {
  fprintf(stream,
          "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
          "<testsuite name=\"vmlab gate\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\">\n",
          result->count, gate_count_verdicts(result, VERDICT_REGRESSION),
          gate_count_verdicts(result, VERDICT_UNDECIDED) +
              gate_count_verdicts(result, VERDICT_FAILED));
  for (size_t i = 0; i < result->count; i++)
    write_case(stream, result, &result->cells[i]);
  fputs("</testsuite>\n", stream);
}

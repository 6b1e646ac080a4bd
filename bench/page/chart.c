// Charts as inline SVG. Places across are percentages, so a chart fits any width and its text keeps
// its size. A series has a shape of its own as well as a colour.
#include <math.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/page/page.h"

enum { PLOT_HEIGHT = 240, MOST_TICKS = 7, COLOUR_COUNT = 8 };

static const char *const shapes[] = {
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M-3.6-3.6h7.2v7.2h-7.2z",
    "M0-5L4.8 3.6H-4.8z",
    "M0-5.2L5.2 0L0 5.2L-5.2 0z",
    "M0 5L4.8-3.6H-4.8z",
    "M-1.5-5h3v3.5H5v3H1.5V5h-3V1.5H-5v-3h3.5z",
    "M-4.5-4.5L4.5-4.5L-4.5 4.5L4.5 4.5z",
};

typedef struct {
  bool logarithmic;
  double low, high;
  double ticks[MOST_TICKS];
  size_t tick_count;
} ruler;

// False if there are too many.
static bool add_tick(ruler *axis, double value) {
  if (value < axis->low || value > axis->high)
    return true;
  if (axis->tick_count == MOST_TICKS)
    return false;
  axis->ticks[axis->tick_count++] = value;
  return true;
}

static void tick_evenly(ruler *axis, double least_step) {
  double rough = fmax((axis->high - axis->low) / (MOST_TICKS - 1), least_step);
  double unit = pow(10, floor(log10(rough)));
  double step = rough <= unit ? unit : 2 * unit;
  if (rough > 2 * unit)
    step = rough > 5 * unit ? 10 * unit : 5 * unit;
  axis->tick_count = 0;
  for (int i = 0; i <= MOST_TICKS; i++)
    add_tick(axis, (ceil(axis->low / step) + i) * step);
}

typedef struct {
  double factors[6]; // the unused ones are 0
} tick_pattern;

// Each power of `base` times each factor.
static bool tick_powers(ruler *axis, double base, tick_pattern pattern) {
  axis->tick_count = 0;
  for (int power = (int)floor(log(axis->low) / log(base)); pow(base, power) <= axis->high; power++)
    for (size_t i = 0; i < COUNT_OF(pattern.factors); i++)
      if (!add_tick(axis, pattern.factors[i] * pow(base, power)))
        return false;
  return true;
}

static void tick_logarithmically(ruler *axis, chart_scale scale) {
  static const tick_pattern densest_first[] = {{{1, 1.5, 2, 3, 5, 7}}, {{1, 2, 5}}, {{1, 3}}};
  bool done = false;
  for (size_t i = 0; i < COUNT_OF(densest_first) && !done && scale == SCALE_LOG; i++)
    done = tick_powers(axis, 10, densest_first[i]);
  for (int power = 1; !done; power++)
    done = tick_powers(axis, pow(scale == SCALE_LOG ? 10 : 2, power), (tick_pattern){{1}});
  if (axis->tick_count < 3 && scale == SCALE_LOG)
    tick_evenly(axis, 0);
}

static ruler ruler_for(const chart *figure, bool across) {
  chart_scale scale = across ? figure->x.scale : figure->y.scale;
  ruler axis = {.logarithmic = scale == SCALE_LOG || scale == SCALE_DOUBLING, .low = INFINITY};
  for (const chart_point *point = figure->points; point < PLACE_IN(figure->points, figure->count);
       point++) {
    axis.low = fmin(axis.low, across ? point->x : point->y);
    axis.high = fmax(axis.high, across ? point->x : point->y);
  }
  if (axis.logarithmic) {
    double room = fmax(pow(axis.high / axis.low, 0.04), 1.02);
    axis.low /= room;
    axis.high *= room;
    tick_logarithmically(&axis, scale);
  } else {
    axis.low = scale == SCALE_ORDINAL ? 0.75 : 0;
    axis.high = scale == SCALE_ORDINAL ? axis.high + 0.25 : (1.06 * axis.high) + (axis.high == 0);
    tick_evenly(&axis, scale == SCALE_ORDINAL);
  }
  return axis;
}

static double share_of(const ruler *axis, double value) {
  return axis->logarithmic ? log(value / axis->low) / log(axis->high / axis->low)
                           : (value - axis->low) / (axis->high - axis->low);
}

static double across_of(const ruler *axis, double value) {
  return 100 * share_of(axis, value);
}

static double down_of(const ruler *axis, double value) {
  return PLOT_HEIGHT * (1 - share_of(axis, value));
}

static void write_value(FILE *out, double value, chart_scale scale) {
  bool binary = scale == SCALE_DOUBLING;
  const char *suffix = binary ? " KMGT" : " kMGT";
  double step = binary ? 1024 : 1000;
  for (; value >= step && suffix[1]; suffix++)
    value /= step;
  fprintf(out, "%.4g%.*s", value, *suffix != ' ', suffix);
}

static void write_rulers(FILE *out, const chart *figure, const ruler *x, const ruler *y) {
  for (size_t i = 0; i < x->tick_count; i++) {
    double at = across_of(x, x->ticks[i]);
    fprintf(out,
            "<line class=\"rule\" x1=\"%.2f%%\" x2=\"%.2f%%\" y2=\"%d\"/>"
            "<text x=\"%.2f%%\" y=\"%d\" text-anchor=\"middle\">",
            at, at, PLOT_HEIGHT, at, PLOT_HEIGHT + 16);
    write_value(out, x->ticks[i], figure->x.scale);
    fputs("</text>", out);
  }
  for (size_t i = 0; i < y->tick_count; i++) {
    double at = down_of(y, y->ticks[i]);
    fprintf(out,
            "<line class=\"rule\" x2=\"100%%\" y1=\"%.1f\" y2=\"%.1f\"/>"
            "<text x=\"-7\" y=\"%.1f\" text-anchor=\"end\">",
            at, at, at + 4);
    write_value(out, y->ticks[i], figure->y.scale);
    fputs("</text>", out);
  }
}

// Labels take turns on three lines, so that those of near marks do not overlap.
static void write_marks(FILE *out, const chart *figure, const ruler *x) {
  for (size_t i = 0; i < figure->mark_count; i++) {
    double at = across_of(x, figure->marks[i].x);
    fprintf(out,
            "<g class=\"guide\"><line x1=\"%.2f%%\" x2=\"%.2f%%\" y2=\"%d\"/>"
            "<text x=\"%.2f%%\" dx=\"%d\" y=\"%zu\" text-anchor=\"%s\">",
            at, at, PLOT_HEIGHT, at, at > 80 ? -4 : 4, 11 + (13 * (i % 3)),
            at > 80 ? "end" : "start");
    html_escape(out, figure->marks[i].label);
    fputs("</text></g>", out);
  }
}

static bool is_guide(const chart *figure, size_t series) {
  return figure->guide && strcmp(figure->series.items[series], figure->guide) == 0;
}

static void open_series(FILE *out, const chart *figure, size_t series) {
  if (is_guide(figure, series))
    fputs("<g class=\"guide\">", out);
  else
    fprintf(out, "<g class=\"series series%zu\">", series % COLOUR_COUNT);
}

static void write_series(FILE *out, const chart *figure, size_t series, const ruler *x,
                         const ruler *y) {
  open_series(out, figure, series);
  const chart_point *last = NULL;
  for (const chart_point *point = figure->points; point < PLACE_IN(figure->points, figure->count);
       point++) {
    if (point->series != series)
      continue;
    if (last && (figure->joined || is_guide(figure, series)))
      fprintf(out, "<line x1=\"%.2f%%\" y1=\"%.1f\" x2=\"%.2f%%\" y2=\"%.1f\"/>",
              across_of(x, last->x), down_of(y, last->y), across_of(x, point->x),
              down_of(y, point->y));
    last = point;
    if (is_guide(figure, series))
      continue;
    fprintf(out, "<svg x=\"%.2f%%\" y=\"%.1f\"><path d=\"%s\"><title>", across_of(x, point->x),
            down_of(y, point->y), shapes[series % COUNT_OF(shapes)]);
    html_escape(out, point->label);
    fputs(": ", out);
    write_value(out, point->x, figure->x.scale);
    fputs(", ", out);
    write_value(out, point->y, figure->y.scale);
    fputs("</title></path></svg>", out);
  }
  fputs("</g>\n", out);
}

static void write_legend(FILE *out, const chart *figure) {
  fputs("<div class=\"legend\">", out);
  for (size_t series = 0; series < figure->series.count; series++) {
    fputs("<span><svg viewBox=\"-8 -7 16 14\" aria-hidden=\"true\">", out);
    open_series(out, figure, series);
    if (is_guide(figure, series))
      fputs("<line x1=\"-8\" x2=\"8\"/>", out);
    else
      fprintf(out, "<path d=\"%s\"/>", shapes[series % COUNT_OF(shapes)]);
    fputs("</g></svg>", out);
    html_escape(out, figure->series.items[series]);
    fputs("</span>", out);
  }
  fputs("</div>", out);
}

void html_chart(page *sheet, const chart *figure) {
  FILE *out = sheet->out;
  ruler x = ruler_for(figure, true);
  ruler y = ruler_for(figure, false);
  fputs("<figure class=\"chart\">", out);
  html_element(out, "figcaption", figure->caption);
  html_element(out, "div class=\"up\"", figure->y.title);
  fprintf(out, "<div class=\"plot\"><svg role=\"img\" height=\"%d\" aria-label=\"", PLOT_HEIGHT);
  html_escape(out, figure->caption);
  fputs("\">", out);
  write_rulers(out, figure, &x, &y);
  write_marks(out, figure, &x);
  for (size_t series = 0; series < figure->series.count; series++)
    write_series(out, figure, series, &x, &y);
  fputs("</svg></div>", out);
  html_element(out, "div class=\"across\"", figure->x.title);
  write_legend(out, figure);
  fputs("</figure>\n", out);
}

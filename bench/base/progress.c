#include "bench/base/progress.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "bench/base/clock.h"
#include "bench/base/message.h"

static double last_shown;
static bool showed_time_left;

void progress_show(double ends, const char *format, ...) {
  bool redraws = is_terminal(stderr);
  double now = clock_wall();
  if (now - last_shown < (redraws ? 0.25 : 10) && showed_time_left == (ends > 0))
    return;
  last_shown = now;
  showed_time_left = ends > 0;
  char activity[58]; // the whole line must not wrap at 80 columns
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(activity, sizeof activity, format, arguments);
  va_end(arguments);
  fprintf(stderr, "%s%s", redraws ? "\r\033[K" : "", activity);
  long left = lround(fmax(1, ends - now));
  if (ends > 0)
    fprintf(stderr, ", about %ld:%02ld left", left / 60, left % 60);
  if (!redraws)
    fputc('\n', stderr);
}

void progress_clear(void) {
  if (is_terminal(stderr))
    fputs("\r\033[K", stderr);
}

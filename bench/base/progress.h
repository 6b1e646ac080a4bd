// Progress on standard error: one line that is redrawn on a terminal, and a line now and then in a
// log.
#ifndef BENCH_BASE_PROGRESS_H
#define BENCH_BASE_PROGRESS_H

// Says what is going on. `ends` is the expected end on clock_wall, or 0 if it is not known yet.
// Call it as often as is convenient, but never inside a measurement.
void progress_show(double ends, const char *format, ...) __attribute__((format(printf, 2, 3)));
void progress_clear(void);

#endif

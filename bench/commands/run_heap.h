#ifndef BENCH_COMMANDS_RUN_HEAP_H
#define BENCH_COMMANDS_RUN_HEAP_H

// Has malloc serve the file at `path`, and the first lowering, from huge pages. Page faults are
// otherwise a quarter of a short run. Where this does not work, malloc goes on as before.
void run_prepare_heap(const char *path);

#endif

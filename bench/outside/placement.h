// Where an outside command's stack and code lie, as far as that can be drawn anew from outside.
#ifndef BENCH_OUTSIDE_PLACEMENT_H
#define BENCH_OUTSIDE_PLACEMENT_H

#include "bench/outside/outside.h"

// Our environment and VMLAB_PADDING. That moves the stack, and the heap of a program that copies
// its environment. With one `seed`, the stacks of any two commands start at the same depth.
word_list placement_environment(const outside_command *command, uint32_t seed);

// Has the command's programs, and the libraries that they link, read into random physical pages.
// They would keep theirs from run to run, and two copies of one file can differ by 5% for that.
void placement_move_code(outside_command *command);

#endif

// How instructions are covered with superinstructions, for the fuser and for whatever chooses them.
#ifndef VMLAB_FUSION_H
#define VMLAB_FUSION_H

#include <math.h>
#include <stddef.h>

enum { VMLAB_FUSION_MOST_PARTS = 10 };

// In dispatches. A filler is a part of a superinstruction that is made to do nothing.
static inline float vmlab_fusion_cost(unsigned fillers) {
  return 1 + (0.15F * (float)fillers);
}

// The cost of running the next `length` instructions in one dispatch: INFINITY if nothing covers
// them, and negative if nothing covers more of them either. It is asked for lengths 1, 2 and so on.
typedef float (*vmlab_run_cost)(void *data, size_t length);

// One step of the cheapest cover, which is found from the end. `costs[i]` is the least cost from
// the i-th next instruction on. This sets `costs[0]`, and returns the length of the run that gives
// it.
static inline size_t vmlab_cover_step(float *costs, size_t longest, vmlab_run_cost cost_of,
                                      void *data) {
  size_t best = 1;
  float least = INFINITY;
  for (size_t length = 1; length <= longest; length++) {
    float own = cost_of(data, length);
    if (own < 0)
      break;
    best = own + costs[length] <= least ? length : best;
    least = own + costs[length] <= least ? own + costs[length] : least;
  }
  costs[0] = least;
  return best;
}

#endif

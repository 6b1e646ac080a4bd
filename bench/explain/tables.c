// Finds jump tables from the code that refers to them.
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/explain/loop.h"

enum { MOST_ENTRIES = 1 << 16 };

static int by_value(const void *left, const void *right) {
  uint64_t one = *(const uint64_t *)left, other = *(const uint64_t *)right;
  return (one > other) - (one < other);
}

// In ascending order, and maybe more than once.
static uint64_t *find_arrays(const run_trace *trace, size_t object, size_t *count) {
  uint64_t *starts = allocate(1, sizeof *starts);
  const code_symbol *last = NULL;
  *count = 0;
  for (size_t node = 0; node < trace->node_count; node++) {
    const code_symbol *function =
        place_object(trace->nodes[node].place) == object ? trace_function(trace, node) : NULL;
    if (!function || function == last)
      continue;
    last = function;
    listing code = {0};
    listing_decode(&code, &trace->objects[object].image, function->range);
    starts = reallocate(starts, *count + code.count + 1, sizeof *starts);
    for (size_t i = 0; i < code.count; i++)
      if (code.items[i].array)
        starts[(*count)++] = code.items[i].array;
    listing_free(&code);
  }
  qsort(starts, *count, sizeof *starts, by_value);
  return starts;
}

// A table ends at the next array, or where its entries stop leading to code. Pointers may be NULL.
static jump_table read_table(const code_image *image, address_range room, bool is_relative) {
  jump_table table = {room.start, .is_relative = is_relative};
  size_t size = 0, width = is_relative ? sizeof(int32_t) : sizeof(uint64_t);
  const char *bytes = image_data(image, room.start, &size);
  size = size < room.end - room.start ? size : room.end - room.start;
  size_t most = size / width < MOST_ENTRIES ? size / width : MOST_ENTRIES;
  table.targets = allocate(most, sizeof *table.targets);
  for (size_t i = 0; bytes && i < most; i++) {
    uint64_t target = 0;
    memcpy(&target, bytes + (i * width), width);
    target = is_relative ? room.start + (uint64_t)(int32_t)target : target;
    if (target == 0)
      continue;
    if (!image_code(image, (address_range){target, target}))
      break;
    table.targets[i] = target;
    table.count = i + 1;
  }
  return table;
}

jump_tables tables_find(const run_trace *trace, size_t object) {
  size_t count = 0;
  uint64_t *starts = find_arrays(trace, object, &count);
  jump_tables tables = {allocate(count, sizeof(jump_table)), 0};
  for (size_t i = 0; i < count; i++) {
    address_range room = {starts[i], i + 1 < count ? starts[i + 1] : UINT64_MAX};
    for (int is_relative = 0; is_relative < 2; is_relative++) {
      jump_table table = read_table(&trace->objects[object].image, room, is_relative);
      if (table.count >= 2) {
        tables.items[tables.count++] = table;
        break;
      }
      free(table.targets);
    }
  }
  free(starts);
  return tables;
}

void tables_free(jump_tables *tables) {
  for (size_t i = 0; i < tables->count; i++)
    free(tables->items[i].targets);
  free(tables->items);
  *tables = (jump_tables){0};
}

bool table_holds(const jump_table *table, uint64_t target) {
  for (size_t i = 0; i < table->count; i++)
    if (table->targets[i] == target)
      return true;
  return false;
}

// A switch whose lowest case is 40 subtracts that before it reads its table. This follows the index
// back, through copies and sums, to where it was loaded or masked.
long table_first_opcode(const run_trace *trace, size_t site) {
  enum { FARTHEST = 16 };
  listing code = {0};
  listing_decode(&code, trace_image(trace, site), trace_function(trace, site)->range);
  size_t at = listing_find(&code, trace_address(trace, site));
  long first = 0;
  uint8_t index = 0;
  for (size_t back = 0; at != NO_INSTRUCTION && back <= at && back < FARTHEST; back++) {
    const machine_instruction *step = &code.items[at - back];
    if (back > 0 && step->flow != FLOW_ON && step->flow != FLOW_BRANCH)
      break;
    if (!index) {
      index = step->index;
    } else if (step->written == index) {
      first -= step->added;
      index = step->origin;
      if (!index)
        break;
    }
  }
  listing_free(&code);
  return first < INT8_MIN + 1 ? first + UINT8_MAX + 1 : first; // a byte's sum wraps around
}

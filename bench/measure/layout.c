#include "bench/measure/layout.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench/base/allocate.h"
#include "bench/measure/engine_object.h"
#include "vm/include/vmlab_experiment.h"

enum { PAGE = 4096, LINE = 64, FUNCTION_ALIGNMENT = 16, TRAP_INSTRUCTION = 0xCC };

typedef struct {
  const engine_object *object;
  unsigned short random[3];
  size_t *offsets; // of each piece
  size_t end;
} arrangement;

static size_t draw(arrangement *plan, size_t choices) {
  return (size_t)nrand48(plan->random) % choices;
}

static size_t round_up(size_t value, size_t unit) {
  return (value + unit - 1) / unit * unit;
}

// A switch asks for a whole line's alignment only to keep its dispatch within one. Any offset that
// does so will serve.
static size_t draw_offset_in_line(arrangement *plan, const object_piece *piece) {
  size_t offset = FUNCTION_ALIGNMENT * draw(plan, LINE / FUNCTION_ALIGNMENT);
  bool straddles =
      (offset + piece->dispatch_start) / LINE != (offset + piece->dispatch_end - 1) / LINE;
  return offset > 0 && straddles ? draw_offset_in_line(plan, piece) : offset;
}

// Appends the code or the data, in random order and from a random offset in a new page.
static void arrange(arrangement *plan, bool code) {
  const engine_object *object = plan->object;
  size_t *order = allocate(object->piece_count, sizeof *order);
  size_t count = 0;
  for (size_t i = 0; i < object->piece_count; i++) {
    if (object->pieces[i].size == 0 || object->pieces[i].is_code != code)
      continue;
    size_t other = draw(plan, count + 1);
    order[count++] = order[other];
    order[other] = i;
  }
  plan->end += draw(plan, PAGE);
  for (size_t i = 0; i < count; i++) {
    const object_piece *piece = &object->pieces[order[i]];
    plan->end = round_up(plan->end, piece->alignment);
    if (piece->dispatch_end > piece->dispatch_start)
      plan->end += draw_offset_in_line(plan, piece);
    plan->offsets[order[i]] = plan->end;
    plan->end += piece->size;
  }
  plan->end = round_up(plan->end, PAGE);
  free(order);
}

static void copy_and_link(const arrangement *plan, uint8_t *base) {
  const engine_object *object = plan->object;
  memset(base, TRAP_INSTRUCTION, plan->end);
  for (size_t i = 0; i < object->piece_count; i++)
    if (object->pieces[i].size > 0)
      memcpy(base + plan->offsets[i], object->pieces[i].bytes, object->pieces[i].size);
  for (size_t i = 0; i < object->reference_count; i++) {
    const object_reference *reference = &object->references[i];
    uint8_t *field = base + plan->offsets[reference->piece] + reference->offset;
    uint64_t value = (uintptr_t)base + plan->offsets[reference->target_piece] +
                     (uint64_t)reference->addend - (reference->is_relative ? (uintptr_t)field : 0);
    memcpy(field, &value, reference->is_relative ? sizeof(int32_t) : sizeof value);
  }
}

// perf sets this variable for the program that it runs, and looks in this file for the names of
// code that is in no file.
static void tell_perf(const arrangement *plan, const uint8_t *base) {
  if (!getenv("PERF_BUILDID_DIR"))
    return;
  char *path = format_text("/tmp/perf-%d.map", getpid());
  int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0644);
  FILE *map = file < 0 ? NULL : fdopen(file, "a");
  const engine_object *object = plan->object;
  for (size_t i = 0; map && i < object->function_count; i++) {
    const object_symbol *symbol = &object->functions[i];
    bool is_last = i + 1 == object->function_count || symbol[1].piece != symbol->piece;
    size_t end = is_last ? object->pieces[symbol->piece].size : symbol[1].offset;
    if (end > symbol->offset)
      fprintf(map, "%zx %zx %s\n", (uintptr_t)base + plan->offsets[symbol->piece] + symbol->offset,
              end - symbol->offset, symbol->name);
  }
  if (map)
    fclose(map);
  free(path);
}

// Returns the copy's descriptor, or NULL. The address is drawn too: predictors index by its bits.
static const vmlab_engine *load(const engine_object *object, engine_layout *layout) {
  const uintptr_t lowest_address = (uintptr_t)1 << 44;
  arrangement plan = {object,
                      {0x330E, (unsigned short)layout->seed, (unsigned short)(layout->seed >> 16)},
                      .offsets = allocate(object->piece_count, sizeof(size_t))};
  void *wanted = (void *)(lowest_address + (PAGE * draw(&plan, 1 << 30)));
  arrange(&plan, true);
  size_t code_bytes = plan.end;
  arrange(&plan, false);
  uint8_t *base = mmap(wanted, plan.end, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
  const vmlab_engine *descriptor = NULL;
  if (base != MAP_FAILED) {
    copy_and_link(&plan, base);
    if (mprotect(base, code_bytes, PROT_READ | PROT_EXEC) == 0)
      descriptor = (const vmlab_engine *)(base + plan.offsets[object->descriptor.piece] +
                                          object->descriptor.offset);
    else
      munmap(base, plan.end);
  }
  if (descriptor) {
    layout->mapping = base;
    layout->mapped_bytes = plan.end;
    tell_perf(&plan, base);
  }
  free(plan.offsets);
  return descriptor;
}

engine_layout layout_new(const vmlab_engine *engine, uint32_t seed) {
  engine_layout layout = {seed, .engine = engine};
  if (seed == LINKED_LAYOUT)
    return layout;
  const engine_object *object = engine_object_of(engine);
  layout.moved = vmlab_engine_moved(engine, object ? load(object, &layout) : NULL, seed);
  layout.engine = layout.moved; // without memory, making a program fails
  return layout;
}

void layout_free(engine_layout *layout) {
  free(layout->moved);
  if (layout->mapping)
    munmap(layout->mapping, layout->mapped_bytes);
  *layout = (engine_layout){0};
}

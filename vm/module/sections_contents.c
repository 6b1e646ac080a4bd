// The sections that fill in what the others declare: elements, code, data and names.
#include "vm/base/limits.h"
#include "vm/module/constant.h"
#include "vm/module/sections.h"

// ---- Segments ----

enum { NOT_ACTIVE = 1, NAMES_TARGET = 2, HAS_EXPRESSIONS = 4, ALL_ELEMENT_FLAGS = 7 };

static enum type read_element_type(struct reader *reader, uint32_t flags) {
  if (!(flags & (NOT_ACTIVE | NAMES_TARGET)))
    return TYPE_funcref;
  if (flags & HAS_EXPRESSIONS)
    return read_reference_type(reader);
  if (read_byte(reader) != 0)
    reader_fail(reader, VMLAB_MALFORMED, "malformed element kind");
  return TYPE_funcref;
}

static void read_element_segment(struct reader *reader, vmlab_module *module,
                                 struct element_segment *segment) {
  uint32_t flags = read_u32(reader);
  if (flags > ALL_ELEMENT_FLAGS)
    reader_fail(reader, VMLAB_MALFORMED, "malformed elements segment kind");
  if (flags & NOT_ACTIVE) {
    segment->mode = flags & NAMES_TARGET ? SEGMENT_DECLARATIVE : SEGMENT_PASSIVE;
  } else {
    segment->table = flags & NAMES_TARGET ? read_u32(reader) : 0;
    check_index(reader, segment->table, module->tables.count, "table");
    segment->offset = read_constant(reader, module, TYPE_i32);
  }
  segment->type = read_element_type(reader, flags);
  if (segment->mode == SEGMENT_ACTIVE &&
      segment->type != module->tables.items[segment->table].element)
    reader_fail(reader, VMLAB_INVALID, "type mismatch between an element segment and its table");

  segment->count = read_limited_count(reader, 0, LIMIT_TABLE_ELEMENTS, "elements in a segment");
  segment->items = guard_allocate(reader->guard, segment->count, sizeof *segment->items);
  for (uint32_t i = 0; i < segment->count; i++)
    segment->items[i] = flags & HAS_EXPRESSIONS
                            ? read_constant(reader, module, segment->type)
                            : function_constant(reader, module, read_u32(reader));
}

void read_element_section(struct reader *reader, vmlab_module *module) {
  uint32_t count = read_limited_count(reader, 0, LIMIT_SEGMENTS, "element segments");
  for (uint32_t i = 0; i < count; i++) {
    struct element_segment *segment = ARRAY_PUSH(reader->guard, module->elements);
    *segment = (struct element_segment){.mode = SEGMENT_ACTIVE};
    read_element_segment(reader, module, segment);
  }
}

void read_data_count_section(struct reader *reader, vmlab_module *module) {
  module->has_data_count = true;
  module->data_count = read_u32(reader);
}

static struct data_segment read_data_segment(struct reader *reader, vmlab_module *module) {
  struct data_segment segment = {.mode = SEGMENT_PASSIVE};
  uint32_t flags = read_u32(reader);
  if (flags > NAMES_TARGET)
    reader_fail(reader, VMLAB_MALFORMED, "malformed data segment kind");
  if (flags != NOT_ACTIVE) {
    check_index(reader, flags ? read_u32(reader) : 0, module->memories.count, "memory");
    segment.mode = SEGMENT_ACTIVE;
    segment.offset = read_constant(reader, module, TYPE_i32);
  }
  struct reader bytes = read_span(reader);
  segment.bytes = bytes.at;
  segment.size = (uint32_t)(bytes.end - bytes.at);
  return segment;
}

void read_data_section(struct reader *reader, vmlab_module *module) {
  uint32_t count = read_limited_count(reader, 0, LIMIT_SEGMENTS, "data segments");
  for (uint32_t i = 0; i < count; i++) {
    struct data_segment segment = read_data_segment(reader, module);
    *ARRAY_PUSH(reader->guard, module->data) = segment;
  }
}

// ---- Code and names ----

void read_code_section(struct reader *reader, vmlab_module *module) {
  size_t first = module->imported[EXTERNAL_FUNCTION];
  if (read_count(reader) != module->functions.count - first)
    reader_fail(reader, VMLAB_MALFORMED, "function and code section have inconsistent lengths");
  for (size_t i = first; i < module->functions.count; i++) {
    struct reader body = read_span(reader);
    reader_check_limit(&body, (uint64_t)(body.end - body.at), LIMIT_FUNCTION_BYTES,
                       "bytes in a function");
    module->functions.items[i].body = body.at;
    module->functions.items[i].body_end = body.end;
  }
}

struct naming {
  struct reader reader;
  vmlab_module *module;
};

static void read_function_names(void *data) {
  enum { FUNCTION_NAMES = 1 };
  struct naming *naming = data;
  while (naming->reader.at < naming->reader.end) {
    uint8_t id = read_byte(&naming->reader);
    struct reader names = read_span(&naming->reader);
    for (uint32_t left = id == FUNCTION_NAMES ? read_count(&names) : 0; left > 0; left--) {
      uint32_t index = read_u32(&names);
      vmlab_name name = read_name(&names);
      if (index < naming->module->functions.count)
        naming->module->functions.items[index].name = name;
    }
  }
}

// A fault in a custom section must not fail the module, so the names up to it simply stand.
void read_name_section(struct reader reader, vmlab_module *module) {
  vmlab_error ignored;
  struct guard guard = {.error = &ignored};
  reader.guard = &guard;
  guard_run(&guard, read_function_names, &(struct naming){reader, module});
}

// The sections that say what a module has: types, imports, functions, tables, memory, tags,
// globals, exports and the start function.
#include "vm/base/limits.h"
#include "vm/module/constant.h"
#include "vm/module/sections.h"

#include <stdlib.h>
#include <string.h>

uint32_t read_limited_count(struct reader *reader, size_t present, uint32_t limit,
                            const char *what) {
  uint32_t count = read_count(reader);
  reader_check_limit(reader, present + count, limit, what);
  return count;
}

// ---- Types ----

static uint32_t read_types(struct reader *reader, uint8_t *types, const char *what) {
  uint32_t count = read_limited_count(reader, 0, LIMIT_ARITY, what);
  for (uint32_t i = 0; i < count; i++)
    types[i] = (uint8_t)read_value_type(reader);
  return count;
}

static void read_function_type(struct reader *reader, struct function_type *type) {
  uint8_t form = read_byte(reader);
  if ((form >= 0x4e && form <= 0x50) || form == 0x5e || form == 0x5f)
    reader_refuse(reader, "GC");
  if (form != 0x60)
    reader_fail(reader, VMLAB_MALFORMED, "malformed function type");

  uint8_t types[2 * LIMIT_ARITY];
  uint32_t parameters = read_types(reader, types, "parameters");
  uint32_t results = read_types(reader, types + parameters, "results");
  size_t total = (size_t)parameters + results;
  type->signature = guard_allocate(reader->guard, (2 * total) + sizeof ":", 1);
  uint8_t *kept = (uint8_t *)type->signature + total + sizeof ":";
  type->signature[parameters] = ':';
  for (size_t i = 0; i < total; i++) {
    kept[i] = types[i];
    type->signature[i + (i >= parameters)] = SIGNATURE_LETTERS[types[i]];
  }
  type->parameters = (struct type_list){kept, parameters};
  type->results = (struct type_list){kept + parameters, results};
}

static int compare_signatures(const void *left, const void *right, void *types) {
  const struct function_type *all = types;
  return strcmp(all[*(const uint32_t *)left].signature, all[*(const uint32_t *)right].signature);
}

// Lets call_indirect compare two types as two integers.
static void find_canonical_types(vmlab_module *module, struct guard *guard) {
  struct function_type *types = module->types.items;
  uint32_t *order = guard_allocate(guard, module->types.count, sizeof *order);
  for (uint32_t i = 0; i < module->types.count; i++)
    order[i] = i;
  qsort_r(order, module->types.count, sizeof *order, compare_signatures, types);
  for (uint32_t i = 0; i < module->types.count; i++) {
    bool repeats = i > 0 && compare_signatures(&order[i - 1], &order[i], types) == 0;
    types[order[i]].canonical = repeats ? types[order[i - 1]].canonical : order[i];
  }
  free(order);
}

void read_type_section(struct reader *reader, vmlab_module *module) {
  for (uint32_t left = read_limited_count(reader, 0, LIMIT_TYPES, "types"); left > 0; left--) {
    struct function_type *type = ARRAY_PUSH(reader->guard, module->types);
    *type = (struct function_type){0};
    read_function_type(reader, type);
  }
  find_canonical_types(module, reader->guard);
}

// ---- Functions, tables, memories, globals and tags, imported or not ----

static struct limits read_limits(struct reader *reader) {
  enum { BOUNDED = 1, SHARED = 2, WIDE = 4, ALL = 7 };
  uint8_t flags = read_byte(reader);
  if (flags > ALL)
    reader_fail(reader, VMLAB_MALFORMED, "malformed limits flags 0x%02x", flags);
  if (flags & WIDE)
    reader_refuse(reader, "memory64");
  if (flags & SHARED)
    reader_refuse(reader, "threads (shared memory)");
  struct limits limits = {.minimum = read_u32(reader), .bounded = flags & BOUNDED};
  limits.maximum = limits.bounded ? read_u32(reader) : UINT32_MAX;
  if (limits.minimum > limits.maximum)
    reader_fail(reader, VMLAB_INVALID, "size minimum must not be greater than maximum");
  return limits;
}

static size_t add_function(struct reader *reader, vmlab_module *module) {
  uint32_t type = check_index(reader, read_u32(reader), module->types.count, "type");
  *ARRAY_PUSH(reader->guard, module->functions) = (struct function){.type = type};
  return module->functions.count;
}

static size_t add_table(struct reader *reader, vmlab_module *module) {
  if (peek_byte(reader) == 0x40)
    reader_refuse(reader, "GC (typed function references)");
  struct table_type table = {.element = read_reference_type(reader)};
  table.limits = read_limits(reader);
  *ARRAY_PUSH(reader->guard, module->tables) = table;
  reader_check_limit(reader, module->tables.count, LIMIT_TABLES, "tables");
  return module->tables.count;
}

static size_t add_memory(struct reader *reader, vmlab_module *module) {
  struct limits limits = read_limits(reader);
  if (limits.minimum > LIMIT_MEMORY_PAGES ||
      (limits.bounded && limits.maximum > LIMIT_MEMORY_PAGES))
    reader_fail(reader, VMLAB_INVALID, "memory size must be at most 65536 pages (4GiB)");
  if (module->memories.count > 0)
    reader_refuse(reader, "multiple memories");
  *ARRAY_PUSH(reader->guard, module->memories) = limits;
  return module->memories.count;
}

static size_t add_global(struct reader *reader, vmlab_module *module) {
  enum type type = read_value_type(reader);
  uint8_t mutability = read_byte(reader);
  if (mutability > 1)
    reader_fail(reader, VMLAB_MALFORMED, "malformed mutability");
  *ARRAY_PUSH(reader->guard, module->globals) =
      (struct global){.type = type, .is_mutable = mutability, .slot = module->global_slots};
  module->global_slots += type_slots(type);
  return module->globals.count;
}

static size_t add_tag(struct reader *reader, vmlab_module *module) {
  if (read_byte(reader) != 0)
    reader_fail(reader, VMLAB_MALFORMED, "malformed tag attribute");
  uint32_t type = check_index(reader, read_u32(reader), module->types.count, "type");
  if (module->types.items[type].results.count > 0)
    reader_fail(reader, VMLAB_INVALID, "non-empty tag result type");
  *ARRAY_PUSH(reader->guard, module->tags) = type;
  return module->tags.count;
}

static enum external_kind read_external_kind(struct reader *reader) {
  uint8_t kind = read_byte(reader);
  if (kind >= EXTERNAL_KINDS)
    reader_fail(reader, VMLAB_MALFORMED, "malformed import or export kind %u", kind);
  return kind;
}

void read_import_section(struct reader *reader, vmlab_module *module) {
  // Each returns how many of its kind there now are.
  static size_t (*const add[EXTERNAL_KINDS])(struct reader *, vmlab_module *) = {
      add_function, add_table, add_memory, add_global, add_tag};
  for (uint32_t left = read_limited_count(reader, 0, LIMIT_IMPORTS, "imports"); left > 0; left--) {
    struct import import = {.module = read_name(reader)};
    import.name = read_name(reader);
    import.kind = read_external_kind(reader);
    import.index = module->imported[import.kind];
    module->imported[import.kind] = (uint32_t)add[import.kind](reader, module);
    if (import.kind == EXTERNAL_FUNCTION)
      ARRAY_LAST(module->functions)->name = import.name;
    *ARRAY_PUSH(reader->guard, module->imports) = import;
  }
}

void read_function_section(struct reader *reader, vmlab_module *module) {
  uint32_t left = read_limited_count(reader, module->functions.count, LIMIT_FUNCTIONS, "functions");
  for (; left > 0; left--)
    add_function(reader, module);
}

void read_table_section(struct reader *reader, vmlab_module *module) {
  uint64_t elements = 0;
  for (uint32_t left = read_count(reader); left > 0; left--) {
    add_table(reader, module);
    elements += ARRAY_LAST(module->tables)->limits.minimum;
    reader_check_limit(reader, elements, LIMIT_TABLE_ELEMENTS, "table elements");
  }
}

void read_memory_section(struct reader *reader, vmlab_module *module) {
  for (uint32_t left = read_count(reader); left > 0; left--)
    add_memory(reader, module);
}

void read_tag_section(struct reader *reader, vmlab_module *module) {
  uint32_t left = read_limited_count(reader, module->tags.count, LIMIT_TAGS, "tags");
  for (; left > 0; left--)
    add_tag(reader, module);
}

void read_global_section(struct reader *reader, vmlab_module *module) {
  uint32_t left = read_limited_count(reader, module->globals.count, LIMIT_GLOBALS, "globals");
  for (; left > 0; left--) {
    add_global(reader, module);
    struct global *global = ARRAY_LAST(module->globals);
    global->initial = read_constant(reader, module, global->type);
  }
}

// ---- Exports and the start function ----

static struct export read_export(struct reader *reader, vmlab_module *module) {
  static const char *const kinds[] = {"function", "table", "memory", "global", "tag"};
  const size_t counts[] = {module->functions.count, module->tables.count, module->memories.count,
                           module->globals.count, module->tags.count};
  struct export export = {.name = read_name(reader)};
  export.kind = read_external_kind(reader);
  export.index = check_index(reader, read_u32(reader), counts[export.kind], kinds[export.kind]);
  if (export.kind == EXTERNAL_FUNCTION) {
    module->functions.items[export.index].declared = true;
    module->functions.items[export.index].name = export.name;
  }
  return export;
}

static int compare_exports(const void *left, const void *right) {
  return name_compare(((const struct export *)left)->name, ((const struct export *)right)->name);
}

void read_export_section(struct reader *reader, vmlab_module *module) {
  uint32_t count = read_limited_count(reader, 0, LIMIT_EXPORTS, "exports");
  for (uint32_t i = 0; i < count; i++) {
    struct export export = read_export(reader, module);
    *ARRAY_PUSH(reader->guard, module->exports) = export;
  }
  struct export *exports = module->exports.items;
  if (count > 1)
    qsort(exports, count, sizeof *exports, compare_exports);
  for (uint32_t i = 1; i < count; i++)
    if (compare_exports(&exports[i - 1], &exports[i]) == 0)
      reader_fail(reader, VMLAB_INVALID, "duplicate export name \"%s\"",
                  name_printable(exports[i].name).text);
}

void read_start_section(struct reader *reader, vmlab_module *module) {
  module->start = check_index(reader, read_u32(reader), module->functions.count, "function");
  module->has_start = true;
  if (strcmp(module_function_type(module, module->start)->signature, ":") != 0)
    reader_fail(reader, VMLAB_INVALID, "the start function must take and return nothing");
}

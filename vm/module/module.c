// Loads a module: the header, the order of the sections, and then each function body.
#include "vm/module/module.h"

#include "vm/base/limits.h"
#include "vm/module/sections.h"
#include "vm/module/validate.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SECTION_CUSTOM = 0 };

// In the order that a module must keep.
static const struct {
  uint8_t id;
  void (*read)(struct reader *reader, vmlab_module *module);
} sections[] = {
    {1, read_type_section},    {2, read_import_section},      {3, read_function_section},
    {4, read_table_section},   {5, read_memory_section},      {13, read_tag_section},
    {6, read_global_section},  {7, read_export_section},      {8, read_start_section},
    {9, read_element_section}, {12, read_data_count_section}, {10, read_code_section},
    {11, read_data_section},
};
enum { SECTION_COUNT = sizeof sections / sizeof *sections };

struct loader {
  struct guard guard;
  const void *bytes; // to copy, unless there are `given` ones to keep
  void *given;
  size_t size;
  vmlab_module *module;
  struct validator validator;
};

uint32_t check_index(const struct reader *reader, uint32_t index, size_t count, const char *what) {
  if (index >= count)
    reader_fail(reader, VMLAB_INVALID, "unknown %s %" PRIu32, what, index);
  return index;
}

static void read_header(struct reader *reader) {
  if (read_fixed(reader, 4) != 0x6d736100)
    reader_fail(reader, VMLAB_MALFORMED, "not a WebAssembly module: magic header not detected");
  uint64_t version = read_fixed(reader, 4);
  if (version >> 16 == 1)
    reader_refuse(reader, "the component model");
  if (version != 1)
    reader_fail(reader, VMLAB_MALFORMED, "unknown binary version %" PRIu64, version);
}

static size_t section_rank(const struct reader *reader, uint8_t id) {
  for (size_t rank = 0; rank < SECTION_COUNT; rank++)
    if (sections[rank].id == id)
      return rank;
  reader_fail(reader, VMLAB_MALFORMED, "malformed section id %u", id);
}

static void read_sections(struct reader *reader, vmlab_module *module) {
  struct reader names = {0};
  for (size_t next_rank = 0; reader->at < reader->end;) {
    uint8_t id = read_byte(reader);
    struct reader section = read_span(reader);
    if (id == SECTION_CUSTOM) {
      if (name_compare(read_name(&section), vmlab_name_of("name")) == 0)
        names = section;
      continue;
    }
    size_t rank = section_rank(&section, id);
    if (rank < next_rank)
      reader_fail(&section, VMLAB_MALFORMED, "section %u is repeated or out of order", id);
    next_rank = rank + 1;
    sections[rank].read(&section, module);
    if (section.at != section.end)
      reader_fail(&section, VMLAB_MALFORMED, "section size mismatch");
  }
  if (names.at)
    read_name_section(names, module);
}

static void check_complete(const struct reader *reader, const vmlab_module *module) {
  bool has_own_functions = module->functions.count > module->imported[EXTERNAL_FUNCTION];
  if (has_own_functions && !ARRAY_LAST(module->functions)->body)
    reader_fail(reader, VMLAB_MALFORMED, "functions have no code: the module may be cut off");
  if (module->has_data_count && module->data_count != module->data.count)
    reader_fail(reader, VMLAB_MALFORMED, "data count and data section have inconsistent lengths");
}

static void load(void *data) {
  struct loader *loader = data;
  if (loader->size == 0)
    guard_fail(&loader->guard, VMLAB_MALFORMED, "the module is empty");
  if (loader->size > LIMIT_MODULE_BYTES)
    guard_fail(&loader->guard, VMLAB_LIMIT,
               "too many bytes in the module: %zu, and the limit is %d", loader->size,
               LIMIT_MODULE_BYTES);
  vmlab_module *module = loader->module = guard_allocate(&loader->guard, 1, sizeof *module);
  module->size = loader->size;
  module->bytes = loader->given;
  if (!loader->given)
    module->bytes =
        memcpy(guard_allocate_aligned(&loader->guard, module->size), loader->bytes, module->size);

  struct reader reader = {module->bytes, module->bytes + module->size, module->bytes,
                          &loader->guard};
  read_header(&reader);
  read_sections(&reader, module);
  check_complete(&reader, module);
  if (!validate_in_parallel(module))
    validate_functions(&loader->validator, module, module->imported[EXTERNAL_FUNCTION],
                       (uint32_t)module->functions.count, &loader->guard);
}

static vmlab_module *run_loader(struct loader *loader) {
  bool loaded = guard_run(&loader->guard, load, loader);
  validator_release(&loader->validator);
  if (loaded)
    return loader->module;
  if (!loader->module)
    free(loader->given);
  vmlab_module_free(loader->module);
  return NULL;
}

vmlab_module *vmlab_module_load(const void *bytes, size_t size, vmlab_error *error) {
  return run_loader(&(struct loader){.guard.error = error, .bytes = bytes, .size = size});
}

vmlab_module *vmlab_module_adopt(void *bytes, size_t size, vmlab_error *error) {
  return run_loader(&(struct loader){.guard.error = error, .given = bytes, .size = size});
}

void vmlab_module_free(vmlab_module *module) {
  if (!module)
    return;
  for (size_t i = 0; i < module->types.count; i++)
    free(module->types.items[i].signature);
  for (size_t i = 0; i < module->elements.count; i++)
    free(module->elements.items[i].items);
  free(module->types.items);
  free(module->imports.items);
  free(module->exports.items);
  free(module->functions.items);
  free(module->tables.items);
  free(module->memories.items);
  free(module->globals.items);
  free(module->tags.items);
  free(module->elements.items);
  free(module->data.items);
  free(module->bytes);
  free(module);
}

static int compare_with_export(const void *name, const void *export) {
  return name_compare(*(const vmlab_name *)name, ((const struct export *)export)->name);
}

const struct export *module_find_export(const vmlab_module *module, vmlab_name name) {
  if (module->exports.count == 0)
    return NULL;
  return bsearch(&name, module->exports.items, module->exports.count, sizeof(struct export),
                 compare_with_export);
}

struct printable module_function_name(const vmlab_module *module, uint32_t function) {
  vmlab_name name = module->functions.items[function].name;
  struct printable result = name_printable(name);
  if (name.length == 0)
    (void)snprintf(result.text, sizeof result.text, "#%" PRIu32, function);
  return result;
}

// Checks an image, and makes a module of it.
#include "stacks/cascade/image.h"
#include "stacks/cascade/natives.h"

#include "vm/base/limits.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct loader {
  struct guard guard;
  const void *bytes;
  size_t size;
  vmlab_module *module;
  uint32_t items; // in the buffers so far
  bool is_constant[MOST_BUFFERS];
};

bool vmlab_cascade_is_image(const void *bytes, size_t size) {
  return size >= sizeof IMAGE_MAGIC - 1 && memcmp(bytes, IMAGE_MAGIC, sizeof IMAGE_MAGIC - 1) == 0;
}

static struct image_header read_header(struct loader *loader) {
  struct guard *guard = &loader->guard;
  struct image_header header;
  if (!vmlab_cascade_is_image(loader->bytes, loader->size))
    guard_fail(guard, VMLAB_MALFORMED, "not a Cascade image: it does not begin with \\0cbi");
  if (loader->size < sizeof header)
    guard_fail(guard, VMLAB_MALFORMED, "the image is cut off in its header");
  if (loader->size > LIMIT_MODULE_BYTES)
    guard_fail(guard, VMLAB_LIMIT, "the image is larger than %d bytes", LIMIT_MODULE_BYTES);
  memcpy(&header, loader->bytes, sizeof header);
  if (header.edition != image_edition())
    guard_fail(guard, VMLAB_UNSUPPORTED,
               "the image is for another edition of the instruction set; assemble it again");
  if (header.checksum != image_checksum(loader->bytes, loader->size))
    guard_fail(guard, VMLAB_MALFORMED, "the image is damaged or cut off: its checksum is wrong");
  return header;
}

// ---- What every module has ----

// A signature here has only the letters f and I.
static uint32_t add_type(struct loader *loader, const char *signature) {
  uint32_t index = (uint32_t)loader->module->types.count;
  uint32_t parameters = (uint32_t)strcspn(signature, ":");
  uint32_t length = (uint32_t)strlen(signature);
  struct function_type *type = ARRAY_PUSH(&loader->guard, loader->module->types);
  *type = (struct function_type){.canonical = index};
  type->signature = memcpy(guard_allocate(&loader->guard, length + 1, 2), signature, length);
  uint8_t *types = (uint8_t *)type->signature + length + 1;
  for (uint32_t i = 0; i < length; i++)
    types[i] = signature[i] == 'f' ? TYPE_f32 : TYPE_i64;
  type->parameters = (struct type_list){types, parameters};
  type->results = (struct type_list){types + parameters + 1, length - parameters - 1};
  return index;
}

static void add_function(struct loader *loader, struct function function) {
  *ARRAY_PUSH(&loader->guard, loader->module->functions) = function;
}

static void declare_interface(struct loader *loader) {
  vmlab_module *module = loader->module;
  for (uint32_t i = 0; i < native_count; i++) {
    vmlab_name name = vmlab_name_of(natives[i].name);
    add_function(loader, (struct function){add_type(loader, natives[i].signature), .name = name});
    *ARRAY_PUSH(&loader->guard, module->imports) =
        (struct import){vmlab_name_of(natives[i].group), name, EXTERNAL_FUNCTION, i};
  }
  module->imported[EXTERNAL_FUNCTION] = (uint32_t)native_count;
  vmlab_name start = vmlab_name_of("_start");
  add_function(loader, (struct function){add_type(loader, "ffff:"), .name = start});
  *ARRAY_PUSH(&loader->guard, module->exports) =
      (struct export){start, EXTERNAL_FUNCTION, start_function(module)};
}

// ---- Records ----

static void read_function(struct loader *loader, struct reader *reader, uint32_t type) {
  reader_check_limit(reader, loader->module->functions.count, LIMIT_FUNCTIONS, "functions");
  struct function function = {type, .name = read_name(reader)};
  function.body = reader->at;
  for (unsigned open = 1; open > 0;) {
    unsigned opcode = read_written(reader).opcode;
    open = opcode == CLOSE ? open - 1 : open + syntax_of(opcode).opens_block;
    reader_check_limit(reader, open, MOST_NESTING + 1, "nested blocks");
  }
  function.body_end = reader->at;
  add_function(loader, function);
}

static void add_segment(struct loader *loader, const uint8_t *bytes, uint32_t items) {
  struct constant offset = {CONSTANT_VALUE, MEMORY_ITEMS + ((uint64_t)loader->items * ITEM_BYTES)};
  *ARRAY_PUSH(&loader->guard, loader->module->data) =
      (struct data_segment){SEGMENT_ACTIVE, offset, bytes, items * ITEM_BYTES};
}

static void read_buffer(struct loader *loader, struct reader *reader, bool is_constant) {
  size_t index = loader->module->data.count;
  uint64_t size = read_fixed(reader, 4);
  uint64_t given = read_fixed(reader, 4);
  reader_check_limit(reader, index + 1, MOST_BUFFERS, "buffers");
  reader_check_limit(reader, loader->items + size, MOST_ITEMS, "items in buffers");
  if (given > size || given * ITEM_BYTES > (size_t)(reader->end - reader->at))
    reader_fail(reader, VMLAB_MALFORMED, "buffer %zu cannot have %" PRIu64 " items", index, given);
  add_segment(loader, reader->at, (uint32_t)given);
  reader->at += given * ITEM_BYTES;
  loader->items += (uint32_t)size;
  loader->is_constant[index] = is_constant;
}

static void read_records(struct loader *loader, struct reader *reader) {
  uint32_t type = add_type(loader, ":");
  while (reader->at < reader->end) {
    uint8_t tag = read_byte(reader);
    if (tag == RECORD_FUNCTION)
      read_function(loader, reader, type);
    else if (tag == RECORD_BUFFER || tag == RECORD_CONSTANTS)
      read_buffer(loader, reader, tag == RECORD_CONSTANTS);
    else
      reader_fail(reader, VMLAB_MALFORMED, "unknown kind of record %u", tag);
  }
  add_segment(loader, reader->at, 0);
  uint32_t pages = ((MEMORY_ITEMS + (loader->items * ITEM_BYTES)) / PAGE_BYTES) + 1;
  *ARRAY_PUSH(&loader->guard, loader->module->memories) = (struct limits){pages, pages, true};
}

// ---- References, once all that they can name is known ----

static uint32_t check_function(const vmlab_module *module, const struct reader *reader,
                               uint32_t index) {
  uint32_t first = start_function(module) + 1;
  return first + check_index(reader, index, module->functions.count - first, "function");
}

static void check_operand(const struct loader *loader, const struct reader *reader,
                          struct written instruction) {
  uint32_t index = (uint32_t)instruction.first;
  enum operand_kind takes = syntax_of(instruction.opcode).takes;
  if (takes == TAKES_FUNCTION)
    check_function(loader->module, reader, index);
  else if (takes == TAKES_NATIVE)
    check_index(reader, index, native_count - SERVICE_COUNT, "native function");
  else if (takes == TAKES_POSITION)
    check_index(reader, index, loader->items, "item");
  else if (takes == TAKES_BUFFER || takes == TAKES_WRITABLE_BUFFER)
    check_index(reader, index, loader->module->data.count - 1, "buffer");
  if (takes == TAKES_WRITABLE_BUFFER && loader->is_constant[index])
    reader_fail(reader, VMLAB_INVALID, "a store to the constant buffer %" PRIu32, index);
}

static void load(void *data) {
  struct loader *loader = data;
  struct guard *guard = &loader->guard;
  struct image_header header = read_header(loader);
  vmlab_module *module = loader->module = guard_allocate(guard, 1, sizeof *module);
  module->front_end = &cascade_front_end;
  module->size = loader->size;
  module->bytes = memcpy(guard_allocate(guard, module->size, 1), loader->bytes, module->size);
  struct reader reader = {module->bytes + sizeof header, module->bytes + module->size,
                          module->bytes, guard};
  declare_interface(loader);
  read_records(loader, &reader);
  module->start = check_function(module, &reader, header.entry); // which `_start` calls
  for (uint32_t i = start_function(module) + 1; i < module->functions.count; i++)
    for (struct reader body = module_body(module, i, guard); body.at < body.end;)
      check_operand(loader, &body, read_written(&body));
}

vmlab_module *vmlab_cascade_load(const void *image, size_t size, vmlab_error *error) {
  struct loader loader = {.guard.error = error, .bytes = image, .size = size};
  if (guard_run(&loader.guard, load, &loader))
    return loader.module;
  vmlab_module_free(loader.module);
  return NULL;
}

// A decoded and validated module. Names, bodies and data point into its copy of the bytes.
#ifndef VM_MODULE_MODULE_H
#define VM_MODULE_MODULE_H

#include "vm/base/name.h"
#include "vm/module/reader.h"

enum { PAGE_BYTES = 65536 };

struct type_list {
  const uint8_t *types;
  uint32_t count;
};

static inline uint32_t type_list_slots(struct type_list list) {
  uint32_t slots = 0;
  for (uint32_t i = 0; i < list.count; i++)
    slots += type_slots(list.types[i]);
  return slots;
}

struct function_type {
  struct type_list parameters, results;
  char *signature;    // as in vmlab.h; this allocation holds the two lists too
  uint32_t canonical; // the index of one type that stands for all that equal it
};

struct limits {
  uint32_t minimum, maximum;
  bool bounded;
};

// A constant expression.
struct constant {
  enum {
    CONSTANT_VALUE,      // `value` is the bits
    CONSTANT_GLOBAL,     // an index
    CONSTANT_FUNCTION,   // likewise
    CONSTANT_VECTOR,     // where its bytes are in the module
    CONSTANT_ARITHMETIC, // where its instructions are
  } kind;
  uint64_t value;
};

struct function {
  uint32_t type;
  bool declared; // named outside the code, which lets `ref.func` name it
  bool catches;  // has a `try` or a `try_table`
  const uint8_t *body, *body_end;
  vmlab_name name;
};

struct table_type {
  enum type element;
  struct limits limits;
};

struct global {
  enum type type;
  bool is_mutable;
  uint32_t slot; // among an instance's globals
  struct constant initial;
};

enum external_kind {
  EXTERNAL_FUNCTION,
  EXTERNAL_TABLE,
  EXTERNAL_MEMORY,
  EXTERNAL_GLOBAL,
  EXTERNAL_TAG,
  EXTERNAL_KINDS
};

struct import {
  vmlab_name module, name;
  enum external_kind kind;
  uint32_t index;
};

struct export {
  vmlab_name name;
  enum external_kind kind;
  uint32_t index;
};

enum segment_mode { SEGMENT_ACTIVE, SEGMENT_PASSIVE, SEGMENT_DECLARATIVE };

struct element_segment {
  enum segment_mode mode;
  enum type type;
  uint32_t table, count;
  struct constant offset;
  struct constant *items;
};

struct data_segment {
  enum segment_mode mode;
  struct constant offset;
  const uint8_t *bytes;
  uint32_t size;
};

struct front_end;

struct vmlab_module {
  const struct front_end *front_end; // NULL if the bodies are WebAssembly
  uint8_t *bytes;
  size_t size;
  ARRAY(struct function_type) types;
  ARRAY(struct import) imports;
  ARRAY(struct export) exports; // sorted by name_compare
  // In each of these five the imports come first.
  ARRAY(struct function) functions;
  ARRAY(struct table_type) tables;
  ARRAY(struct limits) memories;
  ARRAY(struct global) globals;
  ARRAY(uint32_t) tags; // the type of each
  uint32_t imported[EXTERNAL_KINDS];
  uint32_t global_slots;
  ARRAY(struct element_segment) elements;
  ARRAY(struct data_segment) data;
  bool has_start, has_data_count;
  uint32_t start, data_count;
};

static inline const struct function_type *module_function_type(const vmlab_module *module,
                                                               uint32_t function) {
  return &module->types.items[module->functions.items[function].type];
}

// An exception's payload is the parameters.
static inline const struct function_type *module_tag_type(const vmlab_module *module,
                                                          uint32_t tag) {
  return &module->types.items[module->tags.items[tag]];
}

static inline struct reader module_body(const vmlab_module *module, uint32_t function,
                                        struct guard *guard) {
  const struct function *code = &module->functions.items[function];
  return (struct reader){code->body, code->body_end, module->bytes, guard};
}

const struct export *module_find_export(const vmlab_module *module, vmlab_name name);

// From the name section, or else an export, or else the index.
struct printable module_function_name(const vmlab_module *module, uint32_t function);

// Fails unless `index` is below `count`, and returns it.
uint32_t check_index(const struct reader *reader, uint32_t index, size_t count, const char *what);

#endif

// A .wast file, converted by wast2json, or the .json file of such a conversion, with its modules
// loaded once for all engines.
#ifndef TESTS_SPEC_SCRIPT_H
#define TESTS_SPEC_SCRIPT_H

#include <jansson.h>

#include "vm/include/vmlab.h"

// In the order of `kind_names`, which are wast2json's.
typedef enum {
  KIND_MODULE,
  KIND_REGISTER,
  KIND_ACTION,
  KIND_RETURN,
  KIND_TRAP,
  KIND_EXHAUSTION,
  KIND_EXCEPTION,
  KIND_UNLINKABLE,
  KIND_UNINSTANTIABLE,
  KIND_INVALID,
  KIND_MALFORMED,
  KIND_COUNT,
} command_kind;

extern const char *const kind_names[KIND_COUNT];

typedef struct {
  command_kind kind;
  int line;
  const json_t *json;
  vmlab_module *module;
  vmlab_error *refusal; // why `module` did not load
} script_command;

typedef struct {
  const char *path;
  json_t *json;
  script_command *commands;
  size_t count;
  size_t text_cases; // left out: they test a text parser, which the library does not have
} script;

// Each prints the reason for a failure.
bool script_load(const char *path, script *loaded);
bool script_load_prelude(script *loaded); // registers the module `spectest`
void script_free(script *loaded);

static inline const char *text_field(const json_t *object, const char *key) {
  return json_string_value(json_object_get(object, key));
}

#endif

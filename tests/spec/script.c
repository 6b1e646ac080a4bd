#include "tests/spec/script.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/process.h"

const char *const kind_names[KIND_COUNT] = {
    "module",           "register",          "action",
    "assert_return",    "assert_trap",       "assert_exhaustion",
    "assert_exception", "assert_unlinkable", "assert_uninstantiable",
    "assert_invalid",   "assert_malformed"};

static const char prelude[] = "(module\n"
                              "  (global (export \"global_i32\") i32 (i32.const 666))\n"
                              "  (global (export \"global_i64\") i64 (i64.const 666))\n"
                              "  (global (export \"global_f32\") f32 (f32.const 666.6))\n"
                              "  (global (export \"global_f64\") f64 (f64.const 666.6))\n"
                              "  (table (export \"table\") 10 20 funcref)\n"
                              "  (memory (export \"memory\") 1 2)\n"
                              "  (func (export \"print\"))\n"
                              "  (func (export \"print_i32\") (param i32))\n"
                              "  (func (export \"print_i64\") (param i64))\n"
                              "  (func (export \"print_f32\") (param f32))\n"
                              "  (func (export \"print_f64\") (param f64))\n"
                              "  (func (export \"print_i32_f32\") (param i32 f32))\n"
                              "  (func (export \"print_f64_f64\") (param f64 f64)))\n"
                              "(register \"spectest\")\n";

// Takes the bytes as they are: source_load would see text in some of the malformed ones.
static bool load_module(const char *folder, const char *name, script_command *command) {
  char *path = format_text("%s/%s", folder, name);
  size_t size;
  char *bytes = files_read(path, &size);
  free(path);
  if (!bytes)
    return complain("wast2json did not write %s", name);
  vmlab_error error = {0};
  command->module = vmlab_module_load(bytes, size, &error);
  if (!command->module)
    command->refusal = memcpy(allocate(1, sizeof error), &error, sizeof error);
  free(bytes);
  return true;
}

static bool add_command(script *loaded, const char *folder, const json_t *json) {
  const char *type = text_field(json, "type"), *form = text_field(json, "module_type");
  if (form && strcmp(form, "text") == 0) {
    loaded->text_cases++;
    return true;
  }
  script_command *command = &loaded->commands[loaded->count++];
  command->json = json;
  command->line = (int)json_integer_value(json_object_get(json, "line"));
  while (command->kind < KIND_COUNT && strcmp(kind_names[command->kind], type) != 0)
    command->kind++;
  if (command->kind == KIND_COUNT)
    return complain("%s:%d: unknown command %s", loaded->path, command->line, type);
  const char *name = text_field(json, "filename");
  return !name || load_module(folder, name, command);
}

static bool convert(const char *path, const char *input, char *output) {
  char *const words[] = {"wast2json",
                         "--enable-tail-call",
                         "--enable-extended-const",
                         "--enable-exceptions",
                         "-o",
                         output,
                         "--",
                         input ? "-" : (char *)path,
                         NULL};
  process_options options = {words, .input = input, .input_size = input ? strlen(input) : 0};
  process_result result;
  vmlab_error error;
  if (!process_run(&options, &result, &error))
    return complain("%s (it is in the package wabt)", error.message);
  bool converted = result.exit_code == 0 || complain("cannot convert %s:\n%s", path, result.errors);
  process_result_free(&result);
  return converted;
}

static bool read_commands(script *loaded, const char *folder, const char *json_path) {
  json_error_t error;
  loaded->json = json_load_file(json_path, JSON_ALLOW_NUL, &error);
  if (!loaded->json)
    return complain("%s: wast2json's output is unreadable: %s", loaded->path, error.text);
  const json_t *commands = json_object_get(loaded->json, "commands");
  loaded->commands = allocate(json_array_size(commands) + 1, sizeof *loaded->commands);
  for (size_t i = 0; i < json_array_size(commands); i++)
    if (!add_command(loaded, folder, json_array_get(commands, i)))
      return false;
  return true;
}

static bool load(const char *path, const char *input, script *loaded) {
  *loaded = (script){.path = path};
  vmlab_error error;
  char *folder = files_make_scratch(&error);
  if (!folder)
    return complain("%s", error.message);
  char *json_path = format_text("%s/script.json", folder);
  bool done = convert(path, input, json_path) && read_commands(loaded, folder, json_path);
  free(json_path);
  files_remove_scratch(folder);
  return done;
}

bool script_load(const char *path, script *loaded) {
  const char *dot = strrchr(path, '.');
  if (!dot || strcmp(dot, ".json") != 0)
    return load(path, NULL, loaded);
  *loaded = (script){.path = path};
  char *copy = format_text("%s", path);
  bool done = read_commands(loaded, dirname(copy), path);
  free(copy);
  return done;
}

bool script_load_prelude(script *loaded) {
  return load("spectest", prelude, loaded);
}

void script_free(script *loaded) {
  for (size_t i = 0; i < loaded->count; i++) {
    vmlab_module_free(loaded->commands[i].module);
    free(loaded->commands[i].refusal);
  }
  free(loaded->commands);
  json_decref(loaded->json);
}

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/results/results.h"

void results_set_number(json_t *object, const char *key, double value) {
  if (!isfinite(value))
    return;
  bool whole = value == floor(value) && fabs(value) < 0x1p63;
  json_object_set_new(object, key, whole ? json_integer((json_int_t)value) : json_real(value));
}

void results_set_digest(json_t *object, const char *key, uint64_t digest) {
  json_object_set_new(object, key, json_sprintf("%016" PRIx64, digest));
}

void results_set_counts(json_t *object, vmlab_counts counts) {
  results_set_number(object, "dispatches", (double)counts.dispatches);
  results_set_number(object, "padding", (double)counts.padding);
  results_set_number(object, "prefixes", (double)counts.prefixes);
  results_set_number(object, "spills", (double)counts.spills);
  results_set_number(object, "frame_accesses", (double)counts.frame_accesses);
}

size_t results_character_length(const char *text) {
  if ((unsigned char)*text < 0x80)
    return *text != 0;
  for (size_t length = 2; length <= 4 && text[length - 1]; length++) {
    json_t *valid = json_stringn(text, length);
    json_decref(valid);
    if (valid)
      return length;
  }
  return 0;
}

json_t *results_text(const char *text) {
  json_t *string = json_string(text);
  if (string)
    return string;
  char *ascii = format_text("%s", text);
  for (char *at = ascii; *at; at++)
    if ((unsigned char)*at >= 0x80)
      *at = '?';
  string = json_string(ascii);
  free(ascii);
  return string;
}

void results_set_text(json_t *object, const char *key, const char *text) {
  json_object_set_new(object, key, results_text(text));
}

json_t *results_entry(const char *name, size_t family, size_t index, size_t repetitions,
                      unsigned iterations) {
  return json_pack("{so si si so ss si si si si ss}", "name", results_text(name), "family_index",
                   (int)family, "per_family_instance_index", 0, "run_name", results_text(name),
                   "run_type", "iteration", "repetitions", (int)repetitions, "repetition_index",
                   (int)index, "threads", 1, "iterations", (int)iterations, "time_unit", "ns");
}

json_t *results_failure(const char *name, const char *reason) {
  return json_pack("{so sb so}", "name", results_text(name), "error_occurred", true,
                   "error_message", results_text(reason));
}

// An entry a line keeps a file of thousands small, and lets grep and diff work on it.
static void dump(const json_t *root, FILE *stream) {
  const size_t precision = JSON_REAL_PRECISION(12);
  const json_t *entries = json_object_get(root, "benchmarks");
  fputs("{\n\"context\": ", stream);
  if (json_dumpf(json_object_get(root, "context"), stream, JSON_INDENT(2) | precision) != 0)
    fputs("{}", stream);
  fputs(",\n\"benchmarks\": [", stream);
  for (size_t i = 0; i < json_array_size(entries); i++) {
    fputs(i > 0 ? ",\n" : "\n", stream);
    json_dumpf(json_array_get(entries, i), stream, JSON_COMPACT | precision);
  }
  fputs("\n]\n}\n", stream);
}

bool results_write(const json_t *root, const char *path, vmlab_error *error) {
  char *text = NULL;
  size_t size = 0;
  FILE *stream = open_memstream(&text, &size);
  if (stream)
    dump(root, stream);
  bool dumped = stream && fclose(stream) == 0;
  if (!dumped)
    vmlab_fail(error, VMLAB_NO_MEMORY, "cannot write %s: out of memory", path);
  bool written = dumped && files_write(path, text, size, error);
  free(text);
  return written;
}

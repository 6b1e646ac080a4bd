// Turns the bytes of a result file into JSON.
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/base/process.h"
#include "bench/guest/source_text.h"
#include "bench/results/results.h"

static size_t non_finite_length(const char *text) {
  static const char *const spellings[] = {"infinity", "inf", "nan"};
  size_t sign = *text == '-';
  for (size_t i = 0; i < COUNT_OF(spellings); i++)
    if (strncasecmp(text + sign, spellings[i], strlen(spellings[i])) == 0)
      return sign + strlen(spellings[i]);
  return 0;
}

// Jansson is strict, so each NaN and Infinity outside a string becomes an empty array, which is no
// number and is short enough to go in its place.
static void blank_non_finite(char *text) {
  bool in_string = false;
  for (char *at = text; *at; at++) {
    size_t length = in_string ? 0 : non_finite_length(at);
    if (length > 0) {
      memset(at, ' ', length);
      at[0] = '[';
      at[1] = ']';
    } else if (*at == '"') {
      in_string = !in_string;
    } else if (*at == '\\' && at[1]) {
      at++;
    }
  }
}

// Takes over `packed`.
static char *gunzip(const char *path, char *packed, size_t *size, vmlab_error *error) {
  process_options options = {(char *[]){"gzip", "-dc", NULL}, .input = packed, .input_size = *size};
  process_result child;
  vmlab_error cause;
  char *text = NULL;
  if (process_run(&options, &child, &cause)) {
    process_describe(&child, cause.message, sizeof cause.message);
    *size = child.output_size;
    if (child.exit_code == 0)
      text = memcpy(allocate(*size + 1, 1), child.output, *size);
    process_result_free(&child);
  }
  if (!text)
    vmlab_fail(error, VMLAB_MALFORMED, "cannot unpack %s with gzip: %s", path, cause.message);
  free(packed);
  return text;
}

// Google Benchmark copies bytes into its strings, so a host's or program's name may be in a legacy
// code page. A byte that is not UTF-8 is read as Latin-1.
static void mend_encoding(source *text) {
  uint8_t *mended = allocate((2 * text->size) + 1, 1);
  size_t size = 0;
  for (size_t at = 0; at < text->size;) {
    size_t length = results_character_length((const char *)text->bytes + at);
    uint8_t byte = text->bytes[at];
    if (length == 0 && byte >= 0x80) {
      mended[size++] = 0xC0 | byte >> 6;
      mended[size++] = byte & 0xBF;
    } else {
      memcpy(mended + size, text->bytes + at, length ? length : 1);
      size += length ? length : 1;
    }
    at += length ? length : 1;
  }
  free(text->bytes);
  *text = (source){.bytes = mended, .size = size};
}

// In UTF-8, whatever the file was saved in.
static char *read_text(const char *path, size_t *size, vmlab_error *error) {
  char *bytes = files_read(path, size);
  if (!bytes)
    vmlab_fail(error, VMLAB_MISUSE, "cannot read %s: %s", path, strerror(errno));
  else if (strncmp(bytes, "\x1F\x8B", 2) == 0)
    bytes = gunzip(path, bytes, size, error);
  if (!bytes)
    return NULL;
  source text = {.bytes = (uint8_t *)bytes, .size = *size};
  bool changed = false;
  vmlab_error cause;
  if (!source_normalise_text(&text, &changed, &cause)) {
    vmlab_fail(error, cause.status, "%s: %s", path, cause.message);
    free(text.bytes);
    return NULL;
  }
  mend_encoding(&text);
  *size = text.size;
  return (char *)text.bytes;
}

bool results_read(const char *path, results *file, vmlab_error *error) {
  *file = (results){0};
  size_t size = 0;
  char *text = read_text(path, &size, error);
  if (!text)
    return false;
  blank_non_finite(text);
  json_error_t syntax;
  json_t *root = json_loadb(text, size, 0, &syntax);
  free(text);
  vmlab_error cause;
  if (size == 0)
    vmlab_fail(error, VMLAB_MALFORMED, "%s: the file is empty", path);
  else if (!root)
    vmlab_fail(error, VMLAB_MALFORMED, "%s:%d: not JSON: %s", path, syntax.line, syntax.text);
  else if (!results_from_json(results_from_hyperfine(root), file, &cause))
    vmlab_fail(error, cause.status, "%s: %s", path, cause.message);
  return file->root != NULL;
}

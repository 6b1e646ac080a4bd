#include "bench/guest/source.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/guest/c_build.h"
#include "bench/guest/source_text.h"
#include "bench/guest/source_tools.h"
#include "vm/include/vmlab_cascade.h"

enum { MAX_FILE_MEBIBYTES = 256 };

static bool is_folder(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static bool read_file(const char *path, source *file, bool *regular, vmlab_error *error) {
  struct stat status = {0};
  *regular = stat(path, &status) == 0 && S_ISREG(status.st_mode);
  file->bytes = (uint8_t *)files_read_at_most(path, (size_t)MAX_FILE_MEBIBYTES << 20, &file->size);
  if (!file->bytes && errno == EFBIG)
    vmlab_fail(error, VMLAB_LIMIT, "the file is larger than the limit of %d MiB",
               MAX_FILE_MEBIBYTES);
  else if (!file->bytes)
    vmlab_fail(error, VMLAB_MISUSE, "%s", strerror(errno));
  return file->bytes != NULL;
}

static bool starts_with(const source *file, const char *prefix) {
  return file->size >= strlen(prefix) && memcmp(file->bytes, prefix, strlen(prefix)) == 0;
}

static bool has_extension(const char *path, const char *extension) {
  const char *dot = strrchr(path, '.');
  return dot && strcasecmp(dot, extension) == 0;
}

// What a file is, if it is something that people mistake for a module.
static const char *foreign_format(const source *file) {
  static const struct {
    const char *magic, *description;
  } formats[] = {
      {"\177ELF", "a native executable (ELF); give its .c source, or build it for wasm32-wasi"},
      {"MZ\x90", "a native executable (Windows); give its .c source, or build it for wasm32-wasi"},
      {"\xcf\xfa\xed\xfe",
       "a native executable (Mach-O); give its .c source, or build it for wasm32-wasi"},
      {"BC\xc0\xde", "LLVM bitcode; link it into a .wasm file"},
      {"!<arch>", "a static library; link it into a .wasm file"},
      {"\x1f\x8b", "compressed with gzip; unpack it first"},
      {"PK\3\4", "a zip archive; unpack it first"},
      {"version https://git-lfs", "a Git LFS pointer; `git lfs pull` fetches the file itself"},
      {"<!DOCTYPE", "a web page; download the raw file"},
      {"<!doctype", "a web page; download the raw file"},
  };
  for (size_t i = 0; i < COUNT_OF(formats); i++)
    if (starts_with(file, formats[i].magic))
      return formats[i].description;
  return NULL;
}

// Whether the first word after any comments is one that Cascade programs start with.
static bool reads_as_cascade(const char *text) {
  static const char *const openings[] = {
      "run:", "func:", "data:", "const:", "bytes:", "text:", "buffer:"};
  while (*(text += strspn(text, " \t\n")) == ';')
    text += strcspn(text, "\n");
  for (size_t i = 0; i < COUNT_OF(openings); i++)
    if (strncasecmp(text, openings[i], strlen(openings[i])) == 0)
      return true;
  return false;
}

static bool identify_text(const char *path, source *file, vmlab_error *error) {
  const char *start = (const char *)file->bytes + strspn((const char *)file->bytes, " \t\n");
  if (start == (const char *)file->bytes + file->size)
    return !vmlab_fail(error, VMLAB_MALFORMED, "the file is empty but for blanks");
  if (has_extension(path, ".c"))
    file->kind = SOURCE_C;
  else if (has_extension(path, ".cb") || reads_as_cascade(start))
    file->kind = SOURCE_CASCADE;
  else if (has_extension(path, ".wat") || *start == '(' || strncmp(start, ";;", 2) == 0)
    file->kind = SOURCE_WAT;
  else if (has_extension(path, ".wasm"))
    return !vmlab_fail(error, VMLAB_MALFORMED,
                       "not a WebAssembly module: it does not begin with the bytes \\0asm");
  else if (has_extension(path, ".cbi"))
    return !vmlab_fail(error, VMLAB_MALFORMED,
                       "not a Cascade image: it does not begin with the bytes \\0cbi");
  else
    return !vmlab_fail(error, VMLAB_MALFORMED,
                       "unknown kind of file; vmlab reads .wasm, .wat, .c and .cb files");
  return true;
}

// Contents count for more than the name, so that pipes and misnamed files work. `in_place` says
// whether a tool that opens `path` finds what `file` holds.
static bool read_source(const char *path, source *file, bool *in_place, vmlab_error *error) {
  *file = (source){.kind = is_folder(path) ? SOURCE_C : SOURCE_WASM};
  if (file->kind == SOURCE_C)
    return true;
  bool regular = false, changed = false;
  if (!read_file(path, file, &regular, error))
    return false;
  if (file->size == 0)
    return !vmlab_fail(error, VMLAB_MALFORMED, "the file is empty");
  if (vmlab_cascade_is_image(file->bytes, file->size)) {
    file->kind = SOURCE_IMAGE;
    return true;
  }
  if (memcmp(file->bytes, "\0asm", file->size < 4 ? file->size : 4) == 0)
    return file->size >= 8 || !vmlab_fail(error, VMLAB_MALFORMED,
                                          "unexpected end: the module is cut off in its header");
  if (foreign_format(file))
    return !vmlab_fail(error, VMLAB_MALFORMED, "this is %s", foreign_format(file));
  if (!source_normalise_text(file, &changed, error))
    return false;
  *in_place = regular && !changed;
  return identify_text(path, file, error);
}

static void warn_of_idle_options(const char *path, const source_options *options,
                                 const source *file) {
  static bool warned;
  bool idle_flags = options->flags.count > 0 && file->kind != SOURCE_C;
  if (warned || !(idle_flags || (options->excluded.count > 0 && file->bytes)))
    return;
  warned = true;
  message("warning: %s does nothing to %s, which is %s", idle_flags ? "--cflags" : "--exclude",
          path, idle_flags ? "not C" : "no folder");
}

bool source_load(const char *path, uint64_t stack_size, source *loaded, vmlab_error *error) {
  return source_open(path, &(source_options){.stack_size = stack_size}, loaded, error);
}

bool source_open(const char *path, const source_options *options, source *loaded,
                 vmlab_error *error) {
  bool in_place = false, done = read_source(path, loaded, &in_place, error);
  if (done)
    warn_of_idle_options(path, options, loaded);
  if (done && loaded->kind == SOURCE_WAT)
    done = source_assemble(path, loaded, error);
  else if (done && loaded->kind == SOURCE_C)
    done = c_build(path, loaded, in_place, options, NULL, error);
  if (!done)
    source_free(loaded);
  return done;
}

bool source_load_cascade(const char *path, source *loaded, vmlab_error *error) {
  bool in_place = false, done = read_source(path, loaded, &in_place, error);
  if (done && loaded->kind != SOURCE_CASCADE)
    done = !vmlab_fail(error, VMLAB_MISUSE, "%s",
                       loaded->kind == SOURCE_IMAGE ? "this is an image already"
                                                    : "this is not the text of a Cascade program");
  if (!done)
    source_free(loaded);
  return done;
}

vmlab_module *source_decode(const source *loaded, vmlab_error *error) {
  if (loaded->kind == SOURCE_IMAGE)
    return vmlab_cascade_load(loaded->bytes, loaded->size, error);
  if (loaded->kind != SOURCE_CASCADE)
    return vmlab_module_load(loaded->bytes, loaded->size, error);
  size_t size = 0;
  uint8_t *image = vmlab_cascade_assemble((const char *)loaded->bytes, loaded->size, &size, error);
  vmlab_module *module = image ? vmlab_cascade_load(image, size, error) : NULL;
  free(image);
  return module;
}

vmlab_module *source_become_module(source *loaded, vmlab_error *error) {
  vmlab_module *module = NULL;
  if (loaded->kind == SOURCE_IMAGE || loaded->kind == SOURCE_CASCADE) {
    module = source_decode(loaded, error);
  } else {
    module = vmlab_module_adopt(loaded->bytes, loaded->size, error);
    loaded->bytes = NULL;
  }
  source_free(loaded);
  return module;
}

char *source_name(const char *path) {
  char *name = format_text("%s", path);
  for (size_t length = strlen(name); length > 1 && name[length - 1] == '/';)
    name[--length] = '\0';
  bool is_dots = name[strspn(name, "./")] == '\0' || fnmatch("*/.", name, 0) == 0 ||
                 fnmatch("*/..", name, 0) == 0;
  char *whole = is_dots ? realpath(path, NULL) : NULL;
  const char *base = basename(whole ? whole : name);
  const char *dot = is_folder(path) ? NULL : strrchr(base, '.');
  char *stem = format_text("%.*s", dot && dot != base ? (int)(dot - base) : -1, base);
  free(whole);
  free(name);
  return stem;
}

bool source_build_native(const char *path, const char *executable, vmlab_error *error) {
  return source_open_native(path, &(source_options){0}, executable, error);
}

bool source_open_native(const char *path, const source_options *options, const char *executable,
                        vmlab_error *error) {
  source file;
  bool in_place = false, done = read_source(path, &file, &in_place, error);
  if (done && file.kind != SOURCE_C)
    done = !vmlab_fail(error, VMLAB_MISUSE, "only C has a native build");
  done = done && c_build(path, &file, in_place, options, executable, error);
  source_free(&file);
  return done;
}

void source_free(source *loaded) {
  free(loaded->bytes);
  *loaded = (source){0};
}

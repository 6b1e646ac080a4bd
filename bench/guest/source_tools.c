#include "bench/guest/source_tools.h"

#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/process.h"

// Old benchmarks are written in old C. scripts/workloads.lua has the flags that affect code too.
static const char *const common_flags[] = {"-ffp-contract=off", "-Wno-error=implicit-int",
                                           "-Wno-error=implicit-function-declaration", NULL};

// clang-format off
static const char *const guest_flags[] = {
    "--target=wasm32-wasi",
    "-Xclang", "-O2", // a plain -O2 would also run wasm-opt, but only where that is installed
    "-mbulk-memory", "-mnontrapping-fptoint",  // the defaults from clang 20 on
    "-Wl,--stack-first,--strip-debug", // a stack that overflows then traps, and spares the data
    "-D_WASI_EMULATED_PROCESS_CLOCKS", "-lwasi-emulated-process-clocks",
    "-D_WASI_EMULATED_SIGNAL", "-lwasi-emulated-signal",
    "-D_WASI_EMULATED_MMAN", "-lwasi-emulated-mman",
    "-D_WASI_EMULATED_GETPID", "-lwasi-emulated-getpid",
    NULL};
// clang-format on

static void add_words(word_list *words, const char *const *more) {
  for (; *more; more++)
    word_list_add(words, *more);
}

// Runs a tool on the text in `file`. Its output replaces the text.
static bool run_tool(char *const *words, source *file, process_result *result, vmlab_error *error) {
  process_options options = {.words = words, .input = file->bytes, .input_size = file->size};
  if (!process_run(&options, result, error))
    return false;
  free(file->bytes);
  file->bytes = (uint8_t *)result->output;
  file->size = result->output_size;
  result->output = NULL;
  return true;
}

static bool check_tool(const char *tool, const char *failure, const process_result *result,
                       vmlab_error *error) {
  if (result->exit_code == 0)
    return true;
  if (result->signal)
    return !vmlab_fail(error, VMLAB_MISUSE, "%s was ended by signal %d", tool, result->signal);
  return !vmlab_fail(error, VMLAB_MALFORMED, "%s %s", tool, failure);
}

// wat2wasm calls its standard input "-".
static void show_assembler_errors(const char *path, char *errors) {
  for (char *line; (line = strsep(&errors, "\n")) && errors;) {
    bool located = strncmp(line, "-:", 2) == 0;
    fprintf(stderr, "%s%s\n", located ? path : "", line + located);
  }
}

bool source_assemble(const char *path, source *file, vmlab_error *error) {
  if (!process_exists("wat2wasm"))
    return !vmlab_fail(error, VMLAB_MISUSE, "a .wat file needs wat2wasm; install the package wabt");
  // Newer features are let through, so that the reader can refuse them by name. --enable-all would
  // also change how ordinary modules are encoded.
  char *const words[] = {"wat2wasm",
                         "--debug-names",
                         "--enable-annotations",
                         "--enable-exceptions",
                         "--enable-threads",
                         "--enable-tail-call",
                         "--enable-memory64",
                         "--enable-multi-memory",
                         "--enable-extended-const",
                         "--enable-gc",
                         "--enable-relaxed-simd",
                         "--output=-",
                         "-",
                         NULL};
  process_result result;
  if (!run_tool(words, file, &result, error))
    return false;
  show_assembler_errors(path, result.errors);
  bool assembled = check_tool("wat2wasm", "could not assemble it", &result, error);
  process_result_free(&result);
  return assembled;
}

static const char *find_compiler(vmlab_error *error) {
  static const char *const names[] = {"clang-19", "clang-20", "clang-21", "clang-22",
                                      "clang-23", "clang-24", "clang"};
  const char *chosen = getenv("VMLAB_CC");
  if (chosen && *chosen) {
    if (process_exists(chosen))
      return chosen;
    vmlab_fail(error, VMLAB_MISUSE, "the compiler %s, named by VMLAB_CC, is missing", chosen);
    return NULL;
  }
  for (size_t i = 0; i < COUNT_OF(names); i++)
    if (process_exists(names[i]))
      return names[i];
  vmlab_fail(error, VMLAB_MISUSE,
             "a .c file needs the compiler clang 19 or newer, which is not in PATH; install "
             "clang-19, lld-19, wasi-libc and libclang-rt-19-dev-wasm32");
  return NULL;
}

// Keeps diagnostics and __FILE__ right for text that comes through standard input.
static void prepend_file_name(source *file, const char *path) {
  char *marked;
  size_t size;
  FILE *stream = open_memstream(&marked, &size);
  if (!stream)
    return;
  fputs("#line 1 \"", stream);
  for (; *path; path++)
    fprintf(stream, "\\%03o", (unsigned char)*path);
  fputs("\"\n", stream);
  fwrite(file->bytes, 1, file->size, stream);
  fclose(stream);
  free(file->bytes);
  file->bytes = (uint8_t *)marked;
  file->size = size;
}

static void add_input(word_list *words, const char *path, source *file, bool in_place) {
  char *operand = format_text("%s%s", strchr("-@", path[0]) ? "./" : "", path);
  if (in_place) {
    add_words(words, (const char *[]){"-x", "c", operand, NULL});
  } else {
    prepend_file_name(file, operand);
    // Standard input's "includes" are looked for in the working directory before anywhere else.
    char *folder = realpath(dirname(operand), NULL);
    char *move = format_text("-working-directory=%s", folder ? folder : "/");
    add_words(words, (const char *[]){"-Xclang", move, "-x", "c", "-", NULL});
    free(move);
    free(folder);
  }
  free(operand);
}

static const char *explain_compiler_failure(const char *errors) {
  if (strstr(errors, "crt1") && strstr(errors, "cannot open"))
    return "could not find the C library; install the package wasi-libc";
  if (strstr(errors, "'stdio.h' file not found") || strstr(errors, "bits/libc-header-start.h"))
    return "could not find the C library's headers; install the packages wasi-libc and libc6-dev";
  if (strstr(errors, "libclang_rt.builtins"))
    return "lacks its runtime for WebAssembly; install the package libclang-rt-N-dev-wasm32";
  if (strstr(errors, "Executable \"wasm-ld"))
    return "could not find wasm-ld; install the package lld-N";
  if (strstr(errors, "undefined symbol: main"))
    return "could not link it: it has no main function";
  return "could not compile it";
}

bool source_compile(const char *path, source *file, bool in_place, const char *executable,
                    uint64_t stack_size, vmlab_error *error) {
  const char *compiler = find_compiler(error);
  if (!compiler)
    return false;
  word_list words = {0};
  word_list_add(&words, compiler);
  add_words(&words, common_flags);
  add_input(&words, path, file, in_place);
  if (executable) {
    add_words(&words, (const char *[]){"-O2", "-w", "-lm", "-o", executable, NULL});
  } else {
    const char *sysroot = getenv("VMLAB_SYSROOT");
    enum { NATIVE_STACK = 8 << 20, STACK_ALIGNMENT = 16 };
    add_words(&words, guest_flags);
    word_list_addf(&words, "-Wl,-z,stack-size=%" PRIu64,
                   stack_size ? stack_size / STACK_ALIGNMENT * STACK_ALIGNMENT : NATIVE_STACK);
    add_words(&words, (const char *[]){"--sysroot", sysroot ? sysroot : "/usr", "-o", "-", NULL});
  }
  process_result result;
  bool compiled = run_tool(words.items, file, &result, error);
  word_list_free(&words);
  if (!compiled)
    return false;
  fputs(result.errors, stderr);
  compiled = check_tool(compiler, explain_compiler_failure(result.errors), &result, error);
  process_result_free(&result);
  return compiled;
}

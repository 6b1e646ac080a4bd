#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/embed.h"
#include "bench/base/files.h"
#include "bench/guest/c_build.h"

EMBED(libc_setjmp_header, "bench/guest/libc/setjmp.h");
EMBED(libc_stdio_header, "bench/guest/libc/stdio.h");
EMBED(libc_setjmp, "bench/guest/libc/setjmp.c");
EMBED(libc_missing, "bench/guest/libc/missing.c");

// clang-format off
// Old benchmarks are written in old C. scripts/workloads.lua has the flags that affect code too.
static const char *const common_flags[] = {
    "-ffp-contract=off", "-Wno-error=implicit-int", "-Wno-error=implicit-function-declaration",
    "-Qunused-arguments", // the user's flags go to both the compiler and the linker
    NULL};
static const char *const guest_flags[] = {
    // clang 22 frowns on this name, but Debian 12's wasi-libc is found by no other.
    "--target=wasm32-wasi", "-Wno-deprecated", "-Wdeprecated-declarations",
    "-nostdlibinc", // Debian's sysroot is /usr, which has the host's headers too
    "-mbulk-memory", "-mnontrapping-fptoint",  // the defaults from clang 20 on
    "-D_WASI_EMULATED_PROCESS_CLOCKS", "-D_WASI_EMULATED_SIGNAL", "-D_WASI_EMULATED_MMAN",
    "-D_WASI_EMULATED_GETPID", NULL};
static const char *const guest_link_flags[] = {
    "--target=wasm32-wasi", "-Wno-deprecated", "-Qunused-arguments",
    "-Wl,--stack-first,--strip-debug", // a stack that overflows then traps, and spares the data
    "-Wl,--error-limit=0",
    "-lwasi-emulated-process-clocks", "-lwasi-emulated-signal", "-lwasi-emulated-mman",
    "-lwasi-emulated-getpid", NULL};

// The user's flags that only one of the two targets knows.
static const char *const guest_only[] = {
    "-m*simd128", "-m*relaxed-simd", "-m*tail-call", "-m*extended-const", "-m*bulk-memory*",
    "-m*exception-handling", "-m*sign-ext", "-m*multivalue", "-m*nontrapping-fptoint",
    "-m*mutable-globals", "-m*reference-types", "-mexec-model=*", "-fwasm-exceptions",
    "-Wl,--export=*", "-Wl,--export-all", "-Wl,--*-memory=*", NULL};
static const char *const native_only[] = {
    "-march=*", "-mtune=*", "-m*sse*", "-m*avx*", "-m*bmi*", "-m*fma", "-m*popcnt", NULL};
// clang-format on

static bool matches_any(const char *const *patterns, const char *word) {
  while (*patterns && fnmatch(*patterns, word, 0) != 0)
    patterns++;
  return *patterns != NULL;
}

static void add_words(word_list *words, const char *const *more) {
  for (; *more; more++)
    word_list_add(words, *more);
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

static void add_stamp(c_toolchain *tools, const char *folder, int length, const char *name) {
  char *path = format_text("%.*s%s%s", length, folder, length ? "/" : "", name);
  char *stamp = c_cache_stamp(path);
  if (access(path, F_OK) == 0)
    word_list_add(&tools->facts, stamp);
  free(stamp);
  free(path);
}

// Every program of the compiler's name in PATH counts, since the first may be a wrapper.
static void stamp_compiler(c_toolchain *tools) {
  const char *search = strchr(tools->compiler, '/') ? "" : getenv("PATH");
  for (const char *folder = search ? search : "/bin:/usr/bin";; folder++) {
    int length = (int)strcspn(folder, ":");
    add_stamp(tools, folder, length, tools->compiler);
    folder += length;
    if (!*folder)
      return;
  }
}

// These variables point to the host's headers and libraries, so a guest's build goes without them.
static void choose_environment(c_toolchain *tools) {
  static const char *const paths[] = {"CPATH=*", "C_INCLUDE_PATH=*", "LIBRARY_PATH=*", NULL};
  static const char *const others[] = {"CCC_OVERRIDE_OPTIONS=*", "SOURCE_DATE_EPOCH=*", NULL};
  for (char **variable = environ; *variable; variable++) {
    bool is_path = matches_any(paths, *variable);
    if (is_path && !tools->is_native)
      continue;
    word_list_add(&tools->environment, *variable);
    if (is_path || matches_any(others, *variable))
      word_list_add(&tools->facts, *variable);
  }
}

static bool unpack_libc(c_toolchain *tools, vmlab_error *error) {
  const struct {
    const char *name, *text;
  } files[] = {{"setjmp.h", libc_setjmp_header},
               {"stdio.h", libc_stdio_header},
               {"setjmp.c", libc_setjmp},
               {"missing.c", libc_missing}};
  uint64_t version = 0;
  for (size_t i = 0; i < COUNT_OF(files); i++)
    version = XXH3_64bits_withSeed(files[i].text, strlen(files[i].text), version);
  tools->libc = format_text("%s/libc-%016" PRIx64, tools->cache.folder, version);
  mkdir(tools->libc, S_IRWXU);
  bool unpacked = true;
  for (size_t i = 0; i < COUNT_OF(files) && unpacked; i++) {
    char *path = format_text("%s/%s", tools->libc, files[i].name);
    size_t size = 0;
    char *found = files_read(path, &size);
    unpacked = (found && strcmp(found, files[i].text) == 0) ||
               c_cache_write(&tools->cache, path, files[i].text, strlen(files[i].text), error);
    free(found);
    free(path);
  }
  return unpacked;
}

// Debian and the newer WASI SDKs have a folder for the target; the older SDKs have only WASI's.
static char *find_wasi_headers(const char *sysroot) {
  static const char *const folders[] = {"include/wasm32-wasi", "include"};
  for (size_t i = 0; i < COUNT_OF(folders); i++) {
    char *probe = format_text("%s/%s/wasi/api.h", sysroot, folders[i]);
    bool found = access(probe, R_OK) == 0;
    free(probe);
    if (found)
      return format_text("%s/%s", sysroot, folders[i]);
  }
  return NULL;
}

static bool aim_at_wasi(c_toolchain *tools, uint64_t stack_size, vmlab_error *error) {
  enum { NATIVE_STACK = 8 << 20, STACK_ALIGNMENT = 16 };
  const char *sysroot = getenv("VMLAB_SYSROOT");
  sysroot = sysroot ? sysroot : "/usr";
  char *headers = find_wasi_headers(sysroot);
  if (!headers)
    return !vmlab_fail(error, VMLAB_MISUSE,
                       "there is no C library for WASI in %s; install the package wasi-libc",
                       sysroot);
  bool unpacked = unpack_libc(tools, error);
  add_words(&tools->own_compile, guest_flags);
  add_words(&tools->own_compile,
            (const char *[]){"-isystem", tools->libc, "-idirafter", headers, NULL});
  add_words(&tools->header_paths, (const char *[]){tools->libc, headers, NULL});
  free(headers);
  add_words(&tools->link, guest_link_flags);
  word_list_addf(&tools->link, "-Wl,-z,stack-size=%" PRIu64,
                 stack_size ? stack_size / STACK_ALIGNMENT * STACK_ALIGNMENT : NATIVE_STACK);
  word_list_addf(&tools->link, "--sysroot=%s", sysroot);
  add_stamp(tools, sysroot, (int)strlen(sysroot), "lib/wasm32-wasi/libc.a");
  return unpacked;
}

// The folder that the flag at `words` adds to the search for headers, or NULL.
static const char *header_path_in(char *const *words) {
  static const char *const flags[] = {"-I", "-iquote", "-isystem", "-idirafter"};
  for (size_t i = 0; i < COUNT_OF(flags); i++)
    if (strncmp(words[0], flags[i], strlen(flags[i])) == 0)
      return words[0][strlen(flags[i])] ? words[0] + strlen(flags[i]) : words[1];
  return NULL;
}

static void add_user_flags(c_toolchain *tools, const word_list *flags) {
  static const char *const linker_inputs[] = {"-l*", "-L*", "-Wl,*", "-Xlinker", "*.[ao]", NULL};
  bool vectorises = tools->is_native;
  for (size_t i = 0; i < flags->count; i++)
    vectorises |= matches_any((const char *[]){"-O*", "-msimd128", NULL}, flags->items[i]);
  // Without the driver's passes for vectors, as for the bundled workloads.
  add_words(&tools->compile,
            vectorises ? (const char *[]){"-O2", NULL} : (const char *[]){"-Xclang", "-O2", NULL});
  for (size_t i = 0; i < flags->count; i++) {
    const char *flag = flags->items[i], *header_path = header_path_in(flags->items + i);
    if (matches_any(tools->is_native ? guest_only : native_only, flag))
      continue;
    word_list_add(&tools->compile, flag);
    if (strncmp(flag, "-O", 2) != 0) // it would run wasm-opt, but only where that is installed
      word_list_add(&tools->link, flag);
    if (header_path)
      word_list_add(&tools->header_paths, header_path);
    tools->links_libraries |= strcmp(flag, "-lm") != 0 && matches_any(linker_inputs, flag);
  }
}

bool c_toolchain_open(c_toolchain *tools, const source_options *options, const char *folder,
                      bool is_native, vmlab_error *error) {
  *tools = (c_toolchain){.compiler = find_compiler(error), .is_native = is_native};
  if (!tools->compiler || !c_cache_open(&tools->cache, error))
    return false;
  stamp_compiler(tools);
  choose_environment(tools);
  add_words(&tools->own_compile, common_flags);
  if (!is_native && !aim_at_wasi(tools, options->stack_size, error))
    return false;
  word_list_extend(&tools->compile, &tools->own_compile);
  word_list_add(&tools->own_compile, "-O2");
  add_user_flags(tools, &options->flags);
  if (folder) {
    add_words(&tools->compile, (const char *[]){"-iquote", folder, NULL});
    word_list_add(&tools->header_paths, folder);
  }
  if (is_native) {
    word_list_add(&tools->compile, "-w");
    add_words(&tools->link, (const char *[]){"-Qunused-arguments", "-lm", NULL});
  }
  if (is_native && folder) { // like wasm-ld, which asks for nothing on behalf of dead code
    add_words(&tools->compile, (const char *[]){"-ffunction-sections", "-fdata-sections", NULL});
    word_list_add(&tools->link, "-Wl,--gc-sections");
  }
  return true;
}

void c_toolchain_close(c_toolchain *tools) {
  c_cache_close(&tools->cache);
  free(tools->libc);
  word_list_free(&tools->own_compile);
  word_list_free(&tools->compile);
  word_list_free(&tools->link);
  word_list_free(&tools->environment);
  word_list_free(&tools->facts);
  word_list_free(&tools->header_paths);
}

// Builds a C file, or a folder of them, with clang. The files c_*.c share this header.
#ifndef BENCH_GUEST_C_BUILD_H
#define BENCH_GUEST_C_BUILD_H

#include "bench/base/process.h"
#include "bench/guest/source.h"

// ---- c_project.c: which files make the program ----

// `file` holds the text of `path`, or nothing if that is a folder. `in_place` says whether the
// compiler would find the same text there. The module replaces the text; with an `executable`, that
// native program is written instead.
bool c_build(const char *path, source *file, bool in_place, const source_options *options,
             const char *executable, vmlab_error *error);

// ---- c_cache.c: what earlier runs have built ----

typedef struct {
  char *folder;
  bool is_scratch; // there was no place to keep anything
} c_cache;

bool c_cache_open(c_cache *cache, vmlab_error *error);
void c_cache_close(c_cache *cache);

// Each of the next four returns a path or a name, which the caller frees.
char *c_cache_name(const word_list *facts);
char *c_cache_temporary(const c_cache *cache);
// Keeps the bytes under a name made from them. NULL on failure.
char *c_cache_keep(const c_cache *cache, const void *bytes, size_t size, vmlab_error *error);
// What a file's size and time say of it.
char *c_cache_stamp(const char *path);

// What one run of the compiler or the linker gave.
typedef struct {
  char *product;     // its path in the cache; NULL if the tool failed
  char *diagnostics; // NULL if the tool has not run
  word_list read;    // the files that it read
} c_outcome;

// False if there is none of that name, or one of the files that it depends on has changed.
bool c_cache_recall(const c_cache *cache, const char *name, c_outcome *outcome);
// `sought` are files that would have changed the outcome by being there, or by not being there.
// Nothing is kept if a file has changed since `began`, a time on CLOCK_REALTIME.
void c_cache_remember(const c_cache *cache, const char *name, const c_outcome *outcome,
                      const word_list *sought, struct timespec began);
void c_outcome_free(c_outcome *outcome);

// Replaces `path` in one step.
bool c_cache_write(const c_cache *cache, const char *path, const void *bytes, size_t size,
                   vmlab_error *error);

// ---- c_toolchain.c: the compiler's command lines ----

typedef struct {
  c_cache cache;
  const char *compiler;
  bool is_native;
  char *libc;             // the folder with our additions to the guest's C library
  word_list own_compile;  // for those additions
  word_list compile;      // for the user's files
  word_list link;         // what follows the objects
  word_list environment;  // of the tools
  word_list facts;        // all else that decides what they make
  word_list header_paths; // where the flags say to look for headers
  bool links_libraries;   // the flags name files for the linker, which we do not watch
} c_toolchain;

// `folder` is the project's, or NULL for a single file. Close it whatever this returns.
bool c_toolchain_open(c_toolchain *tools, const source_options *options, const char *folder,
                      bool is_native, vmlab_error *error);
void c_toolchain_close(c_toolchain *tools);

// ---- c_compile.c: from sources to objects, and from objects to a program ----

typedef struct {
  char *path;
  char *copy; // what the compiler reads, if not `path`
  bool is_ours;
  bool wanted; // by the next c_compile or c_link
  c_outcome outcome;
  word_list defined; // its global symbols
} c_unit;

typedef struct {
  c_unit *items;
  size_t count;
} c_units;

// The compiler is given `text` in place of the file, unless that is NULL.
bool c_units_add(c_units *units, const c_toolchain *tools, const char *path, const source *text,
                 vmlab_error *error);
void c_units_free(c_units *units);

// Each gives false only if a tool could not be run to its end.
bool c_compile(const c_toolchain *tools, c_units *units, vmlab_error *error);
bool c_link(const c_toolchain *tools, const c_units *units, c_outcome *linked, vmlab_error *error);

// ---- c_inputs.c: which files an object depends on ----

// Reads the rule that `clang -MD` wrote.
word_list c_read_dependencies(const char *rule_path);
// The files that the compiler may have looked for in vain, or only asked after.
word_list c_find_sought(const c_toolchain *tools, const word_list *read);

// ---- c_symbols.c ----

// The global symbols that a WebAssembly object file defines.
word_list c_defined_symbols(const char *object_path);

// ---- c_advice.c: what the tools' complaints mean. Those that take an `error` return false. ----

word_list c_undefined_symbols(const char *link_diagnostics);
bool c_explain_compile(const c_toolchain *tools, const c_unit *unit, bool in_folder,
                       vmlab_error *error);
// Prints the linker's diagnostics, with each object called after its source.
void c_show_link(const c_units *units, const char *diagnostics);
bool c_explain_link(const c_toolchain *tools, const char *diagnostics, bool in_folder,
                    vmlab_error *error);
// Whether the file has `text` anywhere in it.
bool c_mentions(const char *path, const char *text);

#endif

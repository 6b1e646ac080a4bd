// An x86-64 ELF file: its code, and where its functions lie.
#ifndef BENCH_AUDIT_IMAGE_H
#define BENCH_AUDIT_IMAGE_H

#include <libelf.h>
#include <time.h>

#include "vm/include/vmlab.h"

typedef struct {
  uint64_t start, end;
} address_range;

static inline bool range_holds(address_range range, uint64_t address) {
  return address >= range.start && address < range.end;
}

typedef struct {
  address_range range;
  const uint8_t *bytes;
} code_region;

typedef struct {
  address_range range; // empty for a label
  const char *name;    // NULL where the file is stripped
} code_symbol;

typedef struct {
  code_symbol *items;
  size_t count;
} symbol_list;

typedef struct {
  char *contents;
  size_t size;
  Elf *elf;
  code_region *regions;
  size_t region_count;
  symbol_list symbols;   // every name in the code, labels too, in the order of strcmp
  symbol_list functions; // in the order of addresses; they cover the code without overlap
  bool stripped;
  struct timespec modified;
} code_image;

// The message names the file.
bool image_open(const char *path, code_image *image, vmlab_error *error);
void image_close(code_image *image);

// The code of `range`, or NULL if it does not lie in one region.
const uint8_t *image_code(const code_image *image, address_range range);

// The index of the function that holds `address`, or the number of functions.
size_t image_function_at(const code_image *image, uint64_t address);

// The file's bytes from `address` to the end of its segment, or NULL.
char *image_data(const code_image *image, uint64_t address, size_t *size);

// Fills in the pointers that the loader would, for a file that is loaded at address 0.
void image_relocate(code_image *image);

// "clang" or "gcc", or NULL if the file does not say what compiled it.
const char *image_compiler(const code_image *image);

// The symbols called `name`, or `name` with a dot and more after it. They point into the image.
symbol_list image_find(const code_image *image, const char *name);

void symbol_list_add(symbol_list *list, address_range range, const char *name);
void symbol_list_sort(symbol_list *list); // by address

// unwind.c. libdw is loaded on first use: with what it loads, it would add 350 KB to every run.
#define LIBDW(name) ((__typeof__(&name))libdw_function(#name))
void *libdw_function(const char *name) __attribute__((returns_nonnull));
void image_add_unwind_ranges(const code_image *image, symbol_list *functions);

#endif
